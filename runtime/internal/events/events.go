// Package events carries the changes of one cache, on one node, to those who listen.
// Writers only append to queues, so a listener holds none up unless it asks to.
package events

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// Kind is what happened.
type Kind uint8

// The kinds. Their numbers are part of the peer protocol.
const (
	Created Kind = iota + 1
	Modified
	Removed
	Expired
	Evicted // from this node's memory; only a local listener hears of it
	// Gap has no entry. It says that events may have been missed here, since a node was lost or could not be kept up with.
	Gap
)

func (k Kind) String() string {
	if names := [...]string{"created", "modified", "removed", "expired", "evicted", "gap"}; k >= Created && k <= Gap {
		return names[k-Created]
	}
	return fmt.Sprint("kind ", uint8(k))
}

// Event is one change. Listeners share its bytes, and must not change them.
type Event struct {
	Kind Kind
	// Entry is as it was stored or, for a key that has gone, as it last was. Its Value may be nil unless Options.Values is set.
	container.Entry
	// Previous is the value that Modified replaced, if Options.Values is set and it is known.
	Previous []byte
}

func (e *Event) size() int { return len(e.Key) + len(e.Value) + len(e.Previous) }

// Options say what a listener wants.
type Options struct {
	// Local asks for the changes of the entries that this node holds, as primary or backup, and not for the whole cluster's.
	Local bool
	// Sync makes a write wait until the listener has come back for more after its event.
	Sync bool
	// Values asks for values as well as keys.
	Values bool
}

// Audience is a set of kinds of queue.
type Audience uint8

// The kinds of queue.
const (
	Local     Audience = 1 << iota // listeners to this node's entries
	Clustered                      // this node's listeners to the whole cluster
	Feeds                          // other nodes that have such listeners
	Everyone  = Local | Clustered | Feeds
)

// How far a listener may fall behind. One event always fits.
const (
	MaxQueued      = 1 << 16
	MaxQueuedBytes = 32 << 20
)

// The errors that end a queue.
var (
	ErrTooSlow = fmt.Errorf("the listener was cut off, having fallen %d events or %d MiB behind", MaxQueued, MaxQueuedBytes>>20)
	ErrClosed  = errors.New("the listener is closed")
)

// Hub has a cache's queues. The zero value is ready to use.
type Hub struct {
	// Changed is notified when a queue comes or goes.
	Changed signal.Signal

	mu     sync.Mutex
	queues atomic.Pointer[[]*Queue]
	wanted atomic.Uint32 // the Audience that there is
	ended  error
}

// Has reports whether there is a queue in an audience. It is all that a write pays when there is none.
func (h *Hub) Has(a Audience) bool { return Audience(h.wanted.Load())&a != 0 }

func (h *Hub) all() []*Queue {
	if queues := h.queues.Load(); queues != nil {
		return *queues
	}
	return nil
}

// Wants returns what the queues of an audience want between them, and whether there are any.
func (h *Hub) Wants(a Audience) (all Options, some bool) {
	for _, q := range h.all() {
		if q.audience&a != 0 {
			opts := q.opts.Load()
			all.Sync, all.Values, some = all.Sync || opts.Sync, all.Values || opts.Values, true
		}
	}
	return all, some
}

// Open adds a queue to one audience.
func (h *Hub) Open(a Audience, opts Options) *Queue {
	q := &Queue{hub: h, audience: a}
	q.opts.Store(&opts)
	h.change(func(queues []*Queue) []*Queue {
		if q.err = h.ended; q.err != nil {
			return queues
		}
		return append(queues, q)
	})
	return q
}

func (h *Hub) change(edit func([]*Queue) []*Queue) {
	defer h.Changed.Notify()
	h.mu.Lock()
	defer h.mu.Unlock()
	queues, wanted := edit(slices.Clone(h.all())), Audience(0)
	for _, q := range queues {
		wanted |= q.audience
	}
	h.queues.Store(&queues)
	h.wanted.Store(uint32(wanted))
}

// End ends every queue, now and to come, with an error.
func (h *Hub) End(err error) {
	h.change(func(queues []*Queue) []*Queue {
		h.ended = err
		return queues
	})
	for _, q := range h.all() {
		q.end(err)
	}
}

// Publish queues an event, whose bytes it keeps. It never waits, so it may be called under any lock.
func (h *Hub) Publish(to Audience, e Event) {
	for _, q := range h.all() {
		if q.audience&to != 0 {
			q.add(e)
		}
	}
}

type listening struct{}

// Within marks the context of a listener's own work. What is written under it
// waits for no listener, or one that writes to its cache would wait for itself.
func Within(ctx context.Context) context.Context { return context.WithValue(ctx, listening{}, true) }

// IsWithin reports whether a context came from [Within].
func IsWithin(ctx context.Context) bool { return ctx.Value(listening{}) != nil }

// Await returns once the Sync queues of an audience are done with all that has been published.
func (h *Hub) Await(ctx context.Context, a Audience) error {
	for _, q := range h.all() {
		if q.audience&a != 0 && q.opts.Load().Sync {
			if err := q.Drain(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
