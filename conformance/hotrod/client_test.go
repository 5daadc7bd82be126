//go:build conformance && unix

package hotrod

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/server"
)

const caches = `<cache-container default-cache="default">
	<distributed-cache name="dist" statistics="true"><encoding media-type="application/x-protostream"/><expiration interval="50"/></distributed-cache>
	<distributed-cache name="text" statistics="true"><encoding media-type="text/plain"/></distributed-cache>
	<distributed-cache name="bytes"/>
	<distributed-cache name="default"/>
	<distributed-cache name="mortal"><expiration lifespan="3600000"/></distributed-cache>
	<distributed-cache name="grouped"><groups enabled="true"/></distributed-cache>
	<replicated-cache name="repl"><encoding media-type="application/x-java-object"/></replicated-cache>
	<invalidation-cache name="invalidated"/>
</cache-container>`

// versions are those that the client speaks. With AUTO it negotiates.
func versions() []string { return []string{"3.0", "3.1", "4.0", "4.1", "AUTO"} }

func start(t *testing.T, count int) ([]*harness.Node, *java) { return startWith(t, count, caches) }

func startWith(t *testing.T, count int, config string) ([]*harness.Node, *java) {
	t.Parallel()
	c := harness.New(t)
	nodes := c.Start(count, config)
	for _, n := range nodes {
		c.Eventually("the caches to be balanced", func() bool {
			health, _ := n.Do("GET container/health/status")
			return health == "HEALTHY"
		})
	}
	return nodes, startJava(t, nodes...)
}

func TestEachFamilyAtEachVersion(t *testing.T) {
	for _, count := range []int{1, 3} {
		t.Run(fmt.Sprint(count, " nodes"), func(t *testing.T) {
			_, j := start(t, count)
			for scenario := range strings.FieldsSeq(`keys versions expiry bulk stats iteration streams pipelining unbuilt
				listeners nearCache admin properties schemas protobuf topology multimaps`) {
				for _, version := range versions() {
					t.Run(scenario+" "+version, func(t *testing.T) { j.run(t, scenario, version) })
				}
			}
			t.Run("hash", func(t *testing.T) { j.run(t, "hash", "AUTO") })
		})
	}
}

func TestHashAwareClientReachesThePrimary(t *testing.T) {
	nodes, j := start(t, 3)
	forwarded := func(intelligence string) (share float64) {
		j.answers["intelligence"] = func() string { return intelligence }
		j.run(t, "oneHop", "AUTO")
		var all, sent float64
		for _, n := range nodes {
			for _, cache := range []string{"dist", "text"} {
				var stats map[string]float64
				check(t, json.Unmarshal([]byte(n.Must("GET caches/"+cache+"?action=stats")), &stats))
				all, sent = all+stats["stores"]+stats["retrievals"], sent+stats["forwarded_requests"]
				n.Must("POST caches/" + cache + "?action=stats-reset")
			}
		}
		if t.Logf("%s: %v of %v requests were forwarded", intelligence, sent, all); all != 4000 {
			t.Errorf("the nodes counted %v requests, want 4000", all)
		}
		return sent / all
	}
	if share := forwarded("HASH_DISTRIBUTION_AWARE"); share >= 0.01 {
		t.Errorf("%.1f%% of a hash-aware client's requests were forwarded", 100*share)
	}
	if share := forwarded("BASIC"); share < 0.3 {
		t.Errorf("only %.1f%% of a basic client's requests count as forwarded", 100*share)
	}
}

func TestClientCarriesOnWithoutANode(t *testing.T) {
	for name, end := range map[string]func(...*harness.Node){"killed": harness.Kill, "stopped": harness.Stop} {
		t.Run(name, func(t *testing.T) {
			nodes, j := start(t, 3)
			j.answers["end a node"] = func() string {
				end(nodes[0])
				return ""
			}
			j.run(t, "failover", "AUTO")
		})
	}
}

func TestFiltersFromGo(t *testing.T) {
	t.Parallel()
	type apply = func(grid.RemoteChange) ([]byte, bool)
	filters := map[string]grid.RemoteFilter{
		"with-prefix": {MediaType: "text/plain", New: func(args [][]byte) (apply, error) {
			if len(args) != 1 {
				return nil, errors.New("it takes one prefix")
			}
			return func(c grid.RemoteChange) ([]byte, bool) { return c.Value, bytes.HasPrefix(c.Key, args[0]) }, nil
		}},
		"describe": {MediaType: "text/plain", New: func([][]byte) (apply, error) {
			return func(c grid.RemoteChange) ([]byte, bool) {
				return fmt.Appendf(nil, "%s: [%s] to [%s]", c.Key, c.Previous, c.Value), true
			}, nil
		}},
	}
	root := t.TempDir()
	check(t, os.Mkdir(filepath.Join(root, "conf"), 0o700))
	check(t, os.WriteFile(filepath.Join(root, "conf", "infinispan.xml"), []byte(caches), 0o600))
	s, err := server.Start(t.Context(), server.Options{
		Root: root, Properties: map[string]string{server.PropertyBindPort: "0"},
		Extensions: grid.Extensions{Filters: filters}, Logger: slog.New(slog.DiscardHandler),
	})
	check(t, err)
	t.Cleanup(func() { check(t, s.Shutdown(context.Background())) })
	j := startJava(t)
	j.servers = []string{s.Addresses()[0].String()}
	for _, version := range versions() {
		t.Run(version, func(t *testing.T) { j.run(t, "filters", version) })
	}
}
