package tx_test

import (
	"context"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
)

func TestATransactionInDoubtCountsOnOneNode(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, caches("OPTIMISTIC", "ALLOW_READ_WRITES"))
		began := time.Now()
		want := func(inDoubt int) {
			c.Helper()
			sum := 0
			for _, n := range nodes {
				f := n.Transactions().Figures()
				if sum += f.InDoubt; f.InDoubt > 0 && f.Oldest.Sub(began).Abs() > time.Second {
					c.Errorf("the oldest began at %v, want %v", f.Oldest, began)
				}
			}
			if sum != inDoubt {
				c.Errorf("%d are in doubt, want %d", sum, inDoubt)
			}
		}
		open := c.begin(nodes[1], "v", "a/other")
		if f := nodes[1].Transactions().Figures(); f.Active != 1 {
			c.Errorf("%d are active, want 1", f.Active)
		}
		open.Rollback()
		want(0)
		c.prepare(nodes[0], "x", keys()...)
		want(1)
		c.Check(nodes[2].Transactions().Complete(context.Background(), "x", true, nil))
		want(0)
	})
}

func TestTransactionsAreCountedOnce(t *testing.T) {
	run(t, func(c rig) {
		n, ctx := c.start(2, `<distributed-cache name="a" segments="4" statistics="true"><transaction mode="FULL_XA"/></distributed-cache>`)[0], context.Background()
		a, _ := find(n.Node, "a/")
		committed := c.begin(n, "v", "a/1", "a/2")
		c.Check(committed.Commit(ctx))
		committed.Rollback()
		c.begin(n, "v", "a/1").Rollback()
		c.prepare(n, "x", "a/1", "a/2", "a/3")
		c.prepare(n, "y", "a/4")
		locks := 0
		for _, owner := range c.Running() {
			held, _ := find(owner.Node, "a/")
			locks += held.Ledger().Locks(held.Leads)
		}
		for range 2 {
			c.Check(n.Transactions().Complete(ctx, "x", true, nil))
			c.Check(n.Transactions().Complete(ctx, "y", false, nil))
		}
		if got, want := a.Tallies(), (cache.Tallies{cache.Prepares: 3, cache.Commits: 2, cache.Rollbacks: 2}); got != want || locks != 4 {
			c.Errorf("got %v and %d locks, want %v and 4", got, locks, want)
		}
	})
}
