//go:build conformance && linux

// Package faults checks what clustered caches promise, with real processes that are killed, paused and cut off.
package faults

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.ConfinedMain(m) }

func newCluster(t *testing.T) *harness.Cluster {
	t.Parallel()
	return harness.New(t)
}

// balance waits until the running nodes are one cluster, with every copy in its place.
func balance(c *harness.Cluster) {
	c.Helper()
	nodes := c.Except()
	c.Settle(nodes...)
	c.Eventually("the caches to be healthy", func() bool {
		return !slices.ContainsFunc(nodes, func(n *harness.Node) bool {
			health, _ := n.Do("GET container/health/status")
			return health != "HEALTHY"
		})
	})
}

type entry struct {
	Key, Value string
	Version    uint64
}

func entriesOf(c *harness.Cluster, n *harness.Node, cache string) map[string]string {
	var entries []entry
	c.Check(json.Unmarshal([]byte(n.Must("GET caches/"+cache+"?action=entries")), &entries))
	values := map[string]string{}
	for _, e := range entries {
		values[e.Key] = e.Value
	}
	return values
}

// agreed returns a cache's values, having checked that each is held, alike, by so many nodes.
func agreed(c *harness.Cluster, cache string, owners int) map[string]string {
	c.Helper()
	copies, values := map[entry]int{}, map[string]string{}
	for _, n := range c.Except() {
		body, _, err := n.Send(c.Context(), "GET caches/"+cache+"?action=entries&metadata=true", http.Header{"Flags": {"CACHE_MODE_LOCAL"}})
		c.Check(err)
		var held []entry
		c.Check(json.Unmarshal([]byte(body), &held))
		for _, e := range held {
			copies[e]++
			values[e.Key] = e.Value
		}
	}
	if maps.DeleteFunc(copies, func(_ entry, count int) bool { return count == owners }); len(copies) > 0 || len(values) == 0 {
		c.Errorf("of the %d entries of %s, these do not have %d copies: %v", len(values), cache, owners, copies)
	}
	return values
}
