package tx_test

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/stores"
	"github.com/gridform/gridform/runtime/internal/tx"
	"github.com/gridform/gridform/schema"
)

// owners returns those of a name such as a/key, the primary first.
func (c rig) owners(name string) (owners []*member) {
	in, key := find(c.Running()[0].Node, name)
	for _, h := range in.Owners(in.SegmentOf(key)) {
		owners = append(owners, c.Running()[slices.IndexFunc(c.Running(), func(n *member) bool { return n.ID() == h.ID })])
	}
	return owners
}

// ask sends a transaction's request to the segment of a name, as a coordinator would.
func (c rig) ask(t *tx.Tx, name string, q ledger.Request) error {
	in, key := find(c.owners(name)[0].Node, name)
	q.Party = t.Party
	_, err := in.Transact(context.Background(), in.SegmentOf(key), &q)
	return err
}

func TestACommitOutlastsTheCacheThatDecidedIt(t *testing.T) {
	for variant, want := range map[string]string{"undecided": "", "decided": "x", "decided and asked about": "x"} {
		t.Run(variant, func(t *testing.T) {
			run(t, func(c rig) {
				n, ctx := c.start(3, caches("OPTIMISTIC", "DENY_READ_WRITES"))[0], context.Background()
				c.Check(n.Put(schema.Cache(schema.Distributed, "0", schema.TextSetting("configuration").Is("a")))) // the first name is the home
				c.Balance()
				t := c.prepare(n, "x", append(keys(), "0/k")...)
				if want != "" {
					c.Check(c.ask(t, "0/k", ledger.Request{Verb: ledger.Advance, Step: ledger.Step{To: ledger.Committed}}))
					c.Check(c.ask(t, "a/1", ledger.Request{Verb: ledger.Commit}))
				}
				c.Check(n.Remove(ctx, node.Request{}, "0"))
				c.Settle(c.Running()...)
				if variant == "decided and asked about" {
					c.wantError(n.Transactions().Complete(ctx, "x", false, nil), tx.ErrCommitted, "")
				}
				c.unlocked()
				c.want(want, keys()...)
			})
		})
	}
}

func TestATransactionWhoseRecordIsOutOfReachIsInDoubt(t *testing.T) {
	run(t, func(c rig) {
		c.start(5, caches("OPTIMISTIC", "DENY_READ_WRITES"))
		owners, ctx := c.owners("a/k"), context.Background()
		other := c.Except(owners...)[0]
		c.prepare(other, "x", "a/k")
		c.Isolate(owners...)
		c.Pass(10 * time.Second)
		c.wantError(other.Transactions().Complete(ctx, "x", true, nil), tx.ErrInDoubt, "is degraded")
		c.Heal()
		c.Balance()
		c.Check(other.Transactions().Complete(ctx, "x", true, nil))
		c.want("x", "a/k")
	})
}

func TestNoOwnerLetsGoOfAWriteThatAnotherLacks(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, `<distributed-cache name="a" owners="3" segments="12"><transaction mode="FULL_XA"/></distributed-cache>`)
		owners := c.owners("a/k")
		t := c.prepare(owners[0], "x", "a/k")
		c.Network.Cut(owners[0].IP, owners[1].IP)
		for range 2 {
			c.wantError(c.ask(t, "a/k", ledger.Request{Verb: ledger.Commit}), cache.ErrTimeout, "")
		}
		in, key := find(owners[2].Node, "a/k")
		if !in.Ledger().Holds(in.SegmentOf(key), key, t.Tx) {
			c.Error("the owner that could be reached has let go")
		}
	})
}

// watched is a store whose writes wait for a gate, and that counts the transactions it commits.
type watched struct {
	persistence.Store
	*watch
}

type watch struct {
	gate      atomic.Pointer[chan struct{}]
	committed atomic.Int32
}

func (w watched) Write(ctx context.Context, changes []persistence.Change) error {
	if gate := w.gate.Load(); gate != nil {
		<-*gate
	}
	return w.Store.Write(ctx, changes)
}

func (w watched) WriteAll(ctx context.Context, changes []persistence.Change, confirm func() error) error {
	err := w.Store.(persistence.Transactor).WriteAll(ctx, changes, confirm)
	if err == nil {
		w.committed.Add(1)
	}
	return err
}

// startWatched gives each node a store of the class "watched".
func (c rig) startWatched(count int, content string) ([]*member, *watch) {
	nodes, w := c.Add(count, content), new(watch)
	for _, n := range nodes {
		memory := new(storetest.Memory)
		n.Configure = func(o *node.Options) {
			o.Stores = stores.New // for the journal
			o.Extensions.Stores = map[string]persistence.Factory{"watched": func(config persistence.Config) (persistence.Store, error) {
				s, err := memory.Open(config)
				return watched{s, w}, err
			}}
		}
	}
	c.Restart(nodes...)
	c.Balance()
	return nodes, w
}

func TestALockReadsOnlyWhatEveryOwnerHas(t *testing.T) {
	run(t, func(c rig) {
		_, w := c.startWatched(3, `<distributed-cache name="a" segments="12"><transaction mode="FULL_XA" locking="PESSIMISTIC"/>
			<persistence><store class="watched" shared="true"/></persistence></distributed-cache>`)
		owners, gate, results := c.owners("a/k"), make(chan struct{}), make(chan error, 2)
		w.gate.Store(&gate)
		go func() { results <- put(owners[0].Node, nil, "a/k", "plain") }()
		c.Pass(time.Millisecond)
		t := c.begin(owners[0], "")
		go func() { results <- put(owners[0].Node, t, "a/k", "locked") }()
		c.Pass(time.Millisecond)
		c.Network.Cut(owners[0].IP, owners[1].IP)
		close(gate)
		if c.Pass(time.Second); len(results) > 0 {
			c.Errorf("a request has ended with %v, and the backup lacks the write", <-results)
			return
		}
		c.Heal()
		c.Check(errors.Join(<-results, <-results))
	})
}

func TestAnotherNodesStoreTakesItsWritesAtOnce(t *testing.T) {
	run(t, func(c rig) {
		nodes, w := c.startWatched(2, caches("OPTIMISTIC", "DENY_READ_WRITES")+
			`<local-cache name="own"><transaction mode="FULL_XA"/><persistence><store class="watched" transactional="true"/></persistence></local-cache>`)
		c.prepare(nodes[0], "x", "a/k", "own/j", "own/k")
		c.Check(nodes[1].Transactions().Complete(context.Background(), "x", true, nil))
		if got := c.value(nodes[0], "own/j") + c.value(nodes[0], "own/k"); got != "xx" || w.committed.Load() != 1 {
			c.Errorf("the entries are %q, after %d transactions of the store", got, w.committed.Load())
		}
	})
}

func TestACommitWithZeroLockTimeoutDoesNotWait(t *testing.T) {
	run(t, func(c rig) {
		n, ctx := c.start(2, caches("OPTIMISTIC", "DENY_READ_WRITES"))[0], context.Background()
		c.prepare(n, "x", "a/k")
		t, began := c.begin(n, ""), time.Now()
		in, key := find(n.Node, "a/k")
		_, err := t.On(in, cache.ZeroLockTimeout).Write(ctx, key, cache.Write{Value: []byte("v")})
		c.Check(err)
		if c.wantError(t.Commit(ctx), cache.ErrLocked, "after 0s"); time.Since(began) > 0 {
			c.Errorf("it waited %v", time.Since(began))
		}
	})
}
