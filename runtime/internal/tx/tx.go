package tx

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// The limits of one transaction, in what it reads and writes.
const (
	MaxKeys  = 100_000
	MaxBytes = 64 << 20
)

// Tx is one transaction. It is safe for concurrent use, and does one thing at a time.
type Tx struct {
	ledger.Party
	manager *Manager
	began   time.Time
	// ctx ends with the transaction, and its cause says why.
	ctx      context.Context
	cancel   context.CancelCauseFunc
	waitsFor atomic.Pointer[ledger.Party]
	patience atomic.Int64 // the longest stop-timeout of its caches

	// turn is held for each operation, across the network, and guards what follows.
	turn     signal.Lock
	over     bool
	branches map[*cache.Cache]*branch
	touched  map[ledger.Place]bool // where it may have locks
	keys     int
	bytes    int
	// deadline is the earliest complete-timeout of its caches.
	deadline time.Time
	timer    *time.Timer
	unwatch  func() bool
	// handedOver is set on a client's branch whose outcome its XA manager will give.
	handedOver bool
}

// branch is a transaction's part in one cache, under the rules that it first met there.
type branch struct {
	*cache.Rules
	keys map[string]*keyState
}

// Begin starts a transaction, which is rolled back if ctx ends before it does.
func (m *Manager) Begin(ctx context.Context) (*Tx, error) { return m.begin(ctx, newID(time.Now())) }

func newID(began time.Time) ledger.ID {
	return ledger.ID(fmt.Sprintf("%016x%016x", began.UnixNano(), rand.Uint64()))
}

func (m *Manager) begin(ctx context.Context, id ledger.ID) (*Tx, error) {
	t := &Tx{
		Party: ledger.Party{Tx: id, Owner: m.cluster.Roster().Self}, manager: m, began: time.Now(), turn: signal.NewLock(),
		branches: map[*cache.Cache]*branch{}, touched: map[ledger.Place]bool{},
	}
	t.turn <- struct{}{}
	defer t.turn.Release()
	t.ctx, t.cancel = context.WithCancelCause(m.ctx)
	if err := m.register(t); err != nil {
		t.cancel(err)
		return nil, err
	}
	t.unwatch = context.AfterFunc(ctx, func() { t.end(context.Cause(ctx)) })
	return t, nil
}

// Run commits what fn does, unless it fails or panics. After a conflict it begins again, a hundred times at most.
func (m *Manager) Run(ctx context.Context, fn func(*Tx) error) (err error) {
	const attempts, longestPause = 100, 100 * time.Millisecond
	began := time.Now() // an attempt is as old as the first, and so comes to win its deadlocks
	for attempt, pause := 1, time.Millisecond; ; attempt, pause = attempt+1, min(2*pause, longestPause) {
		if err = m.runOnce(ctx, newID(began), fn); !errors.Is(err, ErrConflict) {
			return err
		}
		if attempt == attempts || !signal.Pause(ctx, rand.N(pause), nil) {
			return errors.Join(fmt.Errorf("after %d attempts: %w", attempt, err), ctx.Err())
		}
	}
}

func (m *Manager) runOnce(ctx context.Context, id ledger.ID, fn func(*Tx) error) error {
	t, err := m.begin(ctx, id)
	if err != nil {
		return err
	}
	defer t.Rollback()
	if err := fn(t); err != nil {
		return err
	}
	return t.Commit(ctx)
}

// Rollback drops the writes and the locks. It does nothing to a transaction that is over.
func (t *Tx) Rollback() { t.end(nil) }

// end interrupts what the transaction waits for, and rolls it back.
func (t *Tx) end(cause error) {
	t.cancel(rolledBack(cause))
	t.turn <- struct{}{}
	defer t.turn.Release()
	if !t.over && !t.handedOver {
		t.tally(ErrOver)
	}
	t.abandon(nil, cause)
}

func rolledBack(cause error) error {
	if cause == nil {
		return ErrOver
	}
	return fmt.Errorf("%w: it was rolled back, since %w", ErrOver, cause)
}

// abandon ends a transaction that nobody has been asked to commit, and that none will be. home may be nil. It needs the turn.
func (t *Tx) abandon(home *ledger.Place, cause error) {
	if t.over {
		return
	}
	t.close(rolledBack(cause))
	defer t.manager.unregister(t)
	_ = each(t.touched, func(at ledger.Place) error { // a segment that is missed asks in its own time
		q := request(ledger.Release, t.Tx)
		q.Forget = home != nil && at == *home
		_, err := t.manager.ask(t.manager.ctx, at, q)
		return err
	})
}

// close refuses whatever comes later. It needs the turn.
func (t *Tx) close(why error) {
	t.over = true
	t.cancel(why)
	if t.unwatch(); t.timer != nil {
		t.timer.Stop()
	}
}

// do runs one operation, under a context that ends with the transaction too.
func (t *Tx) do(ctx context.Context, fn func(context.Context) error) error {
	t.turn <- struct{}{}
	defer t.turn.Release()
	if t.ctx.Err() != nil {
		return context.Cause(t.ctx)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(t.ctx, func() { cancel(context.Cause(t.ctx)) })()
	err := fn(ctx)
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// enlist needs the turn.
func (t *Tx) enlist(c *cache.Cache) (*branch, error) {
	if b := t.branches[c]; b != nil {
		return b, nil
	}
	rules := c.Rules()
	switch {
	case c.Ledger() == nil:
		return nil, fmt.Errorf("%w: the cache %q has the transaction mode NONE", ErrRefused, c.Ref().Name)
	case rules == nil:
		return nil, cache.ErrStopped
	}
	t.patience.Store(max(t.patience.Load(), int64(rules.Stop)))
	if deadline := t.began.Add(rules.Complete); t.timer == nil || deadline.Before(t.deadline) {
		if t.timer != nil {
			t.timer.Stop()
		}
		t.deadline, t.timer = deadline, time.AfterFunc(time.Until(deadline), func() {
			t.end(fmt.Errorf("it was open for longer than the complete-timeout of %v", rules.Complete))
		})
	}
	t.branches[c] = &branch{rules, map[string]*keyState{}}
	return t.branches[c], nil
}

// grow counts what the transaction is about to keep. It needs the turn.
func (t *Tx) grow(keys, bytes int) error {
	if t.keys, t.bytes = t.keys+keys, t.bytes+bytes; t.keys > MaxKeys || t.bytes > MaxBytes {
		return fmt.Errorf("%w: it may have %d keys and %d bytes", ErrRefused, MaxKeys, MaxBytes)
	}
	return nil
}

// each runs fn for some places at once, and joins the errors.
func each(places map[ledger.Place]bool, fn func(ledger.Place) error) (all error) {
	const atOnce = 32
	var mu sync.Mutex
	var running sync.WaitGroup
	turns := make(chan struct{}, atOnce)
	for at := range places {
		if len(places) == 1 {
			return fn(at)
		}
		turns <- struct{}{}
		running.Go(func() {
			err := fn(at)
			<-turns
			mu.Lock()
			defer mu.Unlock()
			all = errors.Join(all, err)
		})
	}
	running.Wait()
	return all
}
