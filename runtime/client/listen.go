package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// EventKind is what happened to an entry.
type EventKind string

// The kinds of event.
const (
	Created  EventKind = "created"
	Modified EventKind = "modified"
	Removed  EventKind = "removed"
	Expired  EventKind = "expired"
	// Gap has no key. It says that the listener has had to connect again, and may have missed events.
	Gap EventKind = "gap"
)

// Event is one change of a cache.
type Event struct {
	Kind EventKind
	Key  []byte
	// Version is that of an entry that was created or modified.
	Version uint64
}

// ListenOptions say what a listener hears. The zero value is each change in the cluster.
type ListenOptions struct {
	// CurrentState starts with a Created for each entry, and does so again after each Gap.
	CurrentState bool
}

// Listen calls fn with each change of the cache, one at a time, until ctx ends or the client is closed.
// It returns once the listener is in place, after any current state. The listener has a connection
// of its own, and goes on making a new one until a server takes it.
func (c *Cache) Listen(ctx context.Context, opts ListenOptions, fn func(Event)) error {
	client := c.router.client
	ctx, cancel := context.WithCancel(ctx)
	untie := context.AfterFunc(client.ctx, cancel)
	l := &listener{cache: c, opts: opts, fn: fn}
	err := l.attach(ctx)
	run := func() {
		defer untie()
		defer cancel()
		for attached := err == nil; attached; {
			_, _ = l.link.await(l.hear) // whatever ends it, a new connection is the cure
			l.detach()
			for l.gap = true; attached && l.attach(ctx) != nil; {
				attached = signal.Pause(ctx, 250*time.Millisecond, nil)
			}
		}
	}
	if err == nil && !client.start(run) {
		l.detach()
		err = ErrClosed
	}
	if err != nil {
		untie()
		cancel()
	}
	return err
}

type listener struct {
	cache  *Cache
	opts   ListenOptions
	fn     func(Event)
	link   link
	detach func()
	// gap is set until fn has been told. That comes only once the new listener is in place, so that what fn then reads is covered.
	gap bool
}

func (l *listener) attach(ctx context.Context) error {
	r := l.cache.router
	return r.each(ctx, nil, func(s *server) (again bool, err error) {
		if l.link, err = s.dial(ctx); err != nil {
			return true, err
		}
		conn := l.link.Conn
		untie := context.AfterFunc(ctx, func() { _ = conn.Close() })
		l.detach = func() { untie(); _ = conn.Close() }

		q := l.cache.request(wire.AddListener, wire.Request{Handle: []byte(rand.Text()), CurrentState: l.opts.CurrentState})
		q.Intelligence, conn.Limits.Idle = wire.Basic, r.client.opts.Timeout
		p, err := l.link.exchange(q, l.hear)
		if conn.Limits.Idle = 0; err == nil {
			err = refusalOf(s.address, &p)
		}
		if err != nil {
			l.detach()
			refusal, refused := errors.AsType[*ServerError](err)
			return !refused || refusal.isPassing(true), err
		}
		l.tellOfGap()
		return false, nil
	})
}

func (l *listener) tellOfGap() {
	if l.gap {
		l.gap = false
		l.fn(Event{Kind: Gap})
	}
}

func (l *listener) hear(e *wire.Event) {
	l.tellOfGap()
	l.fn(Event{[...]EventKind{Created, Modified, Removed, Expired}[e.Op-wire.EventCreated], bytes.Clone(e.Data), e.Version})
}
