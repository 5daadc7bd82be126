//go:build conformance && unix

// Package monitoring holds the metrics and the samples against promtool and a real Prometheus.
package monitoring

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const samples = "../../samples/monitoring"

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "promtool", args...)
	cmd.Dir, cmd.Stdin = samples, strings.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %s: %v\n%s", args, err, output)
	}
}

func TestPromtoolAcceptsTheSamples(t *testing.T) {
	t.Parallel()
	promtool(t, "", "check", "config", "--syntax-only", "prometheus.yml")
	promtool(t, "", "check", "rules", "--lint=all", "--lint-fatal", "alerts.yml")
	promtool(t, "", "test", "rules", "alerts_test.yml")
}

// files has the cache "spread", which has every kind of metric, and the nodes' roles and logins.
func files(metrics string) string {
	return `<infinispan><cache-container statistics="true"><security><authorization/></security><metrics ` + metrics + `/>
		<distributed-cache name="spread" statistics="true" segments="16"><transaction mode="NON_XA"/><persistence><file-store/></persistence></distributed-cache>
		<invalidation-cache name="a &quot;quoted&quot; näme" statistics="true"/></cache-container>
		<server><security><security-realms><security-realm name="default"><properties-realm/></security-realm></security-realms></security>
		<endpoints socket-binding="default" security-realm="default"/></server></infinispan>`
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	t.Parallel()
	c := harness.New(t)
	n := c.Add(1, files(""))[0]
	c.AddUsers(n)
	c.Restart(n)
	n.Must("PUT caches/spread/k v")
	for _, form := range [][2]string{
		{``, "infinispan_statistics_store_times_seconds summary"}, {`histograms="true"`, "infinispan_statistics_store_times_seconds histogram"},
		{`legacy="true"`, "vendor_statistics_hits gauge"}, {`legacy="true" names-as-tags="false"`, "vendor_cache_manager_default_cache_spread_statistics_hits gauge"},
	} {
		n.Write(files(form[0]))
		c.Eventually(form[1], func() bool { return strings.Contains(n.Must("GET /metrics"), form[1]) })
		promtool(t, n.Must("GET /metrics"), "check", "metrics")
	}
}

// prometheus is a running one.
type prometheus struct {
	*harness.Cluster
	address string
}

// startPrometheus has it scrape every node as a user who may only look, and evaluate the sample rules.
func startPrometheus(c *harness.Cluster) prometheus {
	var targets []string
	for _, n := range c.Nodes {
		targets = append(targets, n.REST.String())
	}
	rules, err := filepath.Abs(filepath.Join(samples, "alerts.yml"))
	c.Check(err)
	config, err := json.Marshal(map[string]any{
		"global": map[string]string{"scrape_interval": "1s", "evaluation_interval": "500ms"}, "rule_files": []string{rules},
		"scrape_configs": []any{map[string]any{
			"job_name": "gridform", "basic_auth": map[string]string{"username": "reader", "password": harness.Password},
			"static_configs": []any{map[string]any{"targets": targets}},
		}},
	})
	c.Check(err)
	dir := c.TempDir()
	c.Check(os.WriteFile(filepath.Join(dir, "prometheus.yml"), config, 0o600))
	free, err := net.Listen("tcp", "127.0.0.1:0")
	c.Check(err)
	c.Check(free.Close())

	var log strings.Builder
	ctx, stop := context.WithCancel(context.Background())
	cmd := exec.CommandContext(ctx, "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address="+free.Addr().String())
	cmd.Dir, cmd.Stderr = dir, &log
	c.Cleanup(func() {
		stop()
		if _ = cmd.Wait(); c.Failed() { // it was killed
			c.Log(log.String())
		}
	})
	c.Check(cmd.Start())
	return prometheus{c, free.Addr().String()}
}

// values returns those of a query's series. It has none while Prometheus starts.
func (p prometheus) values(query string) (values []string) {
	response, err := http.PostForm("http://"+p.address+"/api/v1/query", url.Values{"query": {query}})
	if err != nil {
		return nil
	}
	defer response.Body.Close()
	var answer struct {
		Error string
		Data  struct{ Result []struct{ Value [2]any } }
	}
	if json.NewDecoder(response.Body).Decode(&answer) == nil && response.StatusCode != http.StatusServiceUnavailable && answer.Error != "" {
		p.Fatalf("%s: %s", query, answer.Error)
	}
	for _, series := range answer.Data.Result {
		values = append(values, fmt.Sprint(series.Value[1]))
	}
	return values
}

// await waits for each query to have its values, which are parted by spaces.
func (p prometheus) await(want map[string]string) {
	p.Helper()
	for query, values := range want {
		p.Eventually(query+" to be "+values, func() bool { return strings.Join(p.values(query), " ") == values })
	}
}

func TestPrometheusScrapesThreeNodes(t *testing.T) {
	t.Parallel()
	const histograms = `histograms="true"`
	c := harness.New(t)
	nodes := c.Add(3, files(histograms))
	c.AddUsers(nodes...)
	p := startPrometheus(c)
	c.Restart(nodes...)
	for i := range 30 {
		nodes[i%3].Must(fmt.Sprintf("PUT caches/spread/%d v", i))
		nodes[0].Must(fmt.Sprintf("GET caches/spread/%d", i))
	}
	p.await(map[string]string{
		`up`: "1 1 1", `infinispan_cluster_size`: "3 3 3", `sum(gridform_raft_leader)`: "1", `count(count by (id) (gridform_cluster_info))`: "1",
		`infinispan_statistics_stores{cache="spread"}`: "10 10 10", `infinispan_statistics_hit_times_seconds_bucket{cache="spread",node="n1",le="+Inf"}`: "30",
		`sum(infinispan_statistics_approximate_entries)`: "60", `sum(infinispan_statistics_approximate_entries_unique)`: "30",
		`infinispan_statistics_hits{cache="a \"quoted\" näme"}`: "0 0 0", `sum(gridform_caches_troubled)`: "0",
	})
	p.await(map[string]string{`count(ALERTS) or vector(0)`: "0"})

	dashboard, err := os.ReadFile(filepath.Join(samples, "dashboard.json"))
	c.Check(err)
	queries := regexp.MustCompile(`"expr": (".*")`).FindAllSubmatch(dashboard, -1)
	if len(queries) < 30 {
		t.Fatalf("the dashboard has only %d queries", len(queries))
	}
	variables := strings.NewReplacer("$job", "gridform", "$node", ".*", "$cache", ".*", "$__rate_interval", "1m")
	for _, quoted := range queries {
		var query string
		c.Check(json.Unmarshal(quoted[1], &query))
		c.Eventually("data for "+query, func() bool { return p.values(variables.Replace(query)) != nil })
	}

	// The rules wait before they fire, so an alert that is pending is what shows here.
	nodes[0].Write("<cache-container><oops/></cache-container>")
	harness.Kill(nodes[2])
	p.await(map[string]string{
		`gridform_config_reload_failures_total{node="n1"}`: "1", `ALERTS{alertname="GridformFilesNotApplied",node="n1"}`: "1",
		`ALERTS{alertname="GridformNodeUnreachable"}`: "1", `ALERTS{alertname="GridformMemberDown"}`: "1",
	})
	harness.Kill(nodes[1])
	p.await(map[string]string{`ALERTS{alertname="GridformNoQuorum",node="n1"}`: "1"})
}
