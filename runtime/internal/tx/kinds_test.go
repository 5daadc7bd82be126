package tx_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/tx"
)

func TestAPreparedTransactionOutlastsANodeInEachKindOfCache(t *testing.T) {
	for kind, attributes := range map[string]string{"replicated": "", "distributed": `owners="1"`} {
		t.Run(kind, func(t *testing.T) {
			run(t, func(c rig) {
				nodes := c.start(4, fmt.Sprintf(`<%[1]s-cache name="a" segments="12" %s><transaction mode="FULL_XA"/></%[1]s-cache>
					<%[1]s-cache name="b" configuration="a"/>`, kind, attributes))
				c.prepare(nodes[0], "x", keys()...)
				if kind == "replicated" {
					clustertest.Crash(nodes[0])
				} else {
					clustertest.Stop(nodes[0])
				}
				c.Check(nodes[1].Transactions().Complete(context.Background(), "x", true, nil))
				c.Balance()
				c.unlocked()
				c.want("x", keys()...)
			})
		})
	}
}

func TestATransactionEndsWhereTheOwnersHaveEvictedDifferently(t *testing.T) {
	for _, locking := range []string{"OPTIMISTIC", "PESSIMISTIC"} {
		t.Run(locking, func(t *testing.T) {
			run(t, func(c rig) {
				c.start(2, `<distributed-cache name="a" segments="12"><memory max-count="100"/><transaction mode="NON_XA" locking="`+locking+`"/></distributed-cache>`)
				owners, ctx := c.owners("a/k"), context.Background()
				in, key := find(owners[1].Node, "a/k")
				for i, want := range []string{"!", "v!"} {
					c.Check(put(owners[0].Node, nil, "a/k", "v"))
					evicting, _ := find(owners[i].Node, "a/k")
					_, err := evicting.Evict(ctx, key)
					c.Check(err)
					c.Check(owners[1].Transactions().Run(ctx, func(t *tx.Tx) error {
						e, _, err := t.On(in, 0).Get(ctx, key, nil)
						if err == nil {
							_, err = t.On(in, 0).Write(ctx, key, cache.Write{Value: append(e.Value, '!')})
						}
						return err
					}))
					c.want(want, "a/k")
				}
			})
		})
	}
}

func TestACommitReachesASegmentThatWasOutOfReach(t *testing.T) {
	run(t, func(c rig) {
		c.start(5, strings.Replace(caches("OPTIMISTIC", "DENY_READ_WRITES"), "<transaction", `<transaction complete-timeout="1s" reaper-interval="1s"`, 1))
		away, near := c.owners("b/k"), ""
		for i := 0; near == "" || slices.Contains(away, c.owners(near)[0]); i++ {
			near = fmt.Sprint("a/", i)
		}
		home := c.owners(near)[0]
		c.prepare(home, "x", near, "b/k")
		c.Isolate(away...)
		c.Pass(10 * time.Second)
		c.Check(home.Transactions().Complete(context.Background(), "x", true, nil))
		c.Pass(20 * time.Second) // longer than an outcome is kept
		if got := c.value(home, near) + "," + c.value(away[0], "b/k"); got != "x," {
			c.Errorf("during the split the keys have %q", got)
		}
		c.Heal()
		c.Balance()
		c.unlocked()
		c.want("x", near, "b/k")
	})
}

func TestWhatWasPreparedDuringASplitCommitsWholeOrNotAtAll(t *testing.T) {
	for variant, want := range map[string]string{"still split": "x", "healed": ""} {
		t.Run(variant, func(t *testing.T) {
			run(t, func(c rig) {
				nodes := c.start(2, caches("OPTIMISTIC", "ALLOW_READ_WRITES"))
				n, names := c.owners("a/k")[0], []string{"a/k"}
				for i := 0; c.owners(names[len(names)-1])[0] == n; i++ { // healing keeps only the segments that n leads
					names = append(names, fmt.Sprint("b/", i))
				}
				c.Isolate(nodes[0])
				c.prepare(n, "x", names...)
				if variant == "healed" {
					c.Heal()
					c.Balance()
					c.wantError(n.Transactions().Complete(context.Background(), "x", true, nil), tx.ErrRolledBack, "")
				} else {
					c.Check(n.Transactions().Complete(context.Background(), "x", true, nil))
					c.Heal()
					c.Balance()
				}
				c.unlocked()
				c.want(want, names...)
			})
		})
	}
}
