// Package backing stands between a cache's memory and its stores.
//
// Every change of a store goes through its [Queue], in order, and is retried until
// it is taken. Reads look in the queue first, so a change counts as soon as it is
// queued. Write-through is then only waiting for the queue, and write-behind not waiting.
package backing

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// ErrUnavailable refuses what needs a store that is failing. A write that gets it has had no effect.
var ErrUnavailable = errors.New("a store is unavailable")

// ErrLater goes with persistence.ErrRejected if the store may take the entry at another time, as when it has room again.
var ErrLater = errors.New("for now")

var (
	errClosed   = errors.New("it is closed")
	errNoAnswer = errors.New("there was no answer within " + callTime.String())
)

// Tuning is what can change about a store while it runs.
type Tuning struct {
	Batch int
	// Behind is write-behind, and Silent its fail-silently.
	Behind, Silent bool
	// Answered is set if no client waits to hear that an entry was rejected.
	Answered bool
	// Limit is how many changes may wait before writers do.
	Limit int
	// Check is how often an idle store is pinged, or never if it is not positive.
	Check time.Duration
}

const (
	// maxQueuedBytes may wait for one store before writers do.
	maxQueuedBytes = 16 << 20
	// callTime bounds a load, a ping or one batch, so that a store which hangs is taken for unavailable.
	callTime = 30 * time.Second
)

// Queue is one store, with the changes that it has yet to take. It is safe for concurrent use.
type Queue struct {
	Traits
	store  persistence.Store
	log    *slog.Logger
	tuning atomic.Pointer[Tuning]
	counts counts
	// Skipped is set once a write has passed the store by.
	Skipped atomic.Bool
	// Fills counts the passes that have yet to give it the entries from before it was added, or passivation was turned off.
	Fills atomic.Int32
	// Leads reports whether this node alone writes a segment now. It is set before Open, and must not wait.
	Leads func(segment int) bool

	ctx        context.Context // ends at Close
	cancel     context.CancelFunc
	using      sync.WaitGroup // the flusher, and reads of the store
	progressed signal.Signal

	mu             sync.Mutex
	next, flushing *batch
	spare          map[string]persistence.Change // an earlier batch's, emptied, while the flusher runs
	open, running  bool                          // whether the flusher may run, and does
	failure        error
	crowd          crowd
	gathered       sync.Cond // wakes a flusher that waits for the crowd
	alarm, checker *time.Timer
	dropping, lost bool
}

// NewQueue takes a store over. It is sent nothing until Open.
func NewQueue(store persistence.Store, traits Traits, tuning Tuning, log *slog.Logger) *Queue {
	q := &Queue{Traits: traits, store: store, log: log.With("store", traits.Name)}
	q.gathered.L = &q.mu
	_, q.Bare = store.(persistence.Bare)
	q.ctx, q.cancel = context.WithCancel(context.Background())
	q.tuning.Store(&tuning)
	return q
}

// Open lets changes through to the store.
func (q *Queue) Open() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.open = true
	q.wake()
	q.checkLater()
}

// IsBehind reports whether writers do not wait for the store.
func (q *Queue) IsBehind() bool { return q.tuning.Load().Behind }

// IsFilling reports whether the store has yet to be given entries that the cache had before.
func (q *Queue) IsFilling() bool { return q.Fills.Load() > 0 }

// IsSilent reports whether writes go on while the store fails.
func (q *Queue) IsSilent() bool { return q.tuning.Load().Silent }

// Tune applies to later changes.
func (q *Queue) Tune(t Tuning) {
	if old := q.tuning.Swap(&t); old.Check != t.Check {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.checkLater()
	}
	q.progressed.Notify()
}

// pending returns the batch to add to. It needs mu, and wake must follow.
func (q *Queue) pending() *batch {
	if q.next == nil {
		q.next, q.spare = &batch{changes: q.spare, done: make(chan struct{})}, nil
		if q.next.changes == nil {
			q.next.changes = make(map[string]persistence.Change, q.crowd.size)
		}
	}
	return q.next
}

func (q *Queue) wake() {
	if q.open && !q.running && q.next != nil && q.ctx.Err() == nil {
		q.running = true
		q.using.Go(q.flush)
	}
}

// Put queues a change, whose bytes it keeps, in place of any earlier one of the key. It never waits.
// After Close, its ticket has failed.
func (q *Queue) Put(c persistence.Change) Ticket {
	t := q.tuning.Load()
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.ctx.Err() != nil {
		q.lost = true
		never := &batch{done: make(chan struct{}), err: q.unavailable(errClosed)}
		close(never.done)
		return Ticket{batch: never}
	}
	b := q.pending()
	replaces := b.has(c.Key)
	if t.Silent && q.failure != nil && q.isFull(t) && !replaces {
		if !q.dropping {
			q.log.Warn("the store's queue is full, and fail-silently drops the writes that follow")
		}
		q.dropping = true
		return Ticket{}
	}
	key := b.put(c)
	if len(b.changes) == q.crowd.size {
		q.gathered.Signal()
	}
	if q.wake(); t.Behind {
		return Ticket{}
	}
	return Ticket{b, key, !replaces && !q.flushing.has(c.Key)}
}

// Withdraw drops a key's change, if it is waiting for another attempt.
func (q *Queue) Withdraw(key []byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if b := q.next; b != nil {
		b.drop(string(key))
	}
}

// Clear queues the removal of a segment's entries or, if it is negative, of all.
func (q *Queue) Clear(segment int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	b := q.pending()
	if b.cleared == nil {
		b.cleared = map[int]bool{}
	}
	if b.clearAll = b.clearAll || segment < 0; segment >= 0 {
		b.cleared[segment] = true
	}
	b.forget(func(s int) bool { return segment < 0 || s == segment })
	q.wake()
}

// queued needs mu.
func (q *Queue) queued() (count, bytes int) {
	for _, b := range [...]*batch{q.next, q.flushing} {
		if b != nil {
			count, bytes = count+len(b.changes), bytes+b.bytes
		}
	}
	return count, bytes
}

func (q *Queue) isFull(t *Tuning) bool {
	count, bytes := q.queued()
	return count >= t.Limit || bytes >= maxQueuedBytes
}

// Err returns why the store is unavailable, or nil.
func (q *Queue) Err() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.failure
}

// Admit returns once there is room for a change. It fails at once if the store is failing, unless that is to be silent.
func (q *Queue) Admit(ctx context.Context) (err error) {
	return cmp.Or(q.progressed.Until(ctx, func() bool {
		t := q.tuning.Load()
		q.mu.Lock()
		defer q.mu.Unlock()
		if q.failure != nil && !t.Silent {
			err = q.failure
		}
		return q.failure != nil || !q.isFull(t)
	}), err)
}

// Flush returns once the store has what is queued now, or has failed to take it.
func (q *Queue) Flush(ctx context.Context) error {
	q.mu.Lock()
	b := cmp.Or(q.next, q.flushing)
	q.mu.Unlock()
	if b == nil {
		return nil
	}
	select {
	case <-b.done:
		return b.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// owes reports whether writes that have been answered are still queued.
func (q *Queue) owes() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	count, _ := q.queued()
	return q.IsBehind() && count > 0
}

// LeaveToOthers tells a shared store, before Close, that other nodes go on using it.
func (q *Queue) LeaveToOthers() {
	if store, ok := q.store.(interface{ LeaveToOthers() }); ok {
		store.LeaveToOthers()
	}
}

// Close gives the store what is queued, and closes it. What was written behind is tried for as long as ctx allows.
func (q *Queue) Close(ctx context.Context) error {
	q.mu.Lock()
	open := q.open
	q.mu.Unlock()
	var err error
	if open {
		err = q.Flush(ctx)
	}
	for err != nil && ctx.Err() == nil && q.owes() { // the flusher's pauses pace this
		err = q.Flush(ctx)
	}
	q.mu.Lock()
	q.cancel()
	q.checkLater()
	q.mu.Unlock()
	q.using.Wait()

	q.mu.Lock()
	defer q.mu.Unlock()
	q.failure = q.unavailable(errClosed)
	if b := q.next; b != nil {
		q.lost = q.lost || b.clearAll || len(b.cleared)+len(b.changes) > 0
		if b.err, q.next = q.failure, nil; err != nil && len(b.changes) > 0 {
			q.log.Error("changes never reached the store", "count", len(b.changes), "error", err)
		}
		close(b.done)
	}
	q.progressed.Notify()
	return q.store.Close()
}

// LostChanges reports, after Close, whether something never reached the store.
func (q *Queue) LostChanges() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.lost
}
