//go:build conformance && unix

package cluster

import (
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestTemplateSavedOnAFollowerIsInForceOnAll(t *testing.T) {
	c := newCluster(t)
	nodes := c.Start(3, limited(1))
	nodes[0].Must("PUT caches/c/k v")
	c.Except(c.Settle(nodes...))[0].Write(limited(2))
	awaitLimit(c, 2, nodes...)
	if got := nodes[2].Must("GET caches/c/k"); got != "v" {
		t.Errorf("the entry is now %q", got)
	}
}

func TestOneEditMakesOneRevisionAndStaleFilesUndoNothing(t *testing.T) {
	c := newCluster(t)
	nodes := c.Start(3, limited(1))
	for i, states := range []string{"applied behind behind", "applied applied behind", "applied applied applied"} {
		nodes[i].Write(limited(2))
		awaitFiles(c, states, 2)
	}
	for _, n := range nodes { // and at the same moment
		n.Write(limited(3))
	}
	awaitLimit(c, 3, nodes...)
	awaitFiles(c, "applied applied applied", 3)

	stale := nodes[2]
	harness.Stop(stale)
	stale.Write(limited(1))
	c.Restart(stale)
	awaitFiles(c, "applied applied behind", 3)

	harness.Stop(nodes[0])
	harness.Stop(nodes[1])
	c.Restart(nodes...)
	awaitFiles(c, "applied applied behind", 3)
	awaitLimit(c, 3, nodes...)
}
