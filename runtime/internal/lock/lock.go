// Package lock keeps clustered locks in a cache, each in one entry that is changed by compare-and-set.
//
// A holder renews its lock every second (lease.go). The entry's owners free one that has gone
// unrenewed for longer than its holder trusts it (reap.go), so no failure detector has to be right.
package lock

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/record"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// The errors of a lock, besides those of a cache.
var (
	ErrNotFound = errors.New("no such lock")
	ErrLocked   = errors.New("the lock is held")
	ErrLost     = errors.New("the lock was lost")
)

// Table is one node's way to the locks of a cache. It is safe for concurrent use.
type Table struct {
	cache     *cache.Cache
	cluster   *cluster.Cluster
	now       func() time.Time
	feed      *record.Feed
	available atomic.Bool
	turns     sync.Map // of signal.Lock, by name: a node has one caller at a time in a lock's queue

	// ctx ends at Close, and holding, with every lease, at Resign already.
	ctx, holding  context.Context
	close, resign context.CancelCauseFunc
	// claims counts those that may still be in an entry.
	claims  atomic.Int64
	settled signal.Signal
}

// NewTable starts freeing the locks of lost holders, until Close.
func NewTable(c *cache.Cache, members *cluster.Cluster, now func() time.Time) *Table {
	t := &Table{cache: c, cluster: members, now: now, feed: record.NewFeed(c)}
	t.ctx, t.close = context.WithCancelCause(context.Background())
	t.holding, t.resign = context.WithCancelCause(t.ctx)
	if c.IsSpread() { // alone, a holder cannot be lost without its lock
		go t.reap()
	}
	return t
}

// Reconfigure says which locks are defined, and whether they are to be given out with no quorum.
func (t *Table) Reconfigure(defined map[string]bool, available bool) {
	t.available.Store(available)
	for name := range t.turns.Range {
		if !defined[name.(string)] {
			t.turns.Delete(name)
		}
	}
}

// Resign gives up this node's locks for good, and waits until others can have them or ctx ends.
func (t *Table) Resign(ctx context.Context) {
	t.resign(fmt.Errorf("%w: its node is stopping", ErrLost))
	_ = t.settled.Until(ctx, func() bool { return t.claims.Load() == 0 }) // the rest will lapse
}

// Close ends every lease, and leaves the entries as they are.
func (t *Table) Close() { t.close(fmt.Errorf("%w: %w", ErrLost, cache.ErrStopped)) }

// IsLocked reports whether anyone holds a lock.
func (t *Table) IsLocked(ctx context.Context, name string) (locked bool, err error) {
	err = t.change(ctx, name, func(s *state, _ bool) (outcome, error) {
		locked = s.claim != 0
		return unchanged, nil
	})
	return locked, named(name, err)
}

// ForceRelease frees a lock whoever holds it, and reports whether anyone did.
func (t *Table) ForceRelease(ctx context.Context, name string) (bool, error) {
	freed, err := t.freeIf(ctx, name, func(*state) bool { return true })
	return freed, named(name, err)
}

// Forget removes the entry of a lock that is no longer defined.
func (t *Table) Forget(ctx context.Context, name string) error {
	_, err := t.cache.Write(ctx, []byte(name), cache.Write{Remove: true})
	return err
}

func (t *Table) freeIf(ctx context.Context, name string, due func(*state) bool) (freed bool, err error) {
	err = t.change(ctx, name, func(s *state, _ bool) (outcome, error) {
		if freed = s.claim != 0 && due(s); !freed {
			return unchanged, nil
		}
		s.free()
		return announced, nil
	})
	return freed && err == nil, err
}

func named(name string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("lock %s: %w", configparse.Quote(name), err)
}
