package tx

import (
	"context"
	"errors"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// conclude takes a step towards an outcome, and carries out whichever the record then has. The record is nil if there is none.
// Any number of nodes may do so at once. With an error, a record that is returned still stands, and is carried out later.
func (m *Manager) conclude(ctx context.Context, h homed, step ledger.Step) (*ledger.Record, error) {
	record, err := m.advance(ctx, h, step)
	if err != nil {
		return nil, err
	}
	if record == nil || record.State < ledger.Committed || record.Done {
		return record, nil
	}
	if record, err = m.carryOut(ctx, h, record); err == nil {
		_, err = m.advance(ctx, h, ledger.Step{From: record.State, To: record.State, Done: true})
	}
	return record, err
}

// carryOut tells the segments of a decision, and returns it as it then stands. Another node's own caches ask for it by themselves.
func (m *Manager) carryOut(ctx context.Context, h homed, record *ledger.Record) (*ledger.Record, error) {
	if record.State == ledger.Committed && !record.MayApply() {
		stored, err := m.store(ctx, h, record)
		if err == nil && stored == nil {
			err = errors.New("the transaction's record is gone")
		}
		if err != nil {
			return record, err
		}
		record = stored
	}
	verb, places := ledger.Release, map[ledger.Place]bool{}
	if record.State == ledger.Committed {
		verb = ledger.Commit
	}
	for _, part := range record.Parts {
		for _, segment := range part.Segments {
			if m.reaches(part) {
				places[ledger.Place{Ref: part.Ref, Segment: segment}] = true
			}
		}
	}
	return record, each(places, func(at ledger.Place) error {
		_, err := m.ask(ctx, at, request(verb, h.Tx))
		return err
	})
}

func (m *Manager) reaches(p ledger.Part) bool {
	return p.Node == "" || p.Node == m.cluster.Roster().Self.ID
}

// store gives transactional stores their writes, before any segment makes them and releases its locks. A node
// that is late with that finds the record moved on, while it holds the rows, and so never overwrites a later write.
func (m *Manager) store(ctx context.Context, h homed, record *ledger.Record) (*ledger.Record, error) {
	confirm := func() (bool, error) {
		now, err := m.advance(ctx, h, ledger.Step{})
		return err == nil && now != nil && now.State == ledger.Committed && !now.Stored, err
	}
	written := 0
	for _, part := range record.Parts {
		c, err := m.find(part.Ref)
		if err != nil {
			return nil, err
		} else if c == nil || !part.Stores || !m.reaches(part) {
			continue
		}
		var items []ledger.Item
		for _, segment := range part.Segments {
			r, err := c.Transact(ctx, segment, request(ledger.Writes, h.Tx))
			if items = append(items, r.Items...); err != nil {
				return nil, err
			}
		}
		n, err := c.WriteAll(ctx, items, confirm)
		switch written += n; {
		case errors.Is(err, cache.ErrRejected) && written == 0: // the database has changed since the rehearsal, and nothing shows yet
			m.log.Warn("a store refused a transaction that it had accepted, which is rolled back", "cache", part.Name, "error", err)
			return m.advance(ctx, h, ledger.Step{From: ledger.Committed, To: ledger.Aborted})
		case errors.Is(err, cache.ErrRejected):
			m.log.Error("a store refused a transaction that another has committed", "cache", part.Name, "error", err)
		case err != nil:
			return nil, err
		}
	}
	return m.advance(ctx, h, ledger.Step{From: ledger.Committed, To: ledger.Committed, Stored: true})
}
