package replica_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/replica"
)

// traffic keeps changing keys through a node, and fails the test if a request
// does. The function that it returns ends it, and gives the entries that there must be.
func (c rig) traffic(through func() *member, entries map[string]string) func() map[string]string {
	var stopped atomic.Bool
	var running sync.WaitGroup
	keys := slices.Sorted(maps.Keys(entries))
	running.Go(func() {
		for i := 0; !stopped.Load() && !c.Failed(); i++ {
			key, w := keys[i*7%len(keys)], cache.Write{Value: fmt.Append(nil, "t", i), Remove: i%5 == 0, Previous: true}
			r, err := write(through(), key, w)
			if err != nil || string(r.Previous.Value) != entries[key] {
				c.Errorf("%s had %q, want %q: %v", key, r.Previous.Value, entries[key], err)
			}
			if entries[key] = string(w.Value); w.Remove {
				delete(entries, key)
			}
			c.want(key, entries[key], through())
			time.Sleep(5 * time.Millisecond)
		}
	})
	stop := func() map[string]string {
		stopped.Store(true)
		running.Wait()
		return entries
	}
	return stop
}

func only(n *member) func() *member { return func() *member { return n } }

func TestEntriesSurviveJoinsLeavesAndCrashes(t *testing.T) {
	each(t, strategies(), func(c rig, strategy string) {
		content := distributed("", whenSplit(strategy)+`<state-transfer chunk-size="3"/>`)
		nodes := c.start(3, content)
		entries := c.fill(300)
		c.slow(2 * time.Millisecond)
		stop := c.traffic(only(nodes[0]), entries)
		defer stop()
		joiners := c.start(2, content)
		clustertest.Stop(nodes[1])
		c.Balance()
		clustertest.Crash(joiners[0])
		c.Balance()
		c.Restart(nodes[2]) // sooner than anyone notices that it was gone
		c.Balance()
		c.wantEntries(stop(), 2)
	})
}

func TestNoAsyncWriteIsLostWhenItsPrimaryHandsOver(t *testing.T) {
	each(t, []string{"1", "2"}, func(c rig, owners string) {
		content := distributed(`mode="ASYNC" owners="`+owners+`"`, "")
		first := c.start(1, content)[0]
		c.Jitter(rand.New(rand.NewPCG(1, 2)))
		var stopped atomic.Bool
		var writing sync.WaitGroup
		entries := map[string]string{}
		writing.Go(func() {
			for i := 0; !stopped.Load(); i++ {
				key := first.Label + fmt.Sprint(i)
				if mine := first.Owners(cacheOf(first), []byte(key))[0].Name == first.Label; mine && tryPut(first, key, "v") == nil {
					entries[key] = "v"
				}
				time.Sleep(200 * time.Microsecond)
			}
		})
		c.start(1, content)
		c.start(1, content)
		stopped.Store(true)
		writing.Wait()
		c.Pass(time.Second)
		c.wantEntries(entries, map[string]int{"1": 1, "2": 2}[owners])
	})
}

func TestWritesResumeWithinFiveSecondsOfACrash(t *testing.T) {
	each(t, []string{"leader", "follower", "leader's machine"}, func(c rig, victim string) {
		c.start(3, distributed("", whenSplit("DENY_READ_WRITES")))
		lost := c.Leader()
		if victim == "follower" {
			lost = c.Except(lost)[0]
		}
		key, writer := c.keyOn("k", lost), c.Except(lost)[0]
		c.put(writer, key, "before")
		c.want(key, "before", writer) // so that it has leases
		if strings.HasSuffix(victim, "machine") {
			c.Isolate(lost)
		}
		clustertest.Crash(lost)
		if took := timed(func() { c.put(writer, key, "after") }); took > 5*time.Second {
			c.Errorf("the write took %v", took)
		}
	})
}

func TestARetriedWriteAppliesOnce(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", ""))
		key, primary, backup, other := c.roles()
		c.put(other, key, "old")
		c.Network.Cut(primary.IP, other.IP) // the answer is lost
		done := make(chan cache.Result)
		go func() {
			r, err := write(other, key, cache.Write{Value: []byte("new"), Previous: true})
			if err != nil {
				c.Error(err)
			}
			done <- r
		}()
		c.Pass(time.Millisecond)
		first := c.held(backup)[key]
		clustertest.Crash(primary)
		if r := <-done; string(first.Value) != "new" || string(r.Previous.Value) != "old" || r.Version != first.Version {
			c.Errorf("the retry gives %+v, and the first try left %+v", r, first)
		}
	})
}

func TestRollingRestartLosesNothingWithOneOwner(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, distributed(`owners="1"`, ""))
		entries := c.fill(200)
		c.slow(time.Millisecond)
		for i, n := range nodes {
			stop := c.traffic(only(nodes[(i+1)%3]), entries)
			clustertest.Stop(n)
			c.Restart(n)
			stop()
		}
		c.Balance()
		c.wantEntries(entries, 1)
	})
}

func TestScalingDownKeepsEveryEntry(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(5, distributed("", ""))
		entries := c.fill(200)
		c.slow(time.Millisecond)
		clustertest.Stop(nodes[:3]...)
		clustertest.Stop(nodes[3])
		c.Balance()
		c.wantEntries(entries, 1)
	})
}

func TestStoppingAllNodesAtOnceDoesNotWait(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, distributed("", whenSplit("DENY_READ_WRITES")))
		c.fill(100)
		c.slow(time.Millisecond)
		if took := timed(func() { clustertest.Stop(nodes...) }); took > 5*time.Second {
			c.Errorf("it took %v", took)
		}
		c.Restart(nodes...)
		c.Balance()
		c.wantEntries(c.fill(10), 2)
	})
}

func TestClusterStopMovesNothing(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, distributed("", ""))
		c.fill(100)
		epoch := nodes[0].Roster().Epoch
		c.Check(nodes[1].Cluster().StopAll(c.Context()))
		for _, n := range nodes {
			<-n.Cluster().Stopped()
			clustertest.Stop(n)
		}
		if last := nodes[2].Roster().Epoch; last != epoch {
			c.Errorf("the tables went from epoch %d to %d", epoch, last)
		}
	})
}

func TestAHandoverEndsAtItsLimit(t *testing.T) {
	run(t, func(c rig) {
		c.heavy(distributed(`owners="1"`, ""))
		c.start(1, distributed(`owners="1"`, ""))
		ctx, cancel := context.WithTimeout(c.Context(), 2*time.Second)
		defer cancel()
		if took := timed(func() { c.Nodes[0].HandOver(ctx) }); took != 2*time.Second || c.Logged("for n2 to take its entries") != 1 {
			c.Errorf("it took %v", took)
		}
	})
}

func TestOwnersAndCapacityChangeLive(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, distributed(`owners="1"`, ""))
		entries := c.fill(600)
		for _, owners := range []int{3, 2, 1} {
			c.Check(nodes[0].Save(distributed(fmt.Sprintf(`owners="%d"`, owners), "")))
			c.Balance()
			c.wantEntries(entries, owners)
		}

		// A factor is a node's own, so it comes from a property.
		for i, factor := range []string{"0", "1", "3"} {
			nodes[i].Properties = map[string]string{"factor": factor}
			clustertest.Stop(nodes[i])
			c.Restart(nodes[i])
		}
		c.Check(nodes[0].Save(distributed(`owners="1" capacity-factor="${factor}"`, "")))
		c.Pass(time.Second)
		c.Balance()
		c.wantEntries(entries, 1)
		c.wantShares(0, segments/4, segments*3/4)
	})
}

// wantShares checks how many segments each running node owns.
func (c rig) wantShares(want ...int) {
	c.Helper()
	var shares []int
	for _, n := range c.Running() {
		owned := 0
		for s := range segments {
			if slices.Contains(cacheOf(n).Owners(s), n.Roster().Self) {
				owned++
			}
		}
		shares = append(shares, owned)
	}
	if !slices.Equal(shares, want) {
		c.Errorf("the nodes own %v segments, want %v", shares, want)
	}
}

func TestZeroCapacityNode(t *testing.T) {
	run(t, func(c rig) {
		container := func(zero bool) string {
			return fmt.Sprintf(`<cache-container zero-capacity-node="%v">%s</cache-container>`, zero, distributed("", ""))
		}
		light := c.Start(1, container(true))[0]
		c.start(2, container(false))
		entries := c.fill(50)
		c.wantEntries(entries, 2)
		c.wantShares(0, segments, segments)

		c.Check(light.Save(container(false)))
		c.Pass(time.Second)
		c.Balance()
		c.wantEntries(entries, 2)
		c.wantShares(16, 16, 16)
	})
}

func TestHintsKeepCopiesApart(t *testing.T) {
	each(t, []string{"site", "rack", "machine"}, func(c rig, level string) {
		nodes := c.Add(5, distributed("", ""))
		for i, n := range nodes {
			n.Configure = func(o *node.Options) {
				*map[string]*string{"site": &o.Member.Site, "rack": &o.Member.Rack, "machine": &o.Member.Machine}[level] = fmt.Sprint(i % 2)
			}
		}
		c.Restart(nodes...)
		c.Balance()
		entries := c.fill(200)
		clustertest.Crash(nodes[1], nodes[3])
		c.Balance()
		c.wantEntries(entries, 2)
	})
}

func TestRebalancingCanBeSwitchedOff(t *testing.T) {
	each(t, []string{"cache", "cluster"}, func(c rig, scope string) {
		nodes := c.start(2, distributed("", ""))
		entries := c.fill(100)
		turn := func(on bool) {
			c.Check(nodes[1].Switch(c.Context(), replica.Switch{Cache: map[string]string{"cache": "c"}[scope], Rebalancing: &on}))
			c.Balance()
		}
		turn(false)
		joiner := c.start(1, distributed("", ""))[0]
		c.wantShares(segments, segments, 0)
		c.want("k1", "v1", joiner)
		turn(true)
		c.wantShares(16, 16, 16)
		c.wantEntries(entries, 2)
	})
}

// heavy fills a cache whose transfer then takes several seconds.
func (c rig) heavy(content string) {
	first := c.start(1, content)[0]
	for i := range 400 {
		c.put(first, fmt.Sprint("k", i), strings.Repeat("x", 64<<10))
	}
	c.slow(100 * time.Millisecond)
}

func TestAwaitInitialTransfer(t *testing.T) {
	each(t, []string{"true", "false"}, func(c rig, await string) {
		content := distributed("", `<state-transfer await-initial-transfer="`+await+`"/>`)
		c.heavy(content)
		joiner := c.Add(1, content)[0]
		c.Launch(joiner)
		c.Check(joiner.Joined())
		if held := len(c.held(joiner)); held == 400 != (await == "true") {
			c.Errorf("it is ready with %d entries", held)
		}
		c.want("k1", strings.Repeat("x", 64<<10), joiner)

		if await == "false" {
			c.Eventually("progress to show", func() bool {
				s := cacheOf(c.Nodes[0]).Status()
				return s.Rebalancing && s.Copies == segments && 0 < s.ToSend && s.ToSend < segments && cacheOf(joiner).Status().Rebalancing
			})
		}
		c.Balance()
		c.agreed(2)
	})
}

func TestTransferTimeoutNamesTheSender(t *testing.T) {
	run(t, func(c rig) {
		content := distributed(`remote-timeout="1s"`, `<state-transfer timeout="3s"/>`)
		c.heavy(content)
		c.start(1, content)
		if c.Logged(`waits for its entries from n1`) != 1 {
			c.Error("the log does not say whom it waited for")
		}
		c.agreed(2)
	})
}

func TestChunkSizeBoundsWhatIsQueuedAtOnce(t *testing.T) {
	each(t, []string{"1", "512"}, func(c rig, size string) {
		content := `<distributed-cache name="c" segments="1"><state-transfer chunk-size="` + size + `" await-initial-transfer="false"/></distributed-cache>`
		first := c.start(1, content)[0]
		for i := range 20_000 {
			c.put(first, fmt.Sprint("k", i), strings.Repeat("x", 200))
		}
		c.slow(100 * time.Millisecond)
		c.Launch(c.Add(1, content)...)
		c.Eventually("the copy to begin", func() bool { c.Pass(0); return cacheOf(first).Status().Sent > 0 })
		// It has stopped for want of room, at the end of a chunk.
		if sent := cacheOf(first).Status().Sent; sent > 6000 || sent%512 == 0 != (size == "512") {
			c.Errorf("%d entries were queued", sent)
		}
	})
}

func TestWithoutStateTransferAJoinerGetsOnlyNewWrites(t *testing.T) {
	run(t, func(c rig) {
		content := declare("replicated", "", `<state-transfer enabled="false"/>`)
		first := c.start(1, content)[0]
		c.fill(20)
		joiner := c.start(1, content)[0]
		c.put(first, "new", "v")
		if held := c.held(joiner); len(held) != 1 || len(c.held(first)) != 21 {
			c.Errorf("the joiner has %d entries, and the other %d", len(held), len(c.held(first)))
		}
	})
}

func TestIterationGivesEachEntryOnceDuringARebalance(t *testing.T) {
	run(t, func(c rig) {
		content := `<distributed-cache name="c" segments="4" owners="1"/>`
		nodes := c.start(2, content)
		entries := c.fill(12_000) // several pages to a segment
		seen := map[string]string{}
		for e, err := range cacheOf(nodes[0]).All(c.Context()) {
			c.Check(err)
			if seen[string(e.Key)] != "" {
				c.Fatalf("%s came twice", e.Key)
			}
			switch seen[string(e.Key)] = string(e.Value); len(seen) {
			case 500:
				c.start(2, content)
			case 4000:
				clustertest.Stop(nodes[1])
			case 7500, 10_000:
				clustertest.Stop(c.Running()[1])
			}
		}
		if !maps.Equal(seen, entries) {
			c.Errorf("%d of %d entries came", len(seen), len(entries))
		}
	})
}

// Infinispan's users have seen a process killed for memory although eviction was set.
func TestBoundsHoldForBackupsAndJoiners(t *testing.T) {
	run(t, func(c rig) {
		content := distributed(`l1-lifespan="1h"`, `<encoding media-type="text/plain"/><memory max-size="200KB"/>`)
		nodes := c.start(4, content)
		for i := range 3000 {
			c.put(nodes[i%4], fmt.Sprint(i), strings.Repeat("x", 1000))
		}
		clustertest.Stop(nodes[:3]...)
		c.start(1, content)
		for _, n := range c.Running() {
			if stats := cacheOf(n).Stats(); stats.Bytes > 200_000 || stats.Entries < 100 {
				c.Errorf("%s holds %d entries in %d bytes", n.Label, stats.Entries, stats.Bytes)
			}
		}
	})
}
