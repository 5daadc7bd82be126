package cache

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/local"
)

// Write applies w atomically.
func (c *Cache) Write(ctx context.Context, key []byte, w Write) (Result, error) {
	s, err := c.begin(ctx)
	if err != nil {
		return Result{}, err
	}
	counter := c.stats.of(w.Remove)
	start := counter.start(s)
	s.complete(&w)
	var r Result
	if s.rules == nil {
		r, err = c.write(ctx, key, &w)
	} else {
		r, err = c.writeAlone(ctx, key, s.rules, func() (Result, error) { return c.write(ctx, key, &w) }, w)
	}
	if err != nil {
		return Result{}, err
	}
	counter.finish(s, start, r.Applied)
	return r, nil
}

// complete fills in the cache's defaults.
func (s *settings) complete(w *Write) {
	w.Lifespan, w.MaxIdle = cmp.Or(w.Lifespan, s.lifespan), cmp.Or(w.MaxIdle, s.maxIdle)
}

func (c *Cache) write(ctx context.Context, key []byte, w *Write) (r Result, err error) {
	switch {
	case c.spread != nil:
		w.FromListener = c.data.Events.Has(events.Everyone) && events.IsWithin(ctx)
		return c.spread.Write(ctx, key, *w)
	case c.HasStores():
		r, err = c.writeThrough(ctx, key, *w, func() uint64 { return c.version.Add(1) })
	default:
		r, err = c.writeHere(ctx, key, w)
	}
	// Another node may have a key that this one lacks.
	if err == nil && c.invalidator != nil && !w.External && (r.Applied || w.Remove && w.If == Always) {
		c.Tally(Invalidations)
		if err := c.invalidator.Invalidate(ctx, append([]byte{}, key...), w); err != nil {
			return Result{}, err
		}
	}
	return r, err
}

// writeHere is a write to a cache that is not spread.
func (c *Cache) writeHere(ctx context.Context, key []byte, w *Write) (Result, error) {
	hub := &c.data.Events
	ordered := hub.Has(events.Everyone)
	if ordered {
		c.ordering.Lock()
	}
	r, meta, err := c.data.Apply(key, w, func() uint64 { return c.version.Add(1) })
	// A listener that came meanwhile may already have read the old entry.
	told := r.Applied && !w.Quiet && hub.Has(events.Everyone)
	if told {
		hub.Publish(events.Everyone, local.EventOf(Entry{Key: key, Value: w.Value, Meta: meta}, w.Remove, r))
	}
	if ordered {
		c.ordering.Unlock()
	}
	if told && !events.IsWithin(ctx) {
		err = hub.Await(ctx, events.Everyone)
	}
	return r, err
}

// writeThrough is writeHere for a cache with stores, where the key's turn keeps its events in order.
func (c *Cache) writeThrough(ctx context.Context, key []byte, w Write, nextVersion func() uint64) (Result, error) {
	hub := &c.data.Events
	r, err := c.data.WriteThrough(ctx, key, &w, nextVersion, func(r Result, meta container.Meta) {
		if !w.Quiet && hub.Has(events.Everyone) {
			hub.Publish(events.Everyone, local.EventOf(Entry{Key: key, Value: w.Value, Meta: meta}, w.Remove, r))
		}
	})
	if r.Applied && c.settings.Load() == nil { // the stores may have been given memory and their queues without it
		return Result{}, ErrStopped
	}
	if r.Applied && hub.Has(events.Everyone) && !events.IsWithin(ctx) {
		err = hub.Await(ctx, events.Everyone)
	}
	return r, err
}

// Compute applies the write that fn makes of the key's entry, as long as the
// entry is still the one that fn saw; otherwise it asks fn again. No lock is
// held while fn runs. If fn returns false, nothing is written. The write's
// condition is set here.
func (c *Cache) Compute(ctx context.Context, key []byte, fn func(old Entry, found bool) (Write, bool)) (Result, error) {
	return compute(ctx, key, c.Peek, c.Write, fn)
}

func compute(ctx context.Context, key []byte, peek func(context.Context, []byte) (Entry, bool, error),
	write func(context.Context, []byte, Write) (Result, error), fn func(Entry, bool) (Write, bool),
) (Result, error) {
	key = bytes.Clone(key) // fn may reuse the caller's buffer
	old, found, err := peek(ctx, key)
	for again := false; err == nil; again = true {
		w, ok := fn(old, found)
		if !ok || w.Remove && !found {
			return Result{}, nil
		}
		if w.If, w.Version = IfVersion, old.Version; !found {
			w.If = IfAbsent
		}
		// What this node reads may differ for good from what the write finds, as after LocalOnly. So the write is asked.
		w.Previous = w.Previous || again
		var r Result
		if r, err = write(ctx, key, w); err != nil || r.Applied {
			return r, err
		}
		if old, found = r.Previous, r.Existed; !w.Previous {
			old, found, err = peek(ctx, key)
		}
	}
	return Result{}, err
}

// Evict drops the key's entry from this node's memory, and reports whether there was one.
func (c *Cache) Evict(ctx context.Context, key []byte) (bool, error) {
	if _, err := c.begin(ctx); err != nil {
		return false, err
	}
	return c.data.Evict(key), nil
}

// Clear removes every entry. Those written meanwhile may stay.
func (c *Cache) Clear(ctx context.Context) error {
	if _, err := c.begin(ctx); err != nil {
		return err
	}
	if err := c.clearHeld(ctx); err != nil || !slices.ContainsFunc(c.queues(), func(q *backing.Queue) bool { return q.Shared && q.Writes }) {
		return err
	}
	if err := c.data.ClearShared(ctx); err != nil {
		return err
	}
	return c.clearHeld(ctx) // of what was loaded meanwhile
}

func (c *Cache) clearHeld(ctx context.Context) error {
	if c.spread != nil {
		return c.spread.Clear(ctx)
	}
	b := c.data.Backing()
	if b != nil {
		if err := cmp.Or(b.Ready(ctx), b.Err()); err != nil {
			return err
		}
	}
	c.ordering.Lock()
	for segment := range c.Segments() {
		if c.data.AnnounceClear(segment, events.Everyone); b != nil {
			c.data.DropSegment(segment)
		}
	}
	if b == nil {
		c.data.Clear()
	}
	c.ordering.Unlock()
	var err error
	if b != nil {
		err = b.Settle(ctx)
	}
	if err == nil && c.invalidator != nil {
		err = c.invalidator.Invalidate(ctx, nil, &Write{})
	}
	return err
}
