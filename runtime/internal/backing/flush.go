package backing

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// flush gives the store one batch after another, for as long as there are any.
func (q *Queue) flush() {
	var room []persistence.Change
	for pause := time.Duration(0); ; {
		q.mu.Lock()
		q.gather()
		b, probing := q.next, q.failure != nil
		if q.next, q.flushing = nil, b; b == nil || q.ctx.Err() != nil {
			q.next, q.flushing, q.spare, q.running = b, nil, nil, false
			q.mu.Unlock()
			return
		}
		q.mu.Unlock()

		began := time.Now()
		room = slices.Grow(room, len(b.changes))
		err := q.attempt(b, probing, room)
		q.mu.Lock()
		q.expect(len(b.changes), began)
		if q.flushing, b.err = nil, q.note(err); err != nil {
			q.counts.errors.Add(1)
			q.requeue(b)
		} else if len(b.changes) <= largestCrowd { // emptying a large one would slow every small batch
			clear(b.changes)
			q.spare, b.changes = b.changes, nil
		}
		q.mu.Unlock()
		close(b.done)
		q.progressed.Notify()
		if pause = min(2*pause+50*time.Millisecond, time.Second); err == nil {
			pause = 0
		} else {
			signal.Pause(q.ctx, pause, nil)
		}
	}
}

// requeue puts a batch that failed beneath the next. It needs mu.
func (q *Queue) requeue(failed *batch) {
	b := q.pending()
	for key, c := range failed.changes {
		if _, later := b.changes[key]; !later && !b.clears(c.Segment) && failed.rejected[key] == nil {
			b.put(c)
		}
	}
	// Whoever clears a shared store is told of the failure, and others may write to it before it is back.
	if b.clearAll = b.clearAll || failed.clearAll && !q.Shared; b.cleared == nil {
		b.cleared = map[int]bool{}
	}
	maps.Copy(b.cleared, failed.cleared)
}

// note keeps whether the store is failing, and returns the error that callers get. It needs mu.
func (q *Queue) note(err error) error {
	switch {
	case err == nil && q.failure != nil:
		q.log.Info("store is available again")
	case err != nil && q.failure == nil && q.ctx.Err() == nil:
		q.log.Error("store is unavailable", "error", err)
	}
	q.failure, q.dropping = q.unavailable(err), q.dropping && err != nil
	return q.failure
}

func (q *Queue) unavailable(err error) error {
	if err == nil || errors.Is(err, persistence.ErrRejected) {
		return err
	}
	// The cause is only text, so that a timeout of the store's is not taken for the caller's.
	return fmt.Errorf("%w: %s: %s", ErrUnavailable, q.Name, err.Error())
}

func (q *Queue) ping(ctx context.Context) error {
	pinger, ok := q.store.(persistence.Pinger)
	if !ok {
		return nil
	}
	ctx, cancel := context.WithTimeoutCause(ctx, callTime, errNoAnswer)
	defer cancel()
	return pinger.Ping(ctx)
}

// attempt lists the changes in room.
func (q *Queue) attempt(b *batch, probing bool, room []persistence.Change) (err error) {
	if probing || len(b.changes) == 0 {
		err = q.ping(q.ctx)
	}
	if err == nil && probing && q.Shared && !q.IsBehind() {
		q.abandon(b)
	}
	if err == nil && b.clearAll {
		err = q.store.Clear(q.ctx, nil)
	} else if err == nil && len(b.cleared) > 0 {
		err = q.store.Clear(q.ctx, slices.Sorted(maps.Keys(b.cleared)))
	}
	all := slices.AppendSeq(room, maps.Values(b.changes))
	defer clear(all)
	for changes := range slices.Chunk(all, max(q.tuning.Load().Batch, 1)) {
		if err == nil {
			err = q.write(b, changes)
		}
	}
	return err
}

// abandon drops the changes that waited out a failure, if another node may have written their keys since.
func (q *Queue) abandon(b *batch) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for key, c := range b.changes {
		if !q.Leads(c.Segment) {
			b.reject(key, q.failure)
			b.drop(key)
		}
	}
}

// write finds the changes that the store rejects, so that they fail alone.
func (q *Queue) write(b *batch, changes []persistence.Change) error {
	ctx, cancel := context.WithTimeoutCause(q.ctx, callTime, errNoAnswer)
	err := q.store.Write(ctx, changes)
	switch cancel(); {
	case err == nil:
		q.counts.writes.Add(uint64(len(changes)))
		return nil
	case !errors.Is(err, persistence.ErrRejected):
		return err
	case errors.Is(err, ErrLater) && q.tuning.Load().Answered:
		return errors.New(err.Error()) // so that it is kept, as for a store that is down
	case len(changes) > 1:
		if err := q.write(b, changes[:len(changes)/2]); err != nil {
			return err
		}
		return q.write(b, changes[len(changes)/2:])
	}
	if b.rejected == nil {
		q.log.Warn("store rejected an entry", "error", err)
	}
	q.counts.errors.Add(1)
	b.reject(string(changes[0].Key), err)
	return nil
}

// checkLater needs mu. An empty batch is a ping, and is retried like any other.
func (q *Queue) checkLater() {
	if q.checker != nil {
		q.checker.Stop()
	}
	if _, can := q.store.(persistence.Pinger); can && q.open && q.tuning.Load().Check > 0 && q.ctx.Err() == nil {
		q.checker = time.AfterFunc(q.tuning.Load().Check, func() {
			q.mu.Lock()
			defer q.mu.Unlock()
			q.pending()
			q.wake()
			q.checkLater()
		})
	}
}
