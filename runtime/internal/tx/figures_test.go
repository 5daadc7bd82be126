package tx_test

import (
	"context"
	"testing"
	"time"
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
