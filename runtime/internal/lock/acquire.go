package lock

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/signal"
)

const (
	// lookEvery is how often a caller that waits looks at the lock, whatever it has heard.
	lookEvery = time.Second
	// rightOfWay is how long a free lock is kept for the first in its queue, whose node may be gone.
	rightOfWay = time.Second
	// maxQueue bounds the claims that dead nodes can leave. Beyond it, callers wait without a place.
	maxQueue = 1024
)

// claim is one call's attempt to get a lock and, if that succeeds, its hold.
type claim struct {
	table   *Table
	name    string
	number  int64
	changes *events.Queue
	// token is set once the lock is held, and confirmed is a time before the write that last said so.
	token     int64
	confirmed time.Time
	// stalled is the first in the queue of a free lock, as it has been since stalledSince.
	stalled      int64
	stalledSince time.Time
	// entered is set if the entry may have the claim.
	entered bool
}

// TryLock takes a lock if it is free, even if others wait for it, and otherwise fails with [ErrLocked].
func (t *Table) TryLock(ctx context.Context, name string) (*Lease, error) {
	return t.acquire(ctx, name, false)
}

// Lock waits for a lock. Nodes get it in the order in which they asked, and so do the callers on each.
func (t *Table) Lock(ctx context.Context, name string) (*Lease, error) {
	return t.acquire(ctx, name, true)
}

func (t *Table) acquire(parent context.Context, name string, waits bool) (*Lease, error) {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	defer context.AfterFunc(t.holding, cancel)()
	c := &claim{table: t, name: name, number: 1 + rand.Int64N(math.MaxInt64)}
	t.claims.Add(1)
	err := c.pursue(ctx, waits)
	if err == nil {
		return newLease(c), nil
	}
	go c.withdraw() //nolint:errcheck // what stays in the entry lapses
	switch {
	case parent.Err() != nil:
		err = parent.Err()
	case !t.cluster.Roster().Primitives.Locks[name]:
		err = ErrNotFound
	case t.holding.Err() != nil:
		err = cache.ErrStopped
	}
	return nil, named(name, err)
}

func (c *claim) pursue(ctx context.Context, waits bool) (err error) {
	if waits {
		turn, _ := c.table.turns.LoadOrStore(c.name, signal.NewLock())
		if err := turn.(signal.Lock).Acquire(ctx); err != nil {
			return err
		}
		defer turn.(signal.Lock).Release()
	}
	if c.changes, err = c.table.feed.Listen(ctx, c.name); err != nil {
		return err
	}
	for {
		if c.table.holding.Err() != nil || !c.table.cluster.Roster().Primitives.Locks[c.name] {
			return cache.ErrStopped
		}
		var again bool
		err := c.table.change(ctx, c.name, func(s *state, found bool) (o outcome, err error) {
			o, again, err = c.advance(ctx, s, found, waits)
			c.entered = c.entered || o != unchanged
			return o, err
		})
		switch {
		case err != nil:
			return err
		case c.token != 0 && time.Since(c.confirmed) < leaseUse/2:
			return nil
		case c.token != 0, again: // a write that took so long is renewed first
		case !waits:
			return ErrLocked
		default:
			c.await(ctx, time.Now().Add(lookEvery), func(e events.Event) bool {
				s, err := decode(e.Value)
				return err != nil || e.Kind == events.Removed || s.claim == 0
			})
		}
	}
}

// advance takes the next step towards the lock, and reports whether another can follow at once.
func (c *claim) advance(ctx context.Context, s *state, found, waits bool) (o outcome, again bool, err error) {
	if c.token = 0; s.claim != 0 {
		c.stalled = 0
	}
	switch free := s.claim == 0; {
	case !found: // the entry must be there before its era is drawn
		return quiet, true, nil
	case s.claim == c.number:
		s.renewals++
		c.token, c.confirmed = s.token, time.Now()
		return quiet, false, nil
	case free && (!waits || len(s.queue) == 0 || s.queue[0] == c.number):
		if s.token, err = c.table.tokenAfter(ctx, s.token); err != nil {
			return unchanged, false, err
		}
		self := c.table.cluster.Roster().Self
		s.claim, s.node, s.incarnation = c.number, numberOf(self), int64(self.Incarnation)
		s.leaveQueue(c.number)
		c.token, c.confirmed = s.token, time.Now()
		return quiet, false, nil
	case free && s.queue[0] != c.stalled:
		c.stalled, c.stalledSince = s.queue[0], time.Now()
	case free && time.Since(c.stalledSince) >= rightOfWay:
		s.leaveQueue(c.stalled)
		return announced, true, nil
	}
	if !waits || slices.Contains(s.queue, c.number) || len(s.queue) >= maxQueue {
		return unchanged, false, nil
	}
	s.queue = append(s.queue, c.number)
	return quiet, false, nil
}

// await returns at a time, or once an event that matters has come.
func (c *claim) await(ctx context.Context, until time.Time, matters func(events.Event) bool) {
	ctx, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	for ctx.Err() == nil {
		batch, err := c.changes.Next(ctx)
		if slices.ContainsFunc(batch, matters) {
			return
		}
		if err != nil {
			<-ctx.Done() // with no events, looking now and then will do
		}
	}
}

var errNotHeld = errors.New("the entry does not have the claim")

// withdraw is the end of every claim. It takes it out of the entry, wherever a write may have left it.
func (c *claim) withdraw() error {
	defer c.table.settled.Notify()
	defer c.table.claims.Add(-1)
	if c.changes != nil {
		c.changes.Close()
	}
	if !c.entered {
		return errNotHeld
	}
	return c.table.change(c.table.ctx, c.name, func(s *state, _ bool) (outcome, error) {
		if s.claim == c.number {
			s.free()
		} else if !s.leaveQueue(c.number) {
			return unchanged, errNotHeld
		}
		return announced, nil
	})
}
