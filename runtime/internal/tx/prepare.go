package tx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// share is what a transaction prepares in one cache.
type share struct {
	ledger.Part
	cache *cache.Cache
	rules *cache.Rules
	items map[int][]ledger.Item // by segment
	hasty map[int]bool          // the segments whose locks are not waited for
}

func (s share) all() []ledger.Item { return slices.Concat(slices.Collect(maps.Values(s.items))...) }

// shares are in the order of preparing. All take their locks in that order, so optimistic ones do not deadlock,
// and the home, which comes first, outlasts whatever another of the caches does.
func (t *Tx) shares() (shares []share) {
	for c, b := range t.branches {
		s := share{ledger.Part{Ref: c.Ref(), Stores: c.HasTransactionalStore()}, c, b.Rules, map[int][]ledger.Item{}, map[int]bool{}}
		for _, k := range b.keys {
			if segment := c.SegmentOf(k.Key); k.Op != ledger.Lock || k.Held || k.checked {
				s.items[segment] = append(s.items[segment], k.Item)
				s.hasty[segment] = s.hasty[segment] || k.hasty && !k.Held
			}
		}
		if !c.IsSpread() {
			s.Node = t.Owner.ID
		}
		if s.Segments = slices.Sorted(maps.Keys(s.items)); s.Segments != nil {
			shares = append(shares, s)
		}
	}
	slices.SortFunc(shares, func(a, b share) int { return cmp.Or(b.rules.Rank-a.rules.Rank, strings.Compare(a.Name, b.Name)) })
	return shares
}

func (t *Tx) recordOf(shares []share) *ledger.Record {
	r := &ledger.Record{State: ledger.Preparing, Owner: t.Owner, Began: t.began.UnixMilli(), Deadline: t.deadline.UnixMilli()}
	for _, s := range shares {
		r.Parts = append(r.Parts, s.Part)
	}
	return r
}

func homeOf(shares []share) ledger.Place {
	return ledger.Place{Ref: shares[0].Ref, Segment: shares[0].Segments[0]}
}

// prepare makes the record, unless it is nil, before any other segment could ask for it.
func (t *Tx) prepare(ctx context.Context, shares []share, home ledger.Place, record *ledger.Record) error {
	for _, s := range shares {
		s.cache.Tally(cache.Prepares)
		for _, segment := range s.Segments {
			patience := s.rules.Acquire
			if s.hasty[segment] {
				patience = 0
			}
			if _, err := t.acquire(ctx, s.cache, segment, ledger.Change{Items: s.items[segment], Home: &home, Record: record}, patience); err != nil {
				return err
			}
			record = nil
		}
		if s.Stores { // a rehearsal, so that a database's constraints can refuse the transaction
			if _, err := s.cache.WriteAll(ctx, s.all(), func() (bool, error) { return false, nil }); err != nil {
				return err
			}
		}
	}
	return nil
}

// Commit makes all the writes or none. Unless its error is [ErrInDoubt], an error means none.
func (t *Tx) Commit(ctx context.Context) error {
	return t.do(ctx, func(ctx context.Context) (err error) {
		defer func() { t.tally(err) }()
		shares := t.shares()
		if shares == nil {
			t.abandon(nil, nil)
			return nil
		}
		m, h := t.manager, homed{t.Tx, homeOf(shares)}
		if err := t.prepare(ctx, shares, h.Home, t.recordOf(shares)); err != nil {
			t.abandon(&h.Home, err)
			return err
		}
		// From here on, giving up would only leave more in doubt.
		t.close(ErrOver)
		record, err := m.advance(m.ctx, h, ledger.Step{From: ledger.Preparing, To: ledger.Committed})
		if err != nil {
			m.background(func() { t.findOut(h) })
			return fmt.Errorf("%w: %s", ErrInDoubt, err.Error()) // only as text, so that it is not taken for one that had no effect
		}
		defer m.unregister(t)
		lasting := m.ctx
		if events.IsWithin(ctx) { // a listener must not wait for itself
			lasting = events.Within(lasting)
		}
		if err := t.finish(lasting, h, record); err != nil {
			return err
		}
		for _, s := range shares {
			s.cache.Count(s.all())
		}
		return nil
	})
}

// finish acts on the decision, and returns nil if that is to commit. What it cannot do now, the home's primary does later.
func (t *Tx) finish(ctx context.Context, h homed, record *ledger.Record) error {
	m := t.manager
	if record == nil {
		record = t.recordOf(t.shares())
		record.State = ledger.Aborted
	}
	outcome, err := m.carryOut(ctx, h, record)
	if err == nil {
		m.background(func() { _, _ = m.ask(m.ctx, h.Home, request(ledger.Forget, h.Tx)) }) // or else it is swept
	}
	switch {
	case outcome.MayApply():
		return nil
	case outcome.State == ledger.Committed: // a store may yet refuse it
		return fmt.Errorf("%w: %s", ErrInDoubt, err.Error())
	case record.State == ledger.Committed:
		return fmt.Errorf("%w, and the transaction was rolled back", cache.ErrRejected)
	}
	return fmt.Errorf("%w: it was taken for lost before it could commit", ErrConflict)
}

// findOut settles a transaction whose home did not answer, for the sake of its local caches.
func (t *Tx) findOut(h homed) {
	m := t.manager
	defer m.unregister(t)
	for m.ctx.Err() == nil {
		if record, err := m.advance(m.ctx, h, ledger.Step{To: ledger.Aborted}); err == nil {
			_ = t.finish(events.Within(m.ctx), h, record) // its caller has gone
			return
		} else if errors.Is(err, cache.ErrStopped) || time.Now().After(t.deadline) {
			return
		}
		m.pause()
	}
}
