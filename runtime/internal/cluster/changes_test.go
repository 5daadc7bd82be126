package cluster_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

func TestCreateReturnsOnceEveryMemberHasTheCache(t *testing.T) {
	run(t, func(c *rig) {
		want := "c"
		for _, n := range c.Start(3, plain) {
			c.Check(create(n, n.Label))
			want += " " + n.Label
			wantCaches(c, want, c.Nodes...)
			wantError(c, create(c.Nodes[0], n.Label), node.ErrExists, "")
		}
	})
}

func TestLosingTheLeaderNeitherLosesNorDoublesAChange(t *testing.T) {
	for name, lose := range map[string]func(*rig, *member){
		"crash":     func(_ *rig, n *member) { clustertest.Crash(n) },
		"stop":      func(_ *rig, n *member) { clustertest.Stop(n) },
		"partition": func(c *rig, n *member) { c.Isolate(n) },
		// The others store what it sends, and it never hears that they have.
		"deafness": func(c *rig, n *member) {
			for _, other := range c.Except(n) {
				c.Network.Cut(other.IP, n.IP)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(c *rig) {
				const each = 12
				nodes, leader := c.Start(3, ""), c.Leader()
				var outcomes sync.Map
				var writers sync.WaitGroup
				underWay := make(chan struct{}, len(nodes))
				for _, n := range nodes {
					writers.Go(func() {
						for i := range each {
							name := fmt.Sprint(n.Label, "-", i)
							if outcomes.Store(name, create(n, name)); i == each/3 {
								underWay <- struct{}{}
							}
						}
					})
				}
				<-underWay
				lose(c, leader)
				writers.Wait()
				c.Heal()
				if len(c.Running()) < len(nodes) {
					c.Restart(leader)
				}
				c.Settle(nodes...)

				state := leader.View().State
				for name, outcome := range outcomes.Range {
					err, _ := outcome.(error)
					if made := state.Entry(name.(string)) != nil; made != (err == nil) && !errors.Is(err, raftmeta.ErrUncertain) || errors.Is(err, node.ErrExists) {
						c.Errorf("%s exists: %t, and its creator was told: %v", name, made, err)
					}
				}
				if state.Len() < 2*each || int(state.Revision().Number) != 1+state.Len() {
					c.Errorf("%d caches were made by %d revisions", state.Len(), state.Revision().Number-1)
				}
			})
		})
	}
}

func TestMinorityRefusesChangesAndCatchesUp(t *testing.T) {
	for name, pick := range map[string]func(*rig) *member{"leader": (*rig).Leader, "follower": func(c *rig) *member { return c.Except(c.Leader())[0] }} {
		t.Run(name, func(t *testing.T) {
			run(t, func(c *rig) {
				c.Start(3, plain)
				alone := pick(c)
				c.Isolate(alone)
				c.Pass(5 * time.Second)
				began := time.Now()
				if wantError(c, create(alone, "refused"), cluster.ErrNoQuorum, "it needs 2 of its 3 voters, and cannot reach n"); time.Since(began) > 0 {
					c.Errorf("the refusal took %v", time.Since(began))
				}
				c.Check(create(c.Leader(), "taken"))
				c.Pass(time.Minute) // Raft's own back-off would by now be ten seconds
				c.Heal()
				began = time.Now()
				if c.Settle(c.Nodes...); time.Since(began) > 4*time.Second {
					c.Errorf("healing took %v", time.Since(began))
				}
				wantCaches(c, "c taken", c.Nodes...)
			})
		})
	}
}

func TestJoinAndReturnAfterCompaction(t *testing.T) {
	run(t, func(c *rig) {
		for _, n := range c.Add(3, plain) {
			n.Configure = func(o *node.Options) { o.DataDir = "" } // only to be quick
		}
		c.Restart(c.Nodes...)
		leader := c.Leader()
		away := c.Except(leader)[0]
		c.Isolate(away)
		const changes = 300 // with their barriers, more than the log keeps
		for i := range changes {
			c.Check(leader.Put(schema.Cache(schema.Local, "counted", schema.MaxCount.Is(int64(i+1)))))
		}
		c.Pass(20 * time.Second)
		c.Heal()
		joiner := c.Start(1, plain)[0]
		for _, n := range []*member{away, joiner} {
			if state := n.View().State; state.Revision().Number != 1+changes || len(state.History) != 100 || c.Logged("sent a member a snapshot") != 2 {
				c.Errorf("%s is at %+v, with %d revisions of history", n.Label, state.Revision(), len(state.History))
			}
		}
		_, err := joiner.Rollback(c.Context(), node.Command{}, changes-9)
		if c.Check(err); leader.View().Config.Definition("counted").Get("memory.max-count").Int() != changes-10 {
			c.Error("the history that came in the snapshot does not roll back")
		}
	})
}
