package realm

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
	"weak"

	"github.com/gridform/gridform/runtime/internal/security"
)

const (
	shortestTerm = time.Second
	// standardTerm is for a cache-lifespan that is zero, or has no end.
	standardTerm    = time.Minute
	renewalsAtATime = 16
)

// standing is what is known of a login, and until when.
type standing struct {
	identity *security.Identity
	// until is zero for no end.
	until time.Time
}

// inquiry asks another server about a login.
type inquiry func(context.Context) (standing, error)

// lease is a login that another server vouches for, a term at a time. It lapses while that server cannot be asked.
type lease struct {
	now      func() time.Time
	ask      inquiry
	standing atomic.Pointer[standing]
}

func (l *lease) Identity() *security.Identity {
	if s := l.standing.Load(); s != nil && l.now().Before(s.until) {
		return s.identity
	}
	return nil
}

// leases renews those that are in use. It holds them weakly, so one ends with the last connection that has it.
type leases struct {
	term time.Duration
	env  security.Env

	mu   sync.Mutex
	held map[sum]weak.Pointer[lease]
}

func newLeases(lifespan time.Duration, env security.Env) *leases {
	if lifespan <= 0 {
		lifespan = standardTerm
	}
	return &leases{term: max(lifespan, shortestTerm), env: env, held: map[sum]weak.Pointer[lease]{}}
}

// grant asks about a login. Logins with one key share a lease, and so cost one renewal.
func (ls *leases) grant(ctx context.Context, key sum, ask inquiry) (security.User, error) {
	s, err := ls.inquire(ctx, ask)
	if err != nil {
		return nil, err
	}
	ls.mu.Lock()
	defer ls.mu.Unlock()
	l := ls.held[key].Value()
	if l == nil || !l.extend(s) {
		l = &lease{now: ls.env.Now, ask: ask}
		l.standing.Store(&s)
		ls.held[key] = weak.Make(l)
	}
	return l, nil
}

// inquire counts the term from before the question, as the answer may be out of date when it comes.
func (ls *leases) inquire(ctx context.Context, ask inquiry) (standing, error) {
	end := ls.env.Now().Add(ls.term)
	s, err := ask(ctx)
	if s.until.IsZero() || s.until.After(end) {
		s.until = end
	}
	return s, down(err)
}

// extend fails once the lease has been revoked.
func (l *lease) extend(s standing) bool {
	for {
		old := l.standing.Load()
		if old == nil {
			return false
		}
		if l.standing.CompareAndSwap(old, &standing{unlessSame(old.identity, s.identity), s.until}) {
			return true
		}
	}
}

func (ls *leases) inUse() (all []*lease) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	for key, pointer := range ls.held {
		if l := pointer.Value(); l != nil && l.standing.Load() != nil {
			all = append(all, l)
		} else {
			delete(ls.held, key)
		}
	}
	return all
}

func (ls *leases) renew(ctx context.Context) {
	var wg sync.WaitGroup
	var warn sync.Once
	defer wg.Wait()
	turns := make(slots, renewalsAtATime)
	for _, l := range ls.inUse() {
		if turns.take(ctx) != nil {
			return
		}
		wg.Go(func() {
			defer turns.release()
			switch s, err := ls.inquire(ctx, l.ask); {
			case err == nil:
				l.extend(s)
			case errors.Is(err, security.ErrRefused):
				l.standing.Store(nil)
			case ctx.Err() == nil:
				warn.Do(func() {
					ls.env.Log.Warn("open logins cannot be checked again, and will lapse", "after", ls.term, "error", err)
				})
			}
		})
	}
}
