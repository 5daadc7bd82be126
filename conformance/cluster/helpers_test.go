//go:build conformance && unix

// Package cluster checks that real processes form a cluster, and agree on its definitions through faults.
package cluster

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func newCluster(t *testing.T) *harness.Cluster {
	t.Parallel()
	return harness.New(t)
}

// limited is a template with a limit, and its heir "c".
func limited(count int) string {
	return fmt.Sprintf(`<distributed-cache-configuration name="t"><memory max-count="%d"/></distributed-cache-configuration>
		<distributed-cache name="c" configuration="t"/>`, count)
}

// awaitLimit waits until "c" has a limit on each of the nodes.
func awaitLimit(c *harness.Cluster, count int, nodes ...*harness.Node) {
	c.Helper()
	for _, n := range nodes {
		c.Eventually(fmt.Sprintf("the limit %d on %s", count, n.Name), func() bool {
			got, _ := n.Do("GET caches/c?action=get-mutable-attribute&attribute-name=memory.max-count")
			return got == fmt.Sprintf(`"%d"`, count)
		})
	}
}

// awaitFiles waits until the members' files stand as said, and checks the revision then.
func awaitFiles(c *harness.Cluster, states string, revision uint64) {
	c.Helper()
	var s harness.Status
	c.Eventually("the files to be "+states, func() bool {
		s, _ = c.Nodes[0].Status()
		var got []string
		for _, m := range s.Members {
			got = append(got, m.Files)
		}
		return strings.Join(got, " ") == states && s.Revision >= revision // the members are asked after the revision is read
	})
	if s.Revision != revision {
		c.Errorf("the cluster is at revision %d, want %d", s.Revision, revision)
	}
}

// wantIdentical checks that the running nodes have one history and the same definitions, and returns their caches.
func wantIdentical(c *harness.Cluster) (caches string) {
	c.Helper()
	nodes := c.Except()
	c.Settle(nodes...)
	for _, line := range []string{"GET /gridform/v1/config/history", "GET /gridform/v1/config/export", "GET caches"} {
		caches = nodes[0].Must(line)
		for _, n := range nodes[1:] {
			if got := n.Must(line); got != caches {
				c.Errorf("%s gives on %s\n%s\nand on %s\n%s", line, nodes[0].Name, caches, n.Name, got)
			}
		}
	}
	return caches
}

func wantCaches(c *harness.Cluster, want string) {
	c.Helper()
	if got := wantIdentical(c); got != want {
		c.Errorf("the caches are %s, want %s", got, want)
	}
}
