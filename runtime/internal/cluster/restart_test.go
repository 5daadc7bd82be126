package cluster_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// startWithVolatile makes a cache that tells whether the whole cluster was taken to have started anew.
func startWithVolatile(c *rig, count int) []*member {
	nodes := c.Start(count, plain)
	_, err := nodes[0].Define(c.Context(), node.Request{Source: raftmeta.FromGo, Volatile: true}, schema.Cache(schema.Local, "volatile"))
	c.Check(err)
	c.Check(create(nodes[0], "lasting"))
	return nodes
}

func TestOnlyAFullRestartEndsVolatileCaches(t *testing.T) {
	const kept, ended = "c lasting volatile", "c lasting"
	for name, tc := range map[string]struct {
		nodes   int
		restart func(*rig)
		want    string
	}{
		"one by one": {3, func(c *rig) {
			for _, n := range c.Nodes {
				clustertest.Stop(n)
				c.Restart(n)
			}
		}, kept},
		"one by one, by crashes": {2, func(c *rig) { c.Restart(c.Nodes[0]); c.Restart(c.Nodes[1]) }, kept},
		"all but a follower":     {3, func(c *rig) { c.Restart(c.Except(c.Except(c.Leader())[0])...) }, kept},
		"all the voters":         {6, func(c *rig) { c.Restart(voting(c, true)...) }, kept},
		"all":                    {3, func(c *rig) { c.Restart(c.Nodes...) }, ended},
		"all, on new addresses": {3, func(c *rig) {
			clustertest.Stop(c.Nodes...)
			for _, n := range c.Nodes {
				n.Move()
			}
			c.Restart(c.Nodes...)
		}, ended},
		"all, on each other's addresses": {3, func(c *rig) {
			clustertest.Crash(c.Nodes...)
			c.Nodes[0].IP, c.Nodes[1].IP, c.Nodes[2].IP = c.Nodes[1].IP, c.Nodes[2].IP, c.Nodes[0].IP
			c.Restart(c.Nodes...)
		}, ended},
		"all but one that is cut off": {3, func(c *rig) {
			c.Isolate(c.Nodes[2])
			clustertest.Crash(c.Nodes[:2]...)
			c.Launch(c.Nodes[:2]...)
			c.Settle(c.Nodes[:2]...)
			c.Heal()
			c.Settle(c.Nodes...)
		}, ended},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(c *rig) {
				startWithVolatile(c, tc.nodes)
				tc.restart(c)
				wantCaches(c, tc.want, c.Nodes...)
				awaitSeats(c, min(tc.nodes, 5), max(tc.nodes-5, 0), tc.nodes)
			})
		})
	}
}

// The leader asks the members that gossip has not shown it. A joiner that gives up meanwhile is not their answer.
func TestInterruptedJoinIsNotAFullRestart(t *testing.T) {
	run(t, func(c *rig) {
		nodes := startWithVolatile(c, 3)
		survivor, restarted := nodes[0], nodes[1:]
		c.Isolate(survivor)
		clustertest.Crash(restarted...)
		c.Launch(restarted...)
		leader := c.Leader()
		c.Pass(100 * time.Millisecond)
		leader.StopJoining()
		c.Except(survivor, leader)[0].StopJoining()
		c.Pass(100 * time.Millisecond)
		c.Heal()
		c.Restart(restarted...)
		wantCaches(c, "c lasting volatile", nodes...)
	})
}

// A node that was cut off while the others restarted is ready, and can find the cluster starting.
func TestChangeIsCheckedWhileTheClusterIsStarting(t *testing.T) {
	run(t, func(c *rig) {
		n := c.Start(1, plain)[0]
		wantError(c, n.Save("<local-cache"), node.ErrInvalid, "") // so that its files do not end the start
		_, err := n.Cluster().Decide(c.Context(), func(_ *cluster.Roster, u *raftmeta.Update) (bool, error) {
			u.Run, u.Starting = u.Run+1, true
			return true, nil
		})
		c.Check(err)
		c.Eventually("the start", func() bool { return n.Roster().Starting })
		wantError(c, n.Put(schema.Cache(schema.Local, "heir", schema.Parent.Is("absent"))), node.ErrInvalid, "absent")
	})
}

func TestRecover(t *testing.T) {
	for name, tc := range map[string]struct {
		nodes, lost int
		restart     bool
	}{"one of three": {3, 2, false}, "two of five": {5, 3, false}, "two of five, restarted": {5, 3, true}, "those with no vote": {7, 5, false}} {
		t.Run(name, func(t *testing.T) {
			run(t, func(c *rig) {
				c.Start(tc.nodes, plain)
				_, err := c.Nodes[0].Cluster().Recover(c.Context())
				wantError(c, err, cluster.ErrRefused, "the cluster has a quorum")

				// The survivor that is asked lacks a change, unless it is the only one.
				leader := c.Leader()
				others := slices.DeleteFunc(slices.Concat(voting(c, true), voting(c, false)), func(n *member) bool { return n == leader })
				lost, survivors, asked := append([]*member{leader}, others[:tc.lost-1]...), others[tc.lost-1:], others[tc.lost-1]
				if len(survivors) > 1 {
					c.Isolate(asked)
				}
				c.Check(create(leader, "last"))
				clustertest.Crash(lost...)
				if c.Heal(); tc.restart {
					clustertest.Crash(survivors...)
					c.Launch(survivors...)
					c.Pass(5 * time.Second)
					wantError(c, asked.Ready(), node.ErrStarting, "if they are lost for good, run gridform cluster recover")
				}

				names, err := asked.Cluster().Recover(c.Context())
				if c.Check(err); len(names) != len(survivors) {
					c.Errorf("recovered %v", names)
				}
				c.Settle(survivors...)
				c.Check(create(asked, "next"))
				c.Launch(leader)
				c.Eventually("a lost node to be refused", func() bool { return c.Logged("a seed or member refuses this node") > 0 })
				clustertest.Crash(leader)
				leader.Wipe()
				c.Restart(append(survivors, leader)...)
				wantCaches(c, "c last next", c.Running()...)
			})
		})
	}
}

func TestRecoverIsRefusedWhileAReachableNodeHasALeader(t *testing.T) {
	run(t, func(c *rig) {
		c.Start(3, plain)
		leader := c.Leader()
		asked := c.Except(leader)[0]
		c.Network.Cut(asked.IP, leader.IP)
		c.Network.Cut(leader.IP, asked.IP)
		_, err := asked.Cluster().Recover(context.Background())
		wantError(c, err, cluster.ErrRefused, "quorum")
	})
}
