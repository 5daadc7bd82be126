package backing

import "sync/atomic"

// Figures tell how a store has been used since it was opened.
type Figures struct {
	// Loads found an entry and Misses did not. Writes are the changes that it took, and Errors the calls that failed.
	Loads, Misses, Writes, Errors uint64
	// Queued is how many changes it has yet to take.
	Queued int
}

type counts struct{ loads, misses, writes, errors atomic.Uint64 }

func (c *counts) loaded(found bool) {
	if found {
		c.loads.Add(1)
	} else {
		c.misses.Add(1)
	}
}

// Figures returns the current ones.
func (q *Queue) Figures() Figures {
	f := Figures{Loads: q.counts.loads.Load(), Misses: q.counts.misses.Load(), Writes: q.counts.writes.Load(), Errors: q.counts.errors.Load()}
	q.mu.Lock()
	defer q.mu.Unlock()
	f.Queued, _ = q.queued()
	return f
}
