package tx

import (
	"context"
	"errors"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// storing asks for one cache's writes to be given to its transactional stores.
type storing struct {
	homed
	Part ledger.Part `json:"part"`
}

type stored struct {
	// Written counts the stores that took them, and Rejection is why one did not.
	Written   int    `json:"written,omitempty"`
	Rejection string `json:"rejection,omitempty"`
}

const methodStore cluster.Method[storing, stored] = "store-transaction"

// store gives transactional stores their writes, before any segment makes them and releases its locks.
func (m *Manager) store(ctx context.Context, h homed, record *ledger.Record) (*ledger.Record, error) {
	written := 0
	for _, part := range record.Parts {
		var s stored
		var err error
		switch {
		case !part.Stores:
		case m.reaches(part):
			s, err = m.storeHere(ctx, storing{h, part})
		case m.isUp(part.Node): // or else it writes them key by key when it is back, and the other caches do not wait for that
			s, err = methodStore.Call(ctx, m.cluster, part.Node, storing{h, part})
		}
		switch written += s.Written; {
		case err != nil:
			return nil, err
		case s.Rejection != "" && written == 0: // the database has changed since the rehearsal, and nothing shows yet
			m.log.Warn("a store refused a transaction that it had accepted, which is rolled back", "cache", part.Name, "error", s.Rejection)
			return m.advance(ctx, h, ledger.Step{From: ledger.Committed, To: ledger.Aborted})
		case s.Rejection != "":
			m.log.Error("a store refused a transaction that another has committed", "cache", part.Name, "error", s.Rejection)
		}
	}
	return m.advance(ctx, h, ledger.Step{From: ledger.Committed, To: ledger.Committed, Stored: true})
}

// storeHere never overwrites a later write: a node that is late finds the record moved on, while it holds the rows.
func (m *Manager) storeHere(ctx context.Context, q storing) (s stored, _ error) {
	c, err := m.caches.Find(q.Part.Ref)
	if c == nil {
		return s, err
	}
	var items []ledger.Item
	for _, segment := range q.Part.Segments {
		r, err := c.Transact(ctx, segment, request(ledger.Writes, q.Tx))
		if items = append(items, r.Items...); err != nil {
			return s, err
		}
	}
	s.Written, err = c.WriteAll(ctx, items, func() (bool, error) {
		now, err := m.advance(ctx, q.homed, ledger.Step{})
		return err == nil && now != nil && now.State == ledger.Committed && !now.Stored, err
	})
	if errors.Is(err, cache.ErrRejected) {
		s.Rejection, err = err.Error(), nil
	}
	return s, err
}
