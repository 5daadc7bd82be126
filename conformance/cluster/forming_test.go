//go:build conformance && unix

package cluster

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

var rounds = flag.Int("rounds", 3, "how often three nodes are started at once")

func TestThreeStartedAtOnceFormOneCluster(t *testing.T) {
	t.Parallel()
	for round := range *rounds {
		t.Run(fmt.Sprint(round+1), func(t *testing.T) {
			c, founders := harness.New(t), 0
			for _, n := range c.Start(3, limited(1)) {
				founders += strings.Count(n.Log(), "founded a cluster")
				if health := n.Must("GET container/health"); !strings.Contains(health, `"node_names":["n1","n2","n3"],"number_of_nodes":3`) {
					t.Errorf("the health of %s is %s", n.Name, health)
				}
			}
			if awaitFiles(c, "applied applied applied", 1); founders != 1 {
				t.Errorf("%d nodes founded a cluster", founders)
			}
		})
	}
}

func TestStrangersAreRefused(t *testing.T) {
	c := newCluster(t)
	c.Start(1, limited(1))
	stranger := c.Add(1, limited(1))[0]
	for want, flags := range map[string][]string{
		"the cluster names differ":                   {"--cluster-name", "other"},
		"has a cluster key, and this one has none":   {"--cluster-key-file", ""},
		"the nodes do not have the same cluster key": {"--cluster-key-file", "conf/infinispan.xml"},
	} {
		stranger.Flags = flags
		if harness.Launch(stranger); stranger.Exit() != 1 || !strings.Contains(stranger.Log(), want) {
			t.Errorf("with %q, it does not exit saying %q", flags, want)
		}
	}
}

func TestJoinAfterCompaction(t *testing.T) {
	c := newCluster(t)
	first := c.Start(1, limited(1))[0]
	const changes = 300 // of two entries each, where the log keeps 256
	for i := range changes {
		first.Must(fmt.Sprintf("POST caches/c?action=set-mutable-attribute&attribute-name=memory.max-count&attribute-value=%d", i+2))
	}
	c.Eventually("a snapshot late enough to cut the log", func() bool {
		snapshots, _ := filepath.Glob(filepath.Join(first.Dir, "data", "raft", "snapshots", "*-[3-9][0-9][0-9]-*[0-9]"))
		return snapshots != nil
	})
	awaitLimit(c, changes+1, c.Start(2, limited(1))...)
	if wantCaches(c, `["c"]`); strings.Count(first.Log(), "sent a member a snapshot") < 2 {
		t.Error("the joiners were not sent a snapshot")
	}
}
