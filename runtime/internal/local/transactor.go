package local

import (
	"context"
	"errors"
	"slices"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// HasTransactional reports whether a store takes each transaction's writes all or none. b may be nil.
func (b *Backing) HasTransactional() bool {
	return b != nil && slices.ContainsFunc(b.Queues, func(q *backing.Queue) bool { return q.Transactional })
}

// isFinal reports whether a write would fail however often it was tried.
func isFinal(err error) bool {
	return errors.Is(err, persistence.ErrRejected) || errors.Is(err, container.ErrTooLarge)
}

// WriteAll gives each transactional store a transaction's writes at once, as [persistence.Transactor] does.
// If confirm returns false, that store is left as it was. written counts those that were not.
func (s *Store) WriteAll(ctx context.Context, items []ledger.Item, confirm func() (bool, error)) (written int, err error) {
	var changes []persistence.Change
	for _, item := range items {
		if w := writeOf(item); item.Op != ledger.Lock && !item.SkipStore {
			e := Entry{Key: item.Key, Value: item.Value, Meta: s.metaOf(&w)}
			e.Version = 1 // until its primary writes it again, with its own
			changes = append(changes, s.changeOf(e, w.Remove))
		}
	}
	b := s.Backing()
	if err := b.Ready(ctx); err != nil {
		return 0, err
	}
	for _, q := range b.Queues {
		if q.Transactional && len(changes) > 0 {
			if done, err := q.WriteAll(ctx, changes, confirm); err != nil {
				return written, err
			} else if done {
				written++
			}
		}
	}
	return written, nil
}
