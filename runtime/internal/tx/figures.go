package tx

import (
	"errors"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
)

// Figures tell how transactions stand on one node.
type Figures struct {
	// Active are those that it runs.
	Active int
	// InDoubt are those that wait for an XA manager, and whose record it is the primary of. Oldest is when the first of them began.
	InDoubt int
	Oldest  time.Time
}

// Figures asks no other node.
func (m *Manager) Figures() (f Figures) {
	for _, c := range m.busyCaches() {
		for _, r := range c.Ledger().Find("") {
			if !c.Leads(r.Segment) {
				continue
			}
			if f.InDoubt++; f.InDoubt == 1 || r.Began < f.Oldest.UnixMilli() {
				f.Oldest = time.UnixMilli(r.Began)
			}
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	f.Active = len(m.active)
	return f
}

// tally counts a transaction in its caches, by the error that it ended with. It needs the turn.
func (t *Tx) tally(err error) {
	for c := range t.branches {
		if err == nil {
			c.Tally(cache.Commits)
		} else if !errors.Is(err, ErrInDoubt) {
			c.Tally(cache.Rollbacks)
		}
	}
}

// tally counts a transaction that an XA manager has ended, and not one that it only asks of again. after may be nil.
func (m *Manager) tally(before, after *ledger.Record) {
	if before.State != ledger.Prepared || after == nil || after.State < ledger.Committed {
		return
	}
	kind := cache.Rollbacks
	if after.State == ledger.Committed {
		kind = cache.Commits
	}
	for _, part := range after.Parts {
		if c, _ := m.caches.Find(part.Ref); c != nil { // or else it does not run here
			c.Tally(kind)
		}
	}
}
