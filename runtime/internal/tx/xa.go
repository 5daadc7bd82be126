package tx

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// MaxXID is the longest id of a prepared transaction, in bytes.
const MaxXID = 1100

// Terms are those on which a transaction waits for an XA manager.
type Terms struct {
	XID string
	// Recoverable waits for ever. Otherwise it is rolled back after Timeout or, if that is not positive, complete-timeout.
	Recoverable bool
	Timeout     time.Duration
	// Allow is asked about the caches that the id already has, since a branch can roll them back. It may be nil.
	Allow Allow
}

// Prepare makes sure that the transaction can commit, and leaves that to [Manager.Complete], on any node. Its caches must be XA ones.
// It is recoverable if any is FULL_XA. It reports false if there was nothing to prepare, and the transaction is then over.
func (t *Tx) Prepare(ctx context.Context, xid string) (prepared bool, err error) {
	err = t.do(ctx, func(ctx context.Context) error {
		shares, terms := t.shares(), Terms{XID: xid}
		for _, s := range shares {
			if terms.Recoverable = terms.Recoverable || s.rules.Mode == "FULL_XA"; s.rules.Mode != "FULL_XA" && s.rules.Mode != "NON_DURABLE_XA" {
				return fmt.Errorf("%w: the cache %q has the mode %s, which takes no part in XA", ErrRefused, s.Name, s.rules.Mode)
			}
		}
		if xid == "" || len(xid) > MaxXID || !utf8.ValidString(xid) { // it travels as JSON
			return fmt.Errorf("%w: its id must be 1 to %d bytes of UTF-8", ErrRefused, MaxXID)
		}
		if found, _ := t.manager.lookUp(ctx, xid); found != nil {
			return fmt.Errorf("%w: another transaction has the id %.80q", ErrRefused, xid)
		}
		if prepared = shares != nil; !prepared {
			t.abandon(nil, nil)
			return nil
		}
		return t.prepareFor(ctx, terms, shares, nil)
	})
	return prepared && err == nil, err
}

// PrepareBranch prepares one cache's writes, of a transaction that a client has run. Those of other caches with the same id share its outcome.
func (m *Manager) PrepareBranch(ctx context.Context, terms Terms, c *cache.Cache, items []ledger.Item) error {
	id := newID(time.Now())
	var home *ledger.Place
	if len(items) > 0 {
		found, _ := m.lookUp(ctx, terms.XID) // a record that is missed is concluded beside this one
		if err := terms.Allow.findings(found); err != nil {
			return err
		}
		self := m.cluster.Roster().Self.ID
		if i := slices.IndexFunc(found, func(f finding) bool { return c.IsSpread() && f.Node == "" || !c.IsSpread() && f.Node == self }); i >= 0 {
			id, home = found[i].Tx, &found[i].Home
		}
	}
	t, err := m.begin(ctx, id)
	if err != nil {
		return err
	}
	defer t.Rollback()
	return t.do(ctx, func(ctx context.Context) (err error) {
		defer func() { t.handedOver = err == nil }()
		b, err := t.enlist(c)
		for i := 0; i < len(items) && err == nil; i++ {
			b.keys[string(items[i].Key)], err = &keyState{Item: items[i]}, t.grow(1, len(items[i].Key)+len(items[i].Value))
		}
		if err != nil || len(items) == 0 {
			return err
		}
		if err = t.prepareFor(ctx, terms, t.shares(), home); err == nil {
			c.Count(items)
		}
		return err
	})
}

// prepareFor joins the record at home, or makes one if that is nil. It needs the turn.
func (t *Tx) prepareFor(ctx context.Context, terms Terms, shares []share, home *ledger.Place) (err error) {
	m, h, record := t.manager, homed{t.Tx, homeOf(shares)}, t.recordOf(shares)
	if record.XID, record.Recoverable = terms.XID, terms.Recoverable; terms.Timeout > 0 {
		record.Deadline = time.Now().Add(terms.Timeout).UnixMilli()
	}
	if home == nil {
		err = t.prepare(ctx, shares, h.Home, record)
	} else {
		h.Home = *home
		var joined *ledger.Record
		// The client may have asked twice. It may hold the first answer for a promise, which a failure here must not break.
		if joined, err = m.advance(ctx, h, ledger.Step{}); err != nil {
			return err
		} else if joined != nil && joined.Has(shares[0].Ref) && (joined.State == ledger.Prepared || joined.State == ledger.Committed) {
			return nil
		}
		err = t.join(ctx, h, shares, joined, record)
	}
	if err == nil {
		step := ledger.Step{From: ledger.Preparing, To: ledger.Prepared, Split: !m.cluster.Roster().HasQuorum()}
		if record, err = m.advance(ctx, h, step); err == nil && (record == nil || record.State == ledger.Aborted) {
			err = fmt.Errorf("%w: it was rolled back while it was being prepared", ErrConflict)
		}
	}
	t.close(rolledBack(err))
	defer m.unregister(t)
	if err != nil { // it may have become prepared unheard, so its locks go only on the record's word
		t.tally(err)
		_, _ = m.conclude(m.ctx, h, ledger.Step{To: ledger.Aborted}) // or else when the manager, or the reaper, rolls it back
	}
	return err
}

func (t *Tx) join(ctx context.Context, h homed, shares []share, record, own *ledger.Record) (err error) {
	if record != nil && !record.Has(shares[0].Ref) {
		record, err = t.manager.advance(ctx, h, ledger.Step{From: ledger.Prepared, To: ledger.Preparing, Join: own})
		if err == nil && record != nil && record.State == ledger.Preparing && record.Has(shares[0].Ref) {
			return t.prepare(ctx, shares, h.Home, nil)
		}
	}
	return errors.Join(err, fmt.Errorf("%w: another request for it is unfinished, or it is over", ErrConflict))
}
