package counter

import (
	"context"

	"github.com/gridform/gridform/runtime/internal/events"
)

// Event is one update of a counter.
type Event struct {
	Old, New State
	// Gap has no states. It says that events may have been missed.
	Gap bool
}

// Listener has a counter's updates, whichever node made them. One goroutine takes them, and any may close it.
type Listener struct {
	*events.Queue
	version uint64 // of the last write that was told
}

// Listen returns a listener that has every update made after it returns. The caller must close it.
func (c Counter) Listen(ctx context.Context) (*Listener, error) {
	q, err := c.store.feed.Listen(ctx, c.identity().key())
	if err != nil {
		return nil, c.named(err)
	}
	return &Listener{Queue: q}, nil
}

// Next waits for events. Once the listener has ended, it returns why.
func (l *Listener) Next(ctx context.Context) (updates []Event, err error) {
	writes, err := l.Queue.Next(ctx)
	for _, w := range writes {
		if w.Kind == events.Gap {
			updates = append(updates, Event{Gap: true})
		}
		if w.Kind != events.Created && w.Kind != events.Modified || w.Version == l.version { // a new primary may repeat one
			continue
		}
		t, err := decode(w.Value)
		if l.version = w.Version; err != nil {
			return nil, err
		}
		for i, s := range t.states[1:] {
			updates = append(updates, Event{Old: t.states[i], New: s})
		}
	}
	return updates, err
}
