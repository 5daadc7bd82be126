//go:build conformance && unix

package cluster

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestKillingTheLeaderLosesNoAcknowledgedChange(t *testing.T) {
	c := newCluster(t)
	nodes := c.Start(3, "")
	var acknowledged sync.Map
	var count atomic.Int64
	var writers sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer writers.Wait()
	defer stop()
	for w := range 2 {
		writers.Go(func() {
			for i := 0; ctx.Err() == nil; i++ {
				name := fmt.Sprintf("w%d-%d", w, i)
				if _, err := nodes[i%len(nodes)].Do("POST caches/" + name + " <local-cache/>"); err == nil {
					acknowledged.Store(name, true)
					count.Add(1)
				} else if strings.Contains(err.Error(), "already exists") {
					t.Errorf("%s was made twice", name)
				}
			}
		})
	}
	awaitMore := func() {
		target := count.Load() + 20
		c.Eventually("more changes", func() bool { return count.Load() >= target })
	}
	for range 3 {
		awaitMore()
		var leader *harness.Node
		c.Eventually("a leader of three", func() bool {
			s, _ := nodes[0].Status()
			ready := 0
			for _, n := range nodes {
				if _, err := n.Do("GET /health/ready"); err == nil {
					ready++
				}
				if n.Name == s.Leader {
					leader = n
				}
			}
			return leader != nil && ready == len(nodes)
		})
		harness.Kill(leader)
		awaitMore()
		harness.Launch(leader)
	}
	stop()
	writers.Wait()

	caches := wantIdentical(c)
	for name := range acknowledged.Range {
		if !strings.Contains(caches, fmt.Sprintf("%q", name)) {
			t.Errorf("%s was acknowledged, and is lost", name)
		}
	}
	if s, _ := nodes[0].Status(); int(s.Revision)-1 != strings.Count(caches, `"w`) {
		t.Errorf("%d caches were made by %d revisions", strings.Count(caches, `"w`), s.Revision-1)
	}
}

func TestMinorityRefusesChangesAndCatchesUp(t *testing.T) {
	c := newCluster(t)
	nodes := c.Start(3, limited(1))
	minority, majority := nodes[0], nodes[1:]
	harness.Pause(majority...)
	c.Eventually("the quorum to be lost", func() bool { s, err := minority.Status(); return err == nil && !s.Quorum })
	if _, err := minority.Do("POST caches/refused <local-cache/>"); err == nil || !strings.Contains(err.Error(), "503 the cluster has no quorum") {
		t.Errorf("a change with no quorum: %v", err)
	}
	minority.Write(limited(2))
	awaitFiles(c, "pending  ", 1)
	harness.Resume(majority...)
	awaitLimit(c, 2, nodes...)

	c.Settle(nodes...)
	harness.Pause(minority)
	c.Settle(majority...)
	majority[0].Must("POST caches/missed <local-cache/>")
	harness.Resume(minority)
	wantCaches(c, `["c","missed"]`)
}

func TestFullRestartOnNewAddresses(t *testing.T) {
	c := newCluster(t)
	nodes := c.Start(3, limited(1))
	nodes[0].Must("POST caches/made <local-cache/>")
	before, err := nodes[0].Status()
	c.Check(err)
	for i, stop := range []func(...*harness.Node){harness.Stop, harness.Kill, harness.Stop} {
		stop(nodes...)
		for _, n := range nodes {
			n.Move()
		}
		c.Restart(append(slices.Clone(nodes[:i]), nodes[i+1:]...)...) // any two will do
		c.Restart(nodes[i])
		wantCaches(c, `["c","made"]`)
	}
	if after, _ := nodes[0].Status(); after.ID != before.ID || len(after.Members) != 3 {
		t.Errorf("the cluster was %+v, and is %+v", before, after)
	}
}

func TestRecover(t *testing.T) {
	c := newCluster(t)
	nodes := c.Start(3, limited(1))
	lost := c.Except(c.Except(c.Settle(nodes...))[0])
	survivor := c.Except(lost...)[0]
	survivor.Must("POST caches/before <local-cache/>")
	harness.Kill(lost...)
	if output, err := survivor.Command("cluster", "recover"); err != nil || output != "recovered; the members are "+survivor.Name+"\n" {
		t.Fatalf("recover: %v\n%s", err, output)
	}
	survivor.Must("POST caches/after <local-cache/>")

	harness.Launch(lost[0])
	c.Eventually("a lost node to be refused", func() bool { return strings.Contains(lost[0].Log(), "remove its data directory") })
	harness.Kill(lost[0])
	for _, n := range lost {
		n.Wipe()
	}
	c.Restart(lost...)
	wantCaches(c, `["after","before","c"]`)

	if output, err := survivor.Command("cluster", "stop"); err != nil {
		t.Errorf("stop: %v\n%s", err, output)
	}
	for _, n := range nodes {
		if code := n.Exit(); code != 0 {
			t.Errorf("%s exited with %d", n.Name, code)
		}
	}
}
