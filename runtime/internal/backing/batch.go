package backing

import (
	"cmp"
	"context"
	"errors"

	"github.com/gridform/gridform/persistence"
)

// batch is applied in this order: the segments are cleared, and then the changes are made.
type batch struct {
	clearAll bool
	cleared  map[int]bool
	changes  map[string]persistence.Change
	bytes    int

	done     chan struct{} // closed after one attempt, which sets what follows
	err      error
	rejected map[string]error
}

func (b *batch) clears(segment int) bool { return b.clearAll || b.cleared[segment] }

func (b *batch) has(key []byte) (queued bool) {
	if b != nil {
		_, queued = b.changes[string(key)]
	}
	return queued
}

func (b *batch) put(c persistence.Change) (key string) {
	key = string(c.Key)
	old := b.changes[key]
	b.changes[key], b.bytes = c, b.bytes+len(c.Key)+len(c.Value)-len(old.Key)-len(old.Value)
	return key
}

func (b *batch) drop(key string) {
	b.bytes -= len(b.changes[key].Key) + len(b.changes[key].Value)
	delete(b.changes, key)
}

func (b *batch) reject(key string, why error) {
	if b.rejected == nil {
		b.rejected = map[string]error{}
	}
	b.rejected[key] = why
}

// forget drops the changes of some segments.
func (b *batch) forget(in func(segment int) bool) {
	for key, c := range b.changes {
		if in(c.Segment) {
			b.drop(key)
		}
	}
}

// Ticket is a change that was queued. The zero value is one that need not be waited for.
type Ticket struct {
	batch *batch
	key   string
	// alone is set if no earlier change of the key was queued, whose place it might take.
	alone bool
}

// Wait returns the outcome of the first attempt to make the change. After a failure it stays queued, unless the store rejected it.
func (t Ticket) Wait(ctx context.Context) error {
	if t.batch == nil {
		return nil
	}
	select {
	case <-t.batch.done:
		return cmp.Or(t.batch.err, t.batch.rejected[t.key])
	case <-ctx.Done():
		return ctx.Err()
	}
}

// ChangedNothing reports whether the store has rejected the change, and so is as if it had never been queued.
func (t Ticket) ChangedNothing() bool {
	if !t.alone {
		return false
	}
	select {
	case <-t.batch.done:
		return errors.Is(t.batch.rejected[t.key], persistence.ErrRejected)
	default:
		return false
	}
}
