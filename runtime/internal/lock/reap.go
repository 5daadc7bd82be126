package lock

import (
	"context"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// hold is a lock as its holder last wrote it.
type hold struct {
	name            string
	claim, renewals int64
}

// reap frees the locks whose holders are lost, among those that this node has a copy of. Backups
// watch too, so that the loss of the primary along with the holder does not start the wait again.
func (t *Table) reap() {
	var since map[hold]time.Time
	for signal.Pause(t.ctx, renewEvery, nil) {
		seen, members := map[hold]time.Time{}, t.cluster.Roster().Members
		var due []hold
		for e, err := range t.cache.Held().All(t.ctx) {
			if err != nil {
				return // the cache has stopped
			}
			s, err := decode(e.Value)
			if err != nil || s.claim == 0 {
				continue
			}
			h := hold{string(e.Key), s.claim, s.renewals}
			if seen[h] = since[h]; seen[h].IsZero() {
				seen[h] = time.Now()
			}
			if time.Since(seen[h]) >= leaseTime || slices.ContainsFunc(members, s.isSupersededBy) {
				due = append(due, h)
			}
		}
		since = seen
		t.freeAll(due)
	}
}

// isSupersededBy reports whether the holder's node has started again, and so its earlier run is surely over.
func (s *state) isSupersededBy(m raftmeta.Member) bool {
	return int64(m.Incarnation) > s.incarnation && numberOf(m.Holder) == s.node
}

func (t *Table) freeAll(due []hold) {
	for _, h := range due {
		ctx, cancel := context.WithTimeout(t.ctx, renewEvery)
		_, _ = t.freeIf(ctx, h.name, func(s *state) bool { return s.claim == h.claim && s.renewals == h.renewals }) // it is due again at the next look
		cancel()
	}
}
