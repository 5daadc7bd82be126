package grid

import (
	"bytes"
	"context"
	"errors"

	"github.com/gridform/gridform/runtime/internal/events"
)

// ErrTooSlow ends a listener that has fallen 65,536 events or 32 MiB behind.
var ErrTooSlow = events.ErrTooSlow

// EventKind is what happened to an entry.
type EventKind uint8

// The kinds of event.
const (
	Created  = EventKind(events.Created)
	Modified = EventKind(events.Modified)
	Removed  = EventKind(events.Removed)
	Expired  = EventKind(events.Expired)
	// Evicted is heard only by a local listener.
	Evicted = EventKind(events.Evicted)
	// Gap has no entry. It says that events may have been missed, as when a node is lost.
	Gap = EventKind(events.Gap)
)

func (k EventKind) String() string { return events.Kind(k).String() }

// Event is one change of a cache.
type Event[K, V any] struct {
	Kind EventKind
	// Entry is as it was stored or, for a key that has gone, as it last was.
	Entry[K, V]
	// Previous is the value that Modified replaced.
	Previous V
}

// ListenOptions say what a listener hears. The zero value is each change in the cluster, once, with its values.
type ListenOptions struct {
	// Local hears only of the entries that this node holds, as primary or backup.
	Local bool
	// Sync holds each write back until the listener has returned from its event. It does
	// not hold back clear, expiry, a backup, or what is written with the listener's own context.
	Sync bool
	// KeysOnly leaves the values out, which spares sending and decoding them.
	KeysOnly bool
	// CurrentState starts with a Created for each entry. Changes made meanwhile follow, even if it showed them.
	CurrentState bool
}

// Listener is a function that is being told of events.
type Listener struct {
	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

func startListener(ctx context.Context, run func(context.Context) error) *Listener {
	ctx, cancel := context.WithCancel(ctx)
	l := &Listener{cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(l.done)
		defer cancel()
		if err := run(ctx); ctx.Err() == nil || !errors.Is(err, ctx.Err()) {
			l.err = err
		}
	}()
	return l
}

// Stop ends the listener, and does not wait for a call of its function to return.
func (l *Listener) Stop() { l.cancel() }

// Wait returns once the listener has ended. The error is nil after Stop or the end of
// its context; otherwise it is [ErrTooSlow], [ErrStopped], [ErrClosed] or a codec's.
func (l *Listener) Wait() error {
	<-l.done
	return l.err
}

// Listen calls fn with each change that is made after it returns, one at a time and in
// a goroutine of its own, until ctx ends. A key's events come in the order of its writes,
// except that around a change of its primary they may repeat or cross; Version tells.
func (c *Cache[K, V]) Listen(ctx context.Context, opts ListenOptions, fn func(context.Context, Event[K, V])) (*Listener, error) {
	q, err := c.cache.Listen(ctx, events.Options{Local: opts.Local, Sync: opts.Sync, Values: !opts.KeysOnly})
	if err != nil {
		return nil, err
	}
	return startListener(events.Within(ctx), func(ctx context.Context) error {
		defer q.Close()
		defer context.AfterFunc(ctx, q.Close)() // so that writers need not wait for fn
		for raw, err := range c.cache.Follow(ctx, q, opts.CurrentState) {
			var e Event[K, V]
			if err == nil {
				e, err = c.event(raw, opts.KeysOnly)
			}
			if err != nil {
				return err
			}
			fn(ctx, e)
		}
		return nil
	}), nil
}

// event copies what it decodes, since other listeners have the same bytes.
func (c *Cache[K, V]) event(raw events.Event, keysOnly bool) (e Event[K, V], err error) {
	if e.Kind = EventKind(raw.Kind); e.Kind == Gap {
		return e, nil
	}
	if e.Key, err = decode(c.keys, "key", bytes.Clone(raw.Key)); err != nil || keysOnly {
		e.Version = raw.Version
		return e, err
	}
	raw.Value = bytes.Clone(raw.Value)
	if e.Entry, err = c.entry(e.Key, raw.Entry); err == nil && len(raw.Previous) > 0 {
		e.Previous, err = decode(c.values, "value", bytes.Clone(raw.Previous))
	}
	return e, err
}
