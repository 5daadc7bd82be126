package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/cache"
)

func addMetricsProofs(all map[string]string) {
	for setting := range strings.FieldsSeq("gauges histograms accurate-size") {
		all["cache-container.metrics."+setting] = "server.TestWhichMetricsThereAre"
	}
	all["cache-container.metrics.legacy"], all["cache-container.metrics.names-as-tags"] = "server.TestLegacyMetricNames", "server.TestLegacyMetricNames"
	all["endpoint.metrics-auth"] = "server.TestWhoSeesMetrics"
}

// monitored starts a node named n.
func monitored(t *testing.T, content string) *rig {
	r := prepare(t, content)
	r.opts.Properties[PropertyNodeName] = "n"
	return r.start()
}

// hasMetrics reports whether a scrape has a line that starts with each text or, after a "!", has none.
// For short, @ stands for the labels of the cache c, and a text that ends in a digit is a whole line.
func (r *rig) hasMetrics(texts ...string) (wrong []string) {
	scrape := string(r.do("GET /metrics"))
	for _, text := range texts {
		line, lacks := strings.CutPrefix(strings.ReplaceAll(text, "@", `{cache="c",cache_manager="default",node="n"}`), "!")
		if last := line[len(line)-1]; '0' <= last && last <= '9' {
			line += "\n"
		}
		if strings.Contains(scrape, "\n"+line) == lacks {
			wrong = append(wrong, text)
		}
	}
	return wrong
}

func (r *rig) wantMetrics(texts ...string) {
	r.t.Helper()
	if wrong := r.hasMetrics(texts...); wrong != nil {
		r.t.Errorf("wrong about %q in\n%s", wrong, regexp.MustCompile(`(?m)^(#|go_|process_).*\n`).ReplaceAllString(string(r.do("GET /metrics")), ""))
	}
}

func (r *rig) awaitMetrics(texts ...string) {
	r.t.Helper()
	await(r.t, fmt.Sprint(texts), func() bool { return r.hasMetrics(texts...) == nil })
}

func TestMetricsHaveInfinispansNames(t *testing.T) {
	r := monitored(t, `<cache-container statistics="true"><local-cache name="quiet"/><local-cache name='a"b\' statistics="true"/>
		<local-cache name="c" statistics="true"><memory max-count="2"/></local-cache></cache-container>`)
	for _, request := range []string{"PUT 1", "GET 1", "GET 1", "GET 1", "GET 0", "DELETE 1", "DELETE 1", "PUT 2", "PUT 3", "PUT 4"} {
		r.do(strings.Replace(request, " ", " /rest/v2/caches/c/", 1))
	}
	const s = "infinispan_statistics_"
	r.wantMetrics("# TYPE "+s+"hits gauge", s+"hits@ 3", s+"misses@ 1", s+"stores@ 4", s+"remove_hits@ 1", s+"remove_misses@ 1", s+"evictions@ 1",
		s+"hit_ratio@ 0.75", s+"read_write_ratio@ 1", s+"approximate_entries@ 2", s+"approximate_entries_unique@ 2",
		s+"hit_times_seconds_count@ 3", s+"remove_miss_times_seconds_count@ 1", "!"+s+"hit_times_seconds_sum@ 0",
		s+`hits{cache="a\"b\\",cache_manager="default",node="n"} 0`, "!"+s+`hits{cache="quiet"`,
		`infinispan_cluster_size{cache_manager="default",node="n"} 1`, `infinispan_number_of_running_caches{cache_manager="default",node="n"} 3`, "go_goroutines ")
	r.do("POST /rest/v2/caches/c?action=stats-reset").want(t, "204")
	r.wantMetrics(s+"hits@ 0", s+"hit_times_seconds_count@ 0")
	r.do("GET /metrics", "Accept: application/openmetrics-text; version=1.0.0").want(t, "200", "Content-Type: application/openmetrics-text", "\n# EOF\n")
	r.do("GET /metrics", "Accept-Encoding: gzip").want(t, "200", "Content-Encoding: gzip")
}

func TestMetricsOfPassivationAndInvalidation(t *testing.T) {
	r := monitored(t, `<cache-container><transport/><invalidation-cache name="c" statistics="true">
		<memory max-count="1"/><persistence passivation="true"><file-store/></persistence></invalidation-cache></cache-container>`)
	for key := range 3 {
		r.do(fmt.Sprint("PUT /rest/v2/caches/c/", key)).want(t, "204")
	}
	r.wantMetrics("infinispan_passivation_passivations@ 2", "infinispan_invalidation_invalidations@ 3", "!infinispan_transactions_")
}

// Each of these settings changes while the node runs.
func TestWhichMetricsThereAre(t *testing.T) {
	with := func(metrics string) string {
		return `<cache-container><metrics ` + metrics + `/><local-cache name="c" statistics="true">
			<memory max-count="1"/><persistence><file-store/></persistence></local-cache></cache-container>`
	}
	r := monitored(t, with(""))
	r.do("PUT /rest/v2/caches/c/1").want(t, "204")
	r.do("PUT /rest/v2/caches/c/2").want(t, "204")
	const s = "infinispan_statistics_"
	r.wantMetrics(s+"stores@ 2", "# TYPE "+s+"store_times_seconds summary", "!"+s+"store_times_seconds_bucket", s+"number_of_entries@ -1", "!infinispan_cluster_size",
		"infinispan_cache_store_writes_to_the_stores@ 2", "gridform_store_queued_changes@ 0", "gridform_store_errors_total@ 0")
	r.save(with(`histograms="true" accurate-size="true"`))
	r.awaitMetrics(s+`store_times_seconds_bucket{cache="c",cache_manager="default",node="n",le="17.179869184"} 2`, s+"store_times_seconds_max@",
		s+"number_of_entries@ 2", s+"number_of_entries_in_memory@ 1")
	r.do("GET /rest/v2/caches/c/1").want(t, "200")
	r.do("GET /rest/v2/caches/c/2").want(t, "200")
	r.wantMetrics("infinispan_cache_loader_cache_loader_loads@ ", "!infinispan_cache_loader_cache_loader_loads@ 0")
	r.save(with(`histograms="true" gauges="false"`))
	r.awaitMetrics("!"+s+"stores", s+"store_times_seconds_bucket", "gridform_ready", "gridform_store_errors_total@ 0")
	r.save(with(`gauges="false"`))
	r.awaitMetrics("!gridform_ready")
	r.do("GET /metrics").want(t, "404", "neither gauges nor histograms")
}

func TestLegacyMetricNames(t *testing.T) {
	with := func(metrics string) string {
		return `<cache-container statistics="true"><metrics ` + metrics + `/>
			<local-cache name="c" statistics="true"/><local-cache name="a-b" statistics="true"/><local-cache name="a.b" statistics="true"/></cache-container>`
	}
	r := monitored(t, with(`names-as-tags="false"`))
	r.wantMetrics("infinispan_statistics_hits@ 0", "!vendor_")
	r.do("GET /gridform/v1/config/status").want(t, "200", "metrics.names-as-tags has no effect")
	r.save(with(`legacy="true"`))
	r.awaitMetrics("vendor_statistics_hits@ 0", "vendor_cluster_size{", "!infinispan_", "gridform_ready")
	r.save(with(`legacy="true" names-as-tags="false" prefix="my.app"`))
	const start = "vendor_my_app_cache_manager_default_"
	r.awaitMetrics(start+"cache_c_statistics_hits@ 0", start+"cluster_size{", start+`cache_a_b_statistics_hits{cache="a-b"`, start+`cache_a_b_statistics_hits{cache="a.b"`)
	if n := strings.Count(string(r.do("GET /metrics")), "# TYPE "+start+"cache_a_b_statistics_hits "); n != 1 {
		t.Errorf("two caches with one name have %d families", n)
	}
}

func TestWhoSeesMetrics(t *testing.T) {
	const caches = authorized + `<local-cache name="c" statistics="true"/>
		<local-cache name="own" statistics="true"><security><authorization enabled="true" roles="admin"/></security></local-cache>`
	r := secured(t, caches).start()
	r.as("admin", "GET /metrics", "").want(t, "200", `cache="c"`, `cache="own"`)
	got := r.as("monitor", "GET /metrics", "")
	if got.want(t, "200", `cache="c"`); strings.Contains(string(got), `cache="own"`) {
		t.Error("a cache's statistics are shown beyond its roles")
	}
	r.as("", "GET /metrics", "").want(t, "401")

	r = secured(t, caches)
	r.save(`<cache-container>` + caches + `</cache-container>` + strings.Replace(securedServer, "<endpoints ", `<endpoints metrics-auth="false" `, 1))
	r.start().as("", "GET /metrics", "").want(t, "200", `cache="own"`)
	r.as("", "GET /debug/pprof/heap", "").want(t, "401")
}

func TestMetricsOfReloadsAndTroubles(t *testing.T) {
	r := monitored(t, `<cache-container><local-cache name="c"/></cache-container>`)
	r.wantMetrics(`gridform_config_revision{node="n"} 1`, `gridform_config_files{node="n",state="applied"} 1`, `gridform_config_reload_failures_total{node="n"} 0`,
		`gridform_raft_leader{node="n"} 1`, `gridform_raft_quorum{node="n"} 1`, `gridform_memory_full{node="n"} 0`, `!gridform_memory_used_bytes{node="n"} 0`, "!gridform_cache_trouble")
	r.save(`<cache-container><local-cache nam="c"/></cache-container>`)
	r.awaitMetrics(`gridform_config_files{node="n",state="invalid"} 1`, `gridform_config_files{node="n",state="applied"} 0`, `gridform_config_reload_failures_total{node="n"} 1`)
	r.save(`<cache-container><local-cache name="c"/><local-cache name="bad"><persistence><store class="org.example.Absent"/></persistence></local-cache></cache-container>
		<server><endpoints socket-binding="default" idle-timeout="600"/></server>`)
	r.awaitMetrics(`gridform_config_revision{node="n"} 2`, `gridform_config_reloads_total{node="n"} 2`, `gridform_config_reload_failures_total{node="n"} 1`,
		`gridform_cache_trouble{cache="bad",node="n",trouble="failed"} 1`, `gridform_caches_troubled{node="n",trouble="failed"} 1`, `!gridform_config_restart_required{node="n"} 0`)
}

func TestMetricsOfANodeThatWaitsToJoin(t *testing.T) {
	r := prepare(t, `<cache-container><transport initial-cluster-size="2"/></cache-container>`)
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		_, _ = Start(ctx, r.opts) // it fails once ctx ends
	}()
	defer func() { r.client.CloseIdleConnections(); cancel(); <-stopped }()
	var listening []string
	await(t, "the endpoint", func() bool {
		listening = regexp.MustCompile(`protocol=rest address=(\S+)`).FindStringSubmatch(r.log.String())
		return listening != nil
	})
	if got := r.sendTo(listening[1], "GET /metrics", ""); !regexp.MustCompile(`\ngridform_ready\{.*\} 0\n`).MatchString(string(got)) {
		t.Errorf("got %.3000s", got)
	}
	r.sendTo(listening[1], "GET /rest/v2/server/threads", "").want(t, "200", "server.Start")
}

// A name in the samples that no node exports would be an alert that never fires.
func TestSamplesAndDocsNameRealMetrics(t *testing.T) {
	r := monitored(t, `<cache-container statistics="true"><transport/><metrics histograms="true"/>
		<distributed-cache name="c" statistics="true" segments="2"><persistence><file-store/></persistence></distributed-cache>
		<local-cache name="bad"><persistence><store class="org.example.Absent"/></persistence></local-cache></cache-container>`)
	exported := map[string]bool{}
	for _, line := range regexp.MustCompile(`(?m)^(?:# TYPE )?(\w+)[ {]`).FindAllStringSubmatch(string(r.do("GET /metrics")), -1) {
		exported[line[1]] = true
	}
	name := regexp.MustCompile(`\b(gridform|infinispan)_\w*[a-z]\b`)
	var manual string
	for _, path := range []string{"samples/monitoring/alerts.yml", "samples/monitoring/alerts_test.yml", "samples/monitoring/dashboard.json", "docs/monitoring.md"} {
		text, err := os.ReadFile(filepath.Join("..", "..", path))
		check(t, err)
		manual = string(text)
		names := name.FindAllString(manual, -1)
		if len(names) < 15 {
			t.Errorf("%s names only %v", path, names)
		}
		for _, n := range names {
			if !exported[n] {
				t.Errorf("%s has %s, which is not exported", path, n)
			}
		}
	}
	for n := range exported {
		if strings.HasPrefix(n, "gridform_") && !strings.Contains(manual, "`"+n+"`") {
			t.Errorf("docs/monitoring.md lacks %s", n)
		}
	}
}

// BenchmarkScrape has 10,000 caches, each with an entry, and reads the metrics as Prometheus does.
func BenchmarkScrape(b *testing.B) {
	for _, tc := range []struct{ name, metrics, cache string }{
		{"no statistics", "", "local-cache"}, {"statistics", "", `local-cache statistics="true"`},
		{"histograms", `histograms="true"`, `local-cache statistics="true"`},
	} {
		b.Run(tc.name, func(b *testing.B) {
			must := func(err error) {
				if err != nil {
					b.Fatal(err)
				}
			}
			var config strings.Builder
			for i := range 10_000 {
				fmt.Fprintf(&config, `<%s name="cache-%d"/>`, tc.cache, i)
			}
			file := filepath.Join(b.TempDir(), "caches.xml")
			must(os.WriteFile(file, []byte(`<cache-container><metrics `+tc.metrics+`/>`+config.String()+`</cache-container>`), 0o600))
			s, err := Start(b.Context(), Options{Config: []string{file}, Root: b.TempDir(), Properties: map[string]string{PropertyBindPort: "0"}, Logger: slog.New(slog.DiscardHandler)})
			must(err)
			defer func() { must(s.Shutdown(context.Background())) }()
			for _, c := range s.node.View().Caches() {
				_, err := c.Write(b.Context(), []byte("k"), cache.Write{Value: []byte("v")})
				must(err)
			}
			client := &http.Client{Transport: new(http.Transport)}
			defer client.CloseIdleConnections()
			b.ReportAllocs()
			for b.Loop() {
				response, err := client.Get("http://" + s.Addresses()[0].String() + "/metrics")
				must(err)
				size, err := io.Copy(io.Discard, response.Body)
				must(errors.Join(err, response.Body.Close()))
				b.ReportMetric(float64(size)/1e6, "MB-of-text")
			}
		})
	}
}
