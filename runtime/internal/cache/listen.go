package cache

import (
	"context"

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
