//go:build conformance && linux

// Package durability checks that file stores keep what was acknowledged, with real processes that are killed.
package durability

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
	"github.com/gridform/gridform/runtime/client"
)

func TestMain(m *testing.M) { harness.Main(m) }

// stored declares the cache c, of a type, with more settings and those of its store.
func stored(kind, settings, store string) string {
	return fmt.Sprintf(`<%s-cache name="c"><encoding media-type="text/plain"/>%s<persistence><file-store>%s</file-store></persistence></%[1]s-cache>`, kind, settings, store)
}

const syncWrites = `<data sync-writes="true"/>`

// balance waits until the running nodes are one cluster, with every copy in its place.
func balance(c *harness.Cluster) {
	c.Helper()
	nodes := c.Except()
	c.Settle(nodes...)
	// Settle passes over a member that does not answer. Until that is found to be down, the caches seem healthy with it.
	c.Eventually("the others to be missed", func() bool {
		return !slices.ContainsFunc(nodes, func(n *harness.Node) bool {
			s, err := n.Status()
			return err != nil || len(slices.DeleteFunc(s.Members, func(m harness.Member) bool { return m.State == "down" || m.State == "stopped" })) != len(nodes)
		})
	})
	c.Eventually("the caches to be healthy", func() bool {
		return !slices.ContainsFunc(nodes, func(n *harness.Node) bool {
			health, _ := n.Do("GET container/health/status")
			return health != "HEALTHY"
		})
	})
}

func dial(c *harness.Cluster, n *harness.Node, connections int) *client.Cache {
	c.Helper()
	hotrod, err := client.Dial(c.Context(), client.Options{Servers: []string{n.REST.String()}, OnlyListed: true, Connections: connections})
	c.Check(err)
	c.Cleanup(func() { c.Check(hotrod.Close()) })
	return hotrod.Cache("c")
}

// ledger knows what each key may hold, where "" is nothing: the last value that
// was acknowledged, and those of the writes since whose outcome is not known.
type ledger struct {
	mu           sync.Mutex
	may          map[string][]string
	acknowledged atomic.Int64
	values       atomic.Int64
}

func newLedger() *ledger { return &ledger{may: map[string][]string{}} }

// write puts a new value, or removes the key. No other write of the key may be under way.
func (l *ledger) write(n *harness.Node, key string, remove bool) error {
	value, line := "", "DELETE caches/c/"+key
	if !remove {
		value = fmt.Sprint(l.values.Add(1), strings.Repeat("x", rand.N(2000)))
		line = "PUT caches/c/" + key + " " + value
	}
	_, err := n.Do(line)
	if refusal, ok := errors.AsType[*harness.StatusError](err); ok && remove && refusal.Status == http.StatusNotFound {
		err = nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil {
		l.may[key] = nil
		l.acknowledged.Add(1)
	} else if l.may[key] == nil {
		l.may[key] = []string{""}
	}
	l.may[key] = append(l.may[key], value)
	return err
}

// load has clients write through the nodes until a write fails. It returns a function that waits for that.
func (l *ledger) load(nodes ...*harness.Node) (wait func()) {
	const clients, keysEach = 12, 200
	var running sync.WaitGroup
	for i := range clients {
		running.Go(func() {
			for err := error(nil); err == nil; {
				err = l.write(nodes[i%len(nodes)], fmt.Sprint(i, "-", rand.N(keysEach)), rand.N(5) == 0)
			}
		})
	}
	return running.Wait
}

func (l *ledger) awaitWrites(c *harness.Cluster, count int64) {
	c.Helper()
	goal := l.acknowledged.Load() + count
	c.Eventually("writes to be acknowledged", func() bool { return l.acknowledged.Load() >= goal })
}

// check compares the whole cache, and every twentieth key by itself, with the ledger.
func (l *ledger) check(c *harness.Cluster, n *harness.Node) {
	c.Helper()
	var entries []struct{ Key, Value string }
	c.Check(json.Unmarshal([]byte(n.Must("GET caches/c?action=entries")), &entries))
	held := map[string]string{}
	for _, e := range entries {
		if held[e.Key] = e.Value; l.may[e.Key] == nil {
			c.Errorf("%s was never written", e.Key)
		}
	}
	wrong := 0
	for key, may := range l.may {
		if !slices.Contains(may, held[key]) {
			if wrong++; wrong <= 5 {
				c.Errorf("%s is %.12q, and may be only %.12q", key, held[key], may)
			}
		}
		if rand.N(20) == 0 {
			if value, err := n.Do("GET caches/c/" + key); !slices.Contains(may, value) {
				c.Errorf("%s reads as %.12q (%v), and may be only %.12q", key, value, err, may)
			}
		}
	}
	if wrong > 0 || len(held) == 0 {
		c.Fatalf("%d of %d keys are wrong", wrong, len(l.may))
	}
}
