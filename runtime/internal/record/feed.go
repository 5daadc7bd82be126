package record

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// linger is how often a feed looks whether anyone still listens. Subscribing takes a call to
// every node, which a lock that is held only briefly should not pay each time.
const linger = 30 * time.Second

// Feed shares one subscription to a cache among the listeners to its keys, so that none of them queues another key's events.
type Feed struct {
	cache    *cache.Cache
	starting signal.Lock

	mu     sync.Mutex
	source *events.Queue // nil while there is no subscription
	hubs   map[string]*events.Hub
}

// NewFeed returns a feed that costs nothing until it has a listener.
func NewFeed(c *cache.Cache) *Feed {
	return &Feed{cache: c, starting: signal.NewLock(), hubs: map[string]*events.Hub{}}
}

// Listen returns a queue of a key's changes and of the gaps, which has every one after it returns. The caller must close it.
func (f *Feed) Listen(ctx context.Context, key string) (*events.Queue, error) {
	for {
		source, err := f.subscribe(ctx)
		if err == nil {
			err = source.Drain(ctx) // what has happened already is not for this listener
		}
		if err != nil {
			return nil, err
		}
		if q := f.open(source, key); q != nil {
			return q, nil
		}
	}
}

func (f *Feed) subscribe(ctx context.Context) (*events.Queue, error) {
	if err := f.starting.Acquire(ctx); err != nil {
		return nil, err
	}
	defer f.starting.Release()
	f.mu.Lock()
	source := f.source
	if f.mu.Unlock(); source != nil {
		return source, nil
	}
	source, err := f.cache.Listen(ctx, events.Options{Values: true})
	if err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.source = source
	go f.pump(source)
	return source, nil
}

// open returns nil if the subscription has ended meanwhile.
func (f *Feed) open(source *events.Queue, key string) *events.Queue {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.source != source {
		return nil
	}
	if f.hubs[key] == nil {
		f.hubs[key] = &events.Hub{}
	}
	return f.hubs[key].Open(events.Clustered, events.Options{Values: true})
}

// End ends the queues of some keys with an error.
func (f *Feed) End(ends func(key string) bool, why error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for key, hub := range f.hubs {
		if ends(key) {
			hub.End(why)
			delete(f.hubs, key)
		}
	}
}

func (f *Feed) pump(source *events.Queue) {
	defer source.Close()
	for wanted := true; wanted; {
		wanted = f.tidy(f.passOn(source))
	}
}

// passOn returns nil after a while, or why the subscription has ended.
func (f *Feed) passOn(source *events.Queue) error {
	ctx, cancel := context.WithTimeout(context.Background(), linger)
	defer cancel()
	for ctx.Err() == nil {
		batch, err := source.Next(ctx)
		if err != nil && !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
		f.mu.Lock()
		for _, e := range batch {
			if e.Kind == events.Gap {
				for _, hub := range f.hubs {
					hub.Publish(events.Clustered, e)
				}
			} else if hub := f.hubs[string(e.Key)]; hub != nil {
				hub.Publish(events.Clustered, e)
			}
		}
		f.mu.Unlock()
	}
	return nil
}

// tidy forgets the keys that nobody listens to, or after a failure all, and reports whether any are left.
func (f *Feed) tidy(failure error) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	maps.DeleteFunc(f.hubs, func(_ string, hub *events.Hub) bool {
		if failure != nil {
			hub.End(failure)
		}
		return !hub.Has(events.Clustered)
	})
	if len(f.hubs) == 0 {
		f.source = nil
	}
	return f.source != nil
}
