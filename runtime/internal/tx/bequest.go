package tx

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// A cache may be removed between a decision that it keeps and the last of the writes in other caches.
// So its owners hold on to its commits, which can no longer change, until they have been carried out.

const methodBequest cluster.Method[homed, *ledger.Record] = "bequeathed-transaction"

// bequeath carries out the commits of a cache that has stopped.
func (m *Manager) bequeath(c *cache.Cache) {
	ctx, left := events.Within(m.ctx), c.Ledger().Commits()
	for {
		left = slices.DeleteFunc(left, func(f ledger.Filed) bool {
			_, err := m.carryOut(ctx, homed{f.Tx, ledger.Place{Ref: c.Ref(), Segment: f.Segment}}, final(f.Record))
			return err == nil
		})
		if len(left) == 0 || !m.pause() {
			return
		}
	}
}

// final returns a commit that no store may refuse, since there is no record left to take it back in.
func final(r *ledger.Record) *ledger.Record {
	return r.After(ledger.Step{From: ledger.Committed, To: ledger.Committed, Stored: true})
}

// bequest returns the record of a transaction whose home has been removed if it was committed, and otherwise nil.
func (m *Manager) bequest(ctx context.Context, h homed) (_ *ledger.Record, err error) {
	ctx, cancel := context.WithTimeout(ctx, askTime)
	defer cancel()
	r := m.cluster.Roster()
	if !r.HasQuorum() {
		err = cluster.ErrNoQuorum
	}
	for _, o := range methodBequest.CallAll(ctx, m.cluster, r.Live(), h) {
		if o.Reply != nil {
			return o.Reply, nil
		} else if o.Err != nil {
			err = o.Err
		}
	}
	return nil, err
}

func (m *Manager) bequestHere(_ context.Context, h homed) (record *ledger.Record, _ error) {
	for _, c := range m.busyCaches() {
		if c.Ref() != h.Home.Ref {
			continue
		}
		if c.Rules() != nil {
			return nil, fmt.Errorf("the cache %q has not stopped on every node yet", h.Home.Name)
		}
		if r := c.Ledger().Standing(h.Home.Segment, h.Tx).Record; r != nil && r.State == ledger.Committed {
			record = final(r)
		}
	}
	return record, nil
}
