package cluster_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/peer"
)

func wantOneCluster(c *rig) {
	c.Helper()
	c.Settle(c.Running()...)
	if founded, revision := c.Logged("founded a cluster"), c.Leader().Roster().Revision().Number; founded != 1 || revision != 1 {
		c.Errorf("%d clusters were founded, and one is at revision %d", founded, revision)
	}
}

func TestOneClusterFormsHoweverTheStartsAreSpread(t *testing.T) {
	for _, gap := range []time.Duration{0, 50 * time.Millisecond, 5 * time.Second, 10 * time.Second, 15 * time.Second} {
		for name, seed := range map[string]func([]*member){"a list": seedEachOther, "a name that grows": func([]*member) {}} {
			t.Run(name+" "+gap.String(), func(t *testing.T) {
				run(t, func(c *rig) {
					nodes := c.Add(3, plain)
					seed(nodes)
					for _, n := range nodes {
						c.Launch(n)
						time.Sleep(gap)
					}
					wantOneCluster(c)
				})
			})
		}
	}
}

func TestNodeWaitsForItsSeedsAndSaysWhich(t *testing.T) {
	run(t, func(c *rig) {
		nodes := c.Add(3, plain)
		seedEachOther(nodes)
		c.Launch(nodes[0])
		c.Pass(time.Minute)
		wantError(c, nodes[0].Ready(), node.ErrStarting, "waiting for the seeds 127.0.0.3:7800, 127.0.0.4:7800")
		c.Launch(nodes[1]) // most of the seeds will do
		wantOneCluster(c)
	})
}

func TestNodeOnLoopbackSaysWhyItsSeedsCannotReachIt(t *testing.T) {
	run(t, func(c *rig) {
		n := c.Add(1, plain)[0]
		c.Network.SetHost("far.test", netip.MustParseAddr("192.0.2.1"))
		n.Seeds = []cluster.Seed{{Host: "far.test", Port: clustertest.Port}, {Host: "absent.test", Port: clustertest.Port}}
		c.Launch(n)
		c.Pass(time.Second)
		wantError(c, n.Ready(), node.ErrStarting, "give its address with -k), absent.test (the name has no address)")
	})
}

func TestOnlyTheLargerSideOfASplitFounds(t *testing.T) {
	run(t, func(c *rig) {
		nodes := c.Add(5, plain)
		c.Isolate(nodes[:2]...)
		c.Launch(nodes...)
		c.Settle(nodes[2:]...)
		c.Pass(15 * time.Second)
		wantError(c, nodes[0].Ready(), node.ErrStarting, "for the seeds")
		c.Heal()
		wantOneCluster(c)
	})
}

func TestNodesThatAreNotSeedsNeverFound(t *testing.T) {
	run(t, func(c *rig) {
		nodes := c.Add(3, plain)
		nodes[0].Seeds, nodes[1].Seeds, nodes[2].Seeds = nil, []cluster.Seed{nodes[0].Seed()}, []cluster.Seed{nodes[0].Seed()}
		c.Launch(nodes[1:]...)
		c.Pass(time.Minute)
		c.Launch(nodes[0])
		wantOneCluster(c)
	})
}

func TestStrangerIsRefused(t *testing.T) {
	for want, estrange := range map[string]func(*rig, *member){
		"the cluster names differ": func(_ *rig, n *member) { n.Configure = func(o *node.Options) { o.Name = "other" } },
		"this node has a cluster key, and the other has none": func(c *rig, n *member) {
			key, err := peer.KeyTLS([]byte("0123456789abcdef"))
			c.Check(err)
			n.Configure = func(o *node.Options) { o.Transport.TLS = key }
		},
		"belong to different clusters of one name": func(c *rig, n *member) {
			n.Seeds = nil
			c.Launch(n)
			c.Check(n.Joined())
			clustertest.Stop(n)
		},
	} {
		t.Run(want, func(t *testing.T) {
			run(t, func(c *rig) {
				first, stranger := c.Start(1, plain)[0], c.Add(1, plain)[0]
				estrange(c, stranger)
				stranger.Seeds = []cluster.Seed{first.Seed()}
				c.Launch(stranger)
				wantError(c, stranger.Joined(), nil, want)
				if c.Pass(time.Second); len(first.Roster().Members) != 1 || c.Logged("refused a peer") != 1 {
					c.Errorf("the members are %v", first.Roster().Members)
				}
			})
		})
	}
}

func TestInitialClusterSize(t *testing.T) {
	run(t, func(c *rig) {
		nodes := c.Add(3, plain)
		for i, n := range nodes {
			n.Configure = func(o *node.Options) {
				o.Transport.MinSize, o.Transport.MinSizeTimeout = []int{2, 2, 4}[i], 20*time.Second
			}
		}
		c.Launch(nodes[0])
		c.Pass(10 * time.Second)
		wantError(c, nodes[0].Ready(), node.ErrStarting, "initial-cluster-size: 1 of 2 nodes have joined")
		c.Restart(nodes[1])
		c.Launch(nodes[2])
		wantError(c, nodes[2].Joined(), nil, "only 3 of the 4 nodes of initial-cluster-size joined within 20s")
	})
}
