package local

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// limit is the bound of a cache that refuses writes, where another would evict.
type limit struct {
	bounds atomic.Pointer[container.Bounds] // nil for none

	mu sync.Mutex
	// claimed is for what has been let in, and is not yet in memory or in the ledger.
	claimed ledger.Room
}

// SetLimit makes writes fail that would pass a bound. The store must have a ledger, unless b is nil.
func (s *Store) SetLimit(b *container.Bounds) { s.limit.bounds.Store(b) }

// growth returns what a write would add under a limit.
func (s *Store) growth(key []byte, w *Write) (r ledger.Room) {
	if s.limit.bounds.Load() == nil {
		return r
	}
	old, found := s.Read(key, nil, false)
	if found {
		r = ledger.Room{Count: -1, Bytes: -container.Cost(key, old.Value, old.Meta)}
	}
	switch {
	case !w.Applies(old, found) && s.Backing() == nil:
		return ledger.Room{}
	case w.Remove:
		return r
	}
	return r.Plus(1, ledger.Room{Count: 1, Bytes: container.Cost(key, w.Value, s.metaOf(w))})
}

// claim sets room aside until unclaim is called.
func (s *Store) claim(need ledger.Room) (unclaim func(), err error) {
	l, b := &s.limit, s.limit.bounds.Load()
	if need = (ledger.Room{Count: max(need.Count, 0), Bytes: max(need.Bytes, 0)}); b == nil || need == (ledger.Room{}) {
		return func() {}, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	_, prepared := s.Ledger.Load() // before memory, which a commit fills before it leaves the ledger
	total := ledger.Room{Count: int64(s.Len()), Bytes: s.Bytes()}.Plus(1, prepared).Plus(1, l.claimed).Plus(1, need)
	switch {
	case b.MaxCount > 0 && need.Count > 0 && total.Count > b.MaxCount:
		return nil, fmt.Errorf("%w: it may have %d entries on a node, and when-full is EXCEPTION", container.ErrFull, b.MaxCount)
	case b.MaxBytes > 0 && need.Bytes > 0 && total.Bytes > b.MaxBytes:
		return nil, fmt.Errorf("%w: it may have %d bytes on a node, and when-full is EXCEPTION", container.ErrFull, b.MaxBytes)
	}
	l.claimed = l.claimed.Plus(1, need)
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.claimed = l.claimed.Plus(-1, need)
	}, nil
}

// claimFor is claim for a write. A transaction's has had its room since the prepare.
func (s *Store) claimFor(key []byte, w *Write) (unclaim func(), err error) {
	if w.Tx != "" {
		return func() {}, nil
	}
	return s.claim(s.growth(key, w))
}

// keepLoaded puts a store's entry in memory, if there is room and it is still wanted. Otherwise it is served from the store.
func (s *Store) keepLoaded(e Entry, wanted func() bool) {
	cost := container.Cost(e.Key, e.Value, e.Meta)
	if s.Guard.Check(cost) != nil && !s.Displaces(cost) {
		return
	}
	s.Guard.Spend(cost)
	unclaim, err := s.claimFor(e.Key, &Write{Value: e.Value, Lifespan: e.Lifespan, MaxIdle: e.MaxIdle})
	if err != nil {
		return
	}
	defer unclaim()
	_ = s.Update(e.Key, func(_ Entry, found bool) ([]byte, container.Meta, container.Op) { // it may be too large
		if found || !wanted() {
			return nil, e.Meta, container.Keep
		}
		return e.Value, e.Meta, container.Store
	})
}
