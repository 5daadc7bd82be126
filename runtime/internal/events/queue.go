package events

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// Queue is one listener's events. One goroutine takes them, and any may close it.
type Queue struct {
	hub      *Hub
	audience Audience
	opts     atomic.Pointer[Options]
	// arrived is for the taker, and progressed for those who wait for it.
	arrived, progressed signal.Signal

	mu      sync.Mutex
	waiting []Event
	bytes   int
	// These count the events that were added, taken, and done with.
	added, taken, done uint64
	err                error
}

// SetOptions changes what the queue wants.
func (q *Queue) SetOptions(opts Options) {
	q.opts.Store(&opts)
	q.progressed.Notify()
}

// Options returns what the queue wants.
func (q *Queue) Options() Options { return *q.opts.Load() }

func (q *Queue) add(e Event) {
	if !q.opts.Load().Values {
		e.Value, e.Previous = nil, nil
	}
	q.mu.Lock()
	full := len(q.waiting) >= MaxQueued || len(q.waiting) > 0 && q.bytes+e.size() > MaxQueuedBytes
	if full && q.audience == Feeds { // a node is not cut off, but told what it has missed
		q.waiting, q.bytes, full = []Event{{Kind: Gap}}, 0, false
	}
	if q.err == nil && !full {
		q.waiting, q.bytes, q.added = append(q.waiting, e), q.bytes+e.size(), q.added+1
	}
	q.mu.Unlock()
	if full {
		q.end(ErrTooSlow)
	}
	q.arrived.Notify()
}

// Next waits for events, and returns all that there are. Calling it again says
// that those are done with. Once the queue has ended, it returns why.
func (q *Queue) Next(ctx context.Context) (batch []Event, err error) {
	q.mu.Lock()
	q.done = q.taken
	q.mu.Unlock()
	q.progressed.Notify()
	if waitErr := q.arrived.Until(ctx, func() bool {
		q.mu.Lock()
		defer q.mu.Unlock()
		batch, err, q.waiting, q.bytes, q.taken = q.waiting, q.err, nil, 0, q.added
		return batch != nil || err != nil
	}); waitErr != nil {
		return nil, waitErr
	}
	return batch, err
}

// Drain returns once the taker is done with all that was added, or the queue has ended or stopped being Sync.
func (q *Queue) Drain(ctx context.Context) error {
	q.mu.Lock()
	target, sync := q.added, q.opts.Load().Sync
	q.mu.Unlock()
	return q.progressed.Until(ctx, func() bool {
		q.mu.Lock()
		defer q.mu.Unlock()
		return q.done >= target || q.err != nil || sync && !q.opts.Load().Sync
	})
}

// Err returns why the queue has ended, or nil.
func (q *Queue) Err() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.err
}

// AwaitEnd returns why the queue has ended, once it has or ctx does. It lets a taker that is stuck be interrupted.
func (q *Queue) AwaitEnd(ctx context.Context) error {
	if err := q.progressed.Until(ctx, func() bool { return q.Err() != nil }); err != nil {
		return err
	}
	return q.Err()
}

// Close ends the queue with [ErrClosed], and drops what is in it.
func (q *Queue) Close() { q.end(ErrClosed) }

func (q *Queue) end(err error) {
	q.mu.Lock()
	if q.err == nil {
		q.err, q.waiting = err, nil
	}
	q.mu.Unlock()
	q.hub.change(func(queues []*Queue) []*Queue {
		return slices.DeleteFunc(queues, func(other *Queue) bool { return other == q })
	})
	q.arrived.Notify()
	q.progressed.Notify()
}
