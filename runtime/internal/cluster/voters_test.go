package cluster_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/clustertest"
)

func TestFiveOfSevenVoteAndTheLostAreReplaced(t *testing.T) {
	run(t, func(c *rig) {
		c.Start(7, plain)
		awaitSeats(c, 5, 2, 7)
		c.Check(create(voting(c, false)[0], "by-a-follower"))
		for _, want := range []int{5, 3} {
			clustertest.Crash(voting(c, true)[:2]...)
			awaitSeats(c, want, 0, 7)
		}
		clustertest.Crash(c.Leader())
		c.Pass(15 * time.Second)
		awaitSeats(c, 3, 0, 7) // and no fewer
		c.Check(create(c.Leader(), "by-two"))

		c.Restart(slices.DeleteFunc(slices.Clone(c.Nodes), func(n *member) bool { return slices.Contains(c.Running(), n) })...)
		awaitSeats(c, 5, 2, 7)
		wantCaches(c, "by-a-follower by-two c", c.Nodes...)
	})
}

func TestMemberThatWasCutOffGetsItsSeatBack(t *testing.T) {
	run(t, func(c *rig) {
		c.Start(4, plain)
		c.Isolate(c.Leader())
		c.Pass(20 * time.Second)
		awaitSeats(c, 3, 0, 4)
		c.Check(create(c.Leader(), "meanwhile"))
		c.Heal()
		c.Settle(c.Nodes...)
		awaitSeats(c, 4, 0, 4)
		wantCaches(c, "c meanwhile", c.Nodes...)
	})
}

func TestNodeWithoutItsDiskReplacesItsOldSelf(t *testing.T) {
	run(t, func(c *rig) {
		for _, n := range c.Start(3, plain) {
			clustertest.Crash(n)
			n.Wipe()
			c.Restart(n)
			awaitSeats(c, 3, 0, 3)
		}
		wantOneCluster(c)
	})
}

func TestScalingDownKeepsTheQuorum(t *testing.T) {
	run(t, func(c *rig) {
		c.Start(3, plain)
		for left := 2; left > 0; left-- {
			clustertest.Stop(c.Leader())
			awaitSeats(c, left, 0, 3)
			c.Check(create(c.Leader(), fmt.Sprint(left)))
		}
		last := c.Leader()
		clustertest.Stop(last)
		c.Restart(last)
		c.Restart(slices.DeleteFunc(slices.Clone(c.Nodes), func(n *member) bool { return n == last })...)
		awaitSeats(c, 3, 0, 3)
		wantCaches(c, "1 2 c", c.Nodes...)
	})
}

// If the first to go gave up their votes, only the last could start the cluster again.
func TestAnyMajorityRestartsAClusterThatStoppedAtOnce(t *testing.T) {
	for name, tc := range map[string]struct {
		files   string
		command bool
	}{"by signals": {plain, false}, "by signals, with segments to hand over": {`<distributed-cache name="d" segments="4"/>`, false}, "by command": {plain, true}} {
		t.Run(name, func(t *testing.T) {
			run(t, func(c *rig) {
				nodes := c.Start(3, tc.files)
				for absent := range nodes {
					if tc.command {
						c.Check(nodes[0].Cluster().StopAll(c.Context()))
						for _, n := range nodes {
							<-n.Cluster().Stopped()
						}
					}
					began := time.Now()
					if clustertest.Stop(nodes...); time.Since(began) > 2*time.Second {
						c.Errorf("stopping took %v", time.Since(began))
					}
					c.Restart(slices.Delete(slices.Clone(nodes), absent, absent+1)...)
					c.Restart(nodes[absent])
				}
			})
		})
	}
}

func TestMemberIsListedWhateverItSaysOfItself(t *testing.T) {
	run(t, func(c *rig) {
		n := c.Add(1, plain)[0]
		n.Label = "not UTF-8 \xff"
		c.Restart(n)
		n.Cluster().Describe(func(m *raftmeta.Member) { m.Rack, m.Endpoints = "r", map[string]string{} })
		if c.Pass(time.Second); n.Roster().Members[0].Rack != "r" {
			c.Errorf("it is listed as %+v", n.Roster().Members[0])
		}
	})
}

func TestRemove(t *testing.T) {
	run(t, func(c *rig) {
		nodes := c.Start(3, plain)
		remove := func(name string) error { return nodes[0].Cluster().Remove(c.Context(), name) }
		wantError(c, remove("n3"), cluster.ErrRefused, "n3 is running")
		wantError(c, remove("n4"), cluster.ErrRefused, `no member matches "n4"`)
		c.Isolate(nodes[2])
		c.Check(remove("127.0.0.4:7800"))
		awaitSeats(c, 2, 0, 2)
		c.Heal()
		awaitSeats(c, 3, 0, 3)
	})
}

func TestLostMemberIsNotCalledOnceItIsRemoved(t *testing.T) {
	run(t, func(c *rig) {
		c.Start(3, plain)
		lost := c.Except(c.Leader())[0]
		clustertest.Crash(lost)
		c.Check(c.Leader().Cluster().Remove(c.Context(), lost.Label))
		c.Pass(10 * time.Second)
		before := c.Logged("failed to heartbeat")
		if c.Pass(10 * time.Second); before == 0 || c.Logged("failed to heartbeat") != before {
			c.Errorf("%d heartbeats failed, and then %d more", before, c.Logged("failed to heartbeat")-before)
		}
	})
}
