package cache

import (
	"bytes"
	"cmp"
	"context"

	"github.com/gridform/gridform/runtime/internal/container"
)

// Condition is what must hold of a key for a write to apply.
type Condition uint8

// The conditions.
const (
	Always Condition = iota
	IfAbsent
	IfPresent
	IfVersion // the entry has Write.Version
)

// Write is a put or a removal of one key. It is plain data, so that it can be
// sent to the node that owns the key.
type Write struct {
	Value  []byte
	Remove bool
	If     Condition
	// Version is the one that IfVersion asks for.
	Version uint64
	// Lifespan and MaxIdle are milliseconds. Zero is the cache's default, and negative is never.
	Lifespan, MaxIdle int64
	// Stamp keeps the time of the write even if the entry cannot expire.
	Stamp bool
}

// Result is the outcome of a Write.
type Result struct {
	// Applied is false if the condition did not hold, or there was nothing to remove.
	Applied bool
	// Version is that of the entry that was stored.
	Version uint64
}

func (w *Write) allows(old Entry, found bool) bool {
	switch w.If {
	case IfAbsent:
		return !found
	case IfPresent:
		return found
	case IfVersion:
		return found && old.Version == w.Version
	default:
		return true
	}
}

// Write applies w atomically.
func (c *Cache) Write(ctx context.Context, key []byte, w Write) (Result, error) {
	s, err := c.begin(ctx)
	if err != nil {
		return Result{}, err
	}
	counter := &c.stats.stores
	if w.Remove {
		counter = &c.stats.removes
	}
	start := counter.start(s)
	meta := container.Meta{Lifespan: cmp.Or(w.Lifespan, s.lifespan), MaxIdle: cmp.Or(w.MaxIdle, s.maxIdle)}
	if w.Stamp {
		meta.Created = c.now().UnixMilli()
	}
	var r Result
	err = c.data.Update(key, func(old Entry, found bool) ([]byte, container.Meta, container.Op) {
		switch r.Applied = w.allows(old, found) && (found || !w.Remove); {
		case !r.Applied:
			return nil, meta, container.Keep
		case w.Remove:
			return nil, meta, container.Delete
		}
		// Drawn under the key's lock, so that a key's versions only rise.
		r.Version = c.version.Add(1)
		meta.Version = r.Version
		return w.Value, meta, container.Store
	})
	if err != nil {
		return Result{}, err
	}
	counter.finish(s, start, r.Applied)
	return r, nil
}

// Compute applies the write that fn makes of the key's entry, as long as the
// entry is still the one that fn saw; otherwise it asks fn again. No lock is
// held while fn runs. If fn returns false, nothing is written. The write's
// condition is set here.
func (c *Cache) Compute(ctx context.Context, key []byte, fn func(old Entry, found bool) (Write, bool)) (Result, error) {
	key = bytes.Clone(key) // fn may reuse the caller's buffer
	for {
		old, found, err := c.Peek(ctx, key)
		if err != nil {
			return Result{}, err
		}
		w, ok := fn(old, found)
		if !ok || w.Remove && !found {
			return Result{}, nil
		}
		if w.If, w.Version = IfVersion, old.Version; !found {
			w.If = IfAbsent
		}
		if r, err := c.Write(ctx, key, w); err != nil || r.Applied {
			return r, err
		}
	}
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
	_, err := c.begin(ctx)
	if err == nil {
		c.data.Clear()
	}
	return err
}
