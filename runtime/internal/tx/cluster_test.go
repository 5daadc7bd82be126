package tx_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/stores"
	"github.com/gridform/gridform/runtime/internal/tx"
)

func TestALockHoldsOnEveryNodeUntilItsCoordinatorDies(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, caches("PESSIMISTIC", "DENY_READ_WRITES"))
		c.begin(nodes[0], "lost", keys()...)
		c.wantError(put(nodes[1].Node, nil, "a/1", "v"), cache.ErrLocked, "acquire-timeout of 10s")
		c.wantError(put(nodes[2].Node, c.begin(nodes[2], ""), "b/2", "v"), cache.ErrLocked, "of the node "+nodes[0].Label)
		clustertest.Crash(nodes[0])
		c.Check(c.begin(nodes[1], "next", keys()...).Commit(context.Background()))
		c.want("next", keys()...)
		c.unlocked()
	})
}

func TestADeadlockAcrossNodesEndsAtOnce(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, caches("PESSIMISTIC", "DENY_READ_WRITES"))
		var all []*tx.Tx
		for i, n := range nodes {
			all = append(all, c.begin(n, "v", fmt.Sprint("a/", i)))
			c.Pass(time.Millisecond)
		}
		began, failures := time.Now(), make([]error, 3)
		var running sync.WaitGroup
		for i, n := range nodes {
			running.Go(func() {
				if failures[i] = put(n.Node, all[i], fmt.Sprint("a/", (i+1)%3), "v"); failures[i] == nil {
					failures[i] = all[i].Commit(context.Background())
				}
			})
		}
		running.Wait()
		c.Check(errors.Join(failures[:2]...))
		if c.wantError(failures[2], tx.ErrDeadlock, `of 3 transactions, in which this one waited for the key "0"`); time.Since(began) > time.Second {
			c.Errorf("it took %v", time.Since(began))
		}
	})
}

func TestPreparedWritesMoveWithTheirSegments(t *testing.T) {
	run(t, func(c rig) {
		content := caches("OPTIMISTIC", "DENY_READ_WRITES")
		first := c.start(3, content)
		c.prepare(first[0], "kept", keys()...)
		c.prepare(first[0], "dropped", "a/other", "b/other")
		later := c.start(3, content)
		for _, n := range first { // in the end, none of the nodes that prepared them is left
			clustertest.Crash(n)
			c.Pass(time.Minute) // for another to be given its vote
			c.Balance()
		}
		ctx, manager := context.Background(), later[1].Transactions()
		if doubts, err := manager.InDoubt(ctx, nil); err != nil || len(doubts) != 2 || fmt.Sprint(doubts[1].XID, doubts[1].Caches) != "kept[a b]" {
			c.Fatalf("in doubt are %+v, %v", doubts, err)
		}
		c.want("", keys()...)
		c.wantError(put(later[0].Node, nil, "b/3", "v"), cache.ErrLocked, "")
		for range 2 {
			c.Check(errors.Join(manager.Complete(ctx, "kept", true, nil), manager.Complete(ctx, "dropped", false, nil)))
		}
		c.want("kept", keys()...)
		c.want("", "a/other", "b/other")
		c.wantError(manager.Complete(ctx, "kept", false, nil), tx.ErrCommitted, "")
		c.wantError(manager.Complete(ctx, "dropped", true, nil), tx.ErrRolledBack, "")
		c.Check(manager.Forget(ctx, "kept", nil))
		c.wantError(manager.Complete(ctx, "kept", true, nil), tx.ErrUnknown, "")
		c.unlocked()
	})
}

// The coordinator is cut off after ever more of a commit's messages.
func TestLosingTheCoordinatorAtEachStepLeavesAllOrNothing(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, caches("OPTIMISTIC", "DENY_READ_WRITES"))
		names, outcomes := []string{"a/1", "a/2", "a/3", "b/1", "b/2"}, map[string]bool{}
		for step := 0; !outcomes["committed"]; step++ {
			c.Network.SetDelay(func() time.Duration { return time.Millisecond })
			value, done := fmt.Sprint(step), make(chan error, 1)
			t := c.begin(nodes[0], value, names...)
			go func() { done <- t.Commit(context.Background()) }()
			c.Pass(time.Duration(step)*2*time.Millisecond + time.Millisecond/2)
			finished := len(done) == 1
			c.Isolate(nodes[0])
			clustertest.Crash(nodes[0])
			err := <-done
			c.Network.SetDelay(func() time.Duration { return 0 })
			c.Heal()
			c.Restart(nodes[0])
			c.Balance()
			c.unlocked()
			found := c.value(nodes[1], names[0])
			c.want(found, names...)
			if err == nil && found != value || err != nil && !errors.Is(err, tx.ErrInDoubt) && found == value {
				c.Errorf("step %d: the commit gave %v, and the keys have %q", step, err, found)
			}
			outcomes[map[[2]bool]string{{false, false}: "rolled back", {false, true}: "finished by others", {true, true}: "committed"}[[2]bool{finished, found == value}]] = true
		}
		if len(outcomes) != 3 {
			c.Errorf("the outcomes were only %v", outcomes)
		}
	})
}

func TestOneOfTwoNodesGoesOn(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(2, caches("PESSIMISTIC", "ALLOW_READ_WRITES"))
		c.prepare(nodes[0], "x", keys()[:12]...)
		c.begin(nodes[0], "lost", keys()[12:]...)
		clustertest.Crash(nodes[0])
		c.Check(c.begin(nodes[1], "x", keys()[12:]...).Commit(context.Background()))
		c.Check(nodes[1].Transactions().Complete(context.Background(), "x", true, nil))
		c.Restart(nodes[0])
		c.Balance()
		c.want("x", keys()...)
		c.unlocked()
	})
}

func TestPreparedWritesOutlastAFullRestart(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.Add(2, strings.Replace(caches("OPTIMISTIC", "DENY_READ_WRITES"), "<transaction", "<persistence><file-store/></persistence><transaction", 1))
		for _, n := range nodes {
			n.Configure = func(o *node.Options) { o.Stores = stores.New }
		}
		c.Restart(nodes...)
		c.Balance()
		c.Check(c.begin(nodes[0], "old", "a/over").Commit(context.Background()))
		c.Check(put(nodes[0].Node, nil, "a/over", "new"))
		c.prepare(nodes[0], "x", keys()...)
		clustertest.Crash(nodes...)
		c.Restart(nodes...)
		c.Balance()
		c.Check(nodes[1].Transactions().Complete(context.Background(), "x", true, nil))
		c.unlocked()
		c.want("x", keys()...)
		c.want("new", "a/over")
	})
}

func TestLocalCachesShareTheOutcome(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(2, caches("OPTIMISTIC", "DENY_READ_WRITES")+`<invalidation-cache name="own"><transaction mode="FULL_XA"/></invalidation-cache>`)
		ctx := context.Background()
		c.Check(put(nodes[1].Node, nil, "own/k", "stale"))
		c.prepare(nodes[0], "x", "a/k", "own/k")
		for _, name := range []string{"own/j", "a/j", "b/j", "b/j"} { // as a Hot Rod client does, which may repeat itself
			in, key := find(nodes[0].Node, name)
			c.Check(nodes[0].Transactions().PrepareBranch(ctx, tx.Terms{XID: "y"}, in, []ledger.Item{in.ItemOf(key, cache.Write{Value: []byte("y")})}))
		}
		c.Check(errors.Join(nodes[1].Transactions().Complete(ctx, "x", true, nil), nodes[1].Transactions().Complete(ctx, "y", true, nil)))
		c.unlocked()
		c.want("x", "a/k")
		c.want("y", "a/j", "b/j")
		if got := c.value(nodes[0], "own/k") + c.value(nodes[0], "own/j") + c.value(nodes[1], "own/k"); got != "xy" {
			c.Errorf("the nodes' own entries are %q", got)
		}
	})
}

func TestARequestThatWasHeldUpTakesNoLock(t *testing.T) {
	run(t, func(c rig) {
		n := c.start(2, caches("PESSIMISTIC", "DENY_READ_WRITES"))[0]
		t := c.begin(n, "v", "a/k")
		c.Check(t.Commit(context.Background()))
		in, key := find(n.Node, "a/k")
		late := ledger.Request{Verb: ledger.Acquire, Change: ledger.Change{Party: t.Party, Items: []ledger.Item{{Key: key}}}}
		if r, err := in.Transact(context.Background(), in.SegmentOf(key), &late); err != nil || r.Conflict == "" {
			c.Errorf("it gives %+v, %v", r, err)
		}
	})
}

func TestALocalCacheLearnsOfACommitAfterALongAbsence(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.Add(3, caches("OPTIMISTIC", "DENY_READ_WRITES")+
			`<local-cache name="own"><persistence><file-store/></persistence><transaction mode="FULL_XA"/></local-cache>`)
		for _, n := range nodes {
			n.Configure = func(o *node.Options) { o.Stores = stores.New }
		}
		c.Restart(nodes...)
		c.Balance()
		c.prepare(nodes[0], "x", "a/k", "own/k")
		clustertest.Crash(nodes[0])
		c.Balance()
		c.Check(nodes[1].Transactions().Complete(context.Background(), "x", true, nil))
		c.Pass(2 * time.Minute) // longer than an outcome is kept
		c.Restart(nodes[0])
		c.Balance()
		if c.Pass(10 * time.Second); c.value(nodes[0], "a/k")+c.value(nodes[0], "own/k") != "xx" {
			c.Error("only a part of it was committed")
		}
		c.Eventually("the record to go", func() bool {
			return errors.Is(nodes[1].Transactions().Complete(context.Background(), "x", true, nil), tx.ErrUnknown)
		})
	})
}

func prepareBranch(ctx context.Context, n *member, terms tx.Terms, name string) error {
	in, key := find(n.Node, name)
	return n.Transactions().PrepareBranch(ctx, terms, in, []ledger.Item{in.ItemOf(key, cache.Write{Value: []byte(terms.XID)})})
}

func TestALaterRequestDoesNotUndoAPrepare(t *testing.T) {
	run(t, func(c rig) {
		n, ctx := c.start(2, caches("OPTIMISTIC", "DENY_READ_WRITES"))[0], context.Background()
		c.Check(prepareBranch(ctx, n, tx.Terms{XID: "x"}, "a/k"))
		c.Network.SetDelay(func() time.Duration { return time.Millisecond })
		for step := range 10 { // a repeat, whose connection closes ever later
			brief, cancel := context.WithTimeout(ctx, time.Duration(step)*time.Millisecond+time.Millisecond/2)
			_ = prepareBranch(brief, n, tx.Terms{XID: "x"}, "a/k")
			cancel()
		}
		c.Network.SetDelay(func() time.Duration { return 0 })
		denied := errors.New("denied")
		c.wantError(prepareBranch(ctx, n, tx.Terms{XID: "x", Allow: func(name string) error { return map[string]error{"a": denied}[name] }}, "b/k"), denied, "")
		c.Check(n.Transactions().Complete(ctx, "x", true, nil))
		c.want("x", "a/k")
		c.want("", "b/k")
	})
}

func TestACommitReleasesItsLocksBeforeItWaitsForAListener(t *testing.T) {
	run(t, func(c rig) {
		nodes, ctx := c.start(2, caches("OPTIMISTIC", "DENY_READ_WRITES")), events.Within(context.Background())
		in, key := find(nodes[1].Node, "a/k")
		q, err := in.Listen(ctx, events.Options{Sync: true})
		c.Check(err)
		defer q.Close()
		t, done, began := c.begin(nodes[0], "first", "a/k"), make(chan error, 1), time.Now()
		go func() { done <- t.Commit(context.Background()) }()
		_, err = q.Next(ctx)
		c.Check(err)
		c.Check(nodes[1].Transactions().Run(ctx, func(t *tx.Tx) error {
			_, err := t.On(in, 0).Write(ctx, key, cache.Write{Value: []byte("second")})
			return err
		}))
		if c.Pass(time.Second); len(done) > 0 || time.Since(began) > 2*time.Second {
			c.Errorf("%d commits have returned after %v", len(done), time.Since(began))
		}
		q.Close()
		c.Check(<-done)
		c.want("second", "a/k")
	})
}
