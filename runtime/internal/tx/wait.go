package tx

import (
	"context"
	"fmt"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// activity is what a coordinator says of a transaction.
type activity struct {
	Active   bool          `json:"active,omitempty"`
	WaitsFor *ledger.Party `json:"waits_for,omitempty"`
}

const methodActivity cluster.Method[ledger.ID, activity] = "transaction"

// askTime is how long another node gets to say what it has in memory.
const askTime = 5 * time.Second

func (m *Manager) activityOf(_ context.Context, id ledger.ID) (activity, error) {
	if t := m.transaction(id); t != nil {
		return activity{true, t.waitsFor.Load()}, nil
	}
	return activity{}, nil
}

// activity takes a transaction for active while its coordinator is live and does not answer.
func (m *Manager) activity(ctx context.Context, p ledger.Party) activity {
	r := m.cluster.Roster()
	if p.Owner == r.Self {
		a, _ := m.activityOf(ctx, p.Tx)
		return a
	} else if !r.IsLive(p.Owner) {
		return activity{}
	}
	ctx, cancel := context.WithTimeout(ctx, askTime)
	defer cancel()
	a, err := methodActivity.Call(ctx, m.cluster, p.Owner.ID, p.Tx)
	a.Active = a.Active || err != nil
	return a
}

// acquire takes a segment's locks. It waits in slices, and between them follows who waits for whom.
func (t *Tx) acquire(ctx context.Context, c *cache.Cache, segment int, change ledger.Change, patience time.Duration) (ledger.Reply, error) {
	const firstSlice, longestSlice = 5 * time.Millisecond, 200 * time.Millisecond
	defer t.waitsFor.Store(nil)
	change.Party = t.Party
	t.touched[ledger.Place{Ref: c.Ref(), Segment: segment}] = true
	q, until := ledger.Request{Verb: ledger.Acquire, Change: change}, time.Now().Add(patience)
	for slice := firstSlice; ; slice = min(2*slice, longestSlice) {
		q.Wait = min(slice, time.Until(until))
		r, err := c.Transact(ctx, segment, &q)
		switch {
		case err != nil:
			return r, err
		case r.Conflict != "":
			return r, fmt.Errorf("%w: in the cache %q, %s", ErrConflict, c.Ref().Name, r.Conflict)
		case r.Blocker == nil:
			return r, nil
		}
		what := fmt.Sprintf("the key %.64q of the cache %q", change.Items[0].Key, c.Ref().Name)
		if len(change.Items) > 1 {
			what += ", or another of its segment"
		}
		if !time.Now().Before(until) {
			return r, fmt.Errorf("%w of the node %s: gave up after %v on %s", cache.ErrLocked, t.manager.cluster.Roster().NameOf(r.Blocker.Owner.ID), patience, what)
		}
		t.waitsFor.Store(r.Blocker)
		if cycle := t.deadlock(ctx, r.Blocker); cycle > 0 {
			return r, fmt.Errorf("%w: %w of %d transactions, in which this one waited for %s", ErrConflict, ErrDeadlock, cycle, what)
		}
	}
}

// deadlock returns the length of a cycle of waiting in which this transaction is the youngest, and so must give way, or 0.
func (t *Tx) deadlock(ctx context.Context, blocker *ledger.Party) int {
	const longestCycle = 32 // a longer one ends with acquire-timeout
	for length := 1; length <= longestCycle && blocker != nil && blocker.Tx <= t.Tx; length++ {
		if blocker.Tx == t.Tx {
			return length
		}
		blocker = t.manager.activity(ctx, *blocker).WaitsFor
	}
	return 0
}
