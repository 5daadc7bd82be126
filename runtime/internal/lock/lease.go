package lock

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gridform/gridform/runtime/internal/events"
)

// All these times are on monotonic clocks.
const (
	renewEvery = time.Second
	// leaseTime is how long a lock must go unrenewed to be freed. It leaves room for the failover of the entry's primary.
	leaseTime = 10 * time.Second
	// The holder counts from before it renewed, and stops early in case its clock is slow.
	leaseUse = leaseTime * 9 / 10
)

var (
	errTaken  = fmt.Errorf("%w: it was released by force, removed or found lapsed", ErrLost)
	errLapsed = fmt.Errorf("%w: it could not be renewed for %v", ErrLost, leaseUse)
)

// Lease is one hold of a lock. It is safe for concurrent use.
type Lease struct {
	name   string
	token  uint64
	ctx    context.Context
	cancel context.CancelCauseFunc
	done   chan struct{}
	err    error // of giving the lock back
}

func newLease(c *claim) *Lease {
	l := &Lease{name: c.name, token: uint64(c.token), done: make(chan struct{})}
	l.ctx, l.cancel = context.WithCancelCause(c.table.holding)
	go func() {
		defer close(l.done)
		l.keep(c)
		l.err = c.withdraw()
	}()
	return l
}

// Token returns a number above that of every earlier hold of the lock.
func (l *Lease) Token() uint64 { return l.token }

// Context ends with the hold. Its cause is [ErrLost] unless that was by Unlock.
func (l *Lease) Context() context.Context { return l.ctx }

// Unlock gives the lock back, and goes on with that if ctx ends first. It fails with [ErrLost] if the hold had ended.
func (l *Lease) Unlock(ctx context.Context) error {
	if l.cancel(nil); errors.Is(context.Cause(l.ctx), ErrLost) {
		return named(l.name, context.Cause(l.ctx))
	}
	select {
	case <-l.done:
	case <-ctx.Done():
		return named(l.name, ctx.Err())
	}
	if errors.Is(l.err, errNotHeld) {
		return named(l.name, errTaken)
	}
	return named(l.name, l.err)
}

// keep renews the lock until the hold ends.
func (l *Lease) keep(c *claim) {
	lapse := time.AfterFunc(time.Until(c.confirmed.Add(leaseUse)), func() {
		if c.table.cache.IsSpread() {
			l.cancel(errLapsed)
		}
	})
	defer lapse.Stop()
	for {
		c.await(l.ctx, time.Now().Add(renewEvery), func(e events.Event) bool {
			s, err := decode(e.Value)
			return err != nil || e.Kind == events.Removed || s.token >= c.token
		})
		if l.ctx.Err() != nil {
			return
		}
		began := time.Now()
		switch err := c.table.change(l.ctx, c.name, c.renew); {
		case err == nil:
			lapse.Reset(time.Until(began.Add(leaseUse)))
		case errors.Is(err, errNotHeld):
			l.cancel(errTaken)
		}
	}
}

func (c *claim) renew(s *state, _ bool) (outcome, error) {
	if s.claim != c.number {
		return unchanged, errNotHeld
	}
	s.renewals++
	return quiet, nil
}
