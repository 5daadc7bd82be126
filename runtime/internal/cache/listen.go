package cache

import (
	"cmp"
	"context"
	"iter"

	"github.com/gridform/gridform/runtime/internal/events"
)

// Listen returns a queue of the cache's changes, which has every one made after it returns. The caller must close it.
func (c *Cache) Listen(ctx context.Context, opts events.Options) (*events.Queue, error) {
	if _, err := c.begin(ctx); err != nil {
		return nil, err
	}
	if opts.Local {
		return c.data.Events.Open(events.Local, opts), nil
	}
	q := c.data.Events.Open(events.Clustered, opts)
	if c.relay != nil {
		if err := c.relay.Subscribe(ctx); err != nil {
			q.Close()
			return nil, err
		}
	}
	return q, nil
}

// Follow yields the events of a queue from Listen, and then the error that ends them.
// With current, it starts with a Created for each entry.
func (c *Cache) Follow(ctx context.Context, q *events.Queue, current bool) iter.Seq2[events.Event, error] {
	return func(yield func(events.Event, error) bool) {
		var reader Reader = c
		if q.Options().Local {
			reader = c.Held()
		}
		if current {
			for e, err := range reader.All(ctx) {
				if !yield(events.Event{Kind: events.Created, Entry: e}, err) || err != nil {
					return
				}
			}
		}
		for {
			batch, err := q.Next(ctx)
			for i := 0; i < len(batch) && ctx.Err() == nil; i++ {
				if !yield(batch[i], nil) {
					return
				}
			}
			if err = cmp.Or(ctx.Err(), err); err != nil {
				yield(events.Event{}, err)
				return
			}
		}
	}
}
