package grid

import (
	"context"
	"iter"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// WriteOption sets the expiry of one entry, in place of the cache's.
type WriteOption struct{ lifespan, maxIdle int64 }

// Never is the lifespan or max-idle of an entry that does not expire.
const Never time.Duration = -1

// Lifespan removes the entry that long after it is written. Zero leaves it to the cache.
func Lifespan(d time.Duration) WriteOption { return WriteOption{lifespan: millis(d)} }

// MaxIdle removes the entry that long after it was last used. Zero leaves it to the cache.
func MaxIdle(d time.Duration) WriteOption { return WriteOption{maxIdle: millis(d)} }

// millis rounds up, so that a short time does not become the default.
func millis(d time.Duration) int64 {
	if d < 0 {
		return -1
	}
	return d.Milliseconds() + int64(min(d%time.Millisecond, 1))
}

func (c *Cache[K, V]) storing(value V, opts []WriteOption) (w cache.Write, err error) {
	for _, o := range opts {
		if o.lifespan != 0 {
			w.Lifespan = o.lifespan
		}
		if o.maxIdle != 0 {
			w.MaxIdle = o.maxIdle
		}
	}
	w.Value, err = encode(c.values, "value", value)
	return w, err
}

func (c *Cache[K, V]) store(ctx context.Context, key K, value V, when cache.Condition, version uint64, opts []WriteOption) (bool, error) {
	w, err := c.storing(value, opts)
	if err != nil {
		return false, err
	}
	w.If, w.Version = when, version
	return c.write(ctx, key, w)
}

func (c *Cache[K, V]) write(ctx context.Context, key K, w cache.Write) (bool, error) {
	k, err := encode(c.keys, "key", key)
	if err != nil {
		return false, err
	}
	var result cache.Result
	if c.manner == (manner{}) {
		result, err = c.cache.Write(ctx, k, w)
	} else {
		result, err = c.operations().Write(ctx, k, w)
	}
	return result.Applied, err
}

// Put stores a value.
func (c *Cache[K, V]) Put(ctx context.Context, key K, value V, opts ...WriteOption) error {
	_, err := c.store(ctx, key, value, cache.Always, 0, opts)
	return err
}

// PutAll stores each value, as from maps.All. It is not atomic: after an error, those before it stay.
func (c *Cache[K, V]) PutAll(ctx context.Context, entries iter.Seq2[K, V], opts ...WriteOption) error {
	for key, value := range entries {
		if err := c.Put(ctx, key, value, opts...); err != nil {
			return err
		}
	}
	return nil
}

// PutIfAbsent stores a value if the key has none, and reports whether it did.
func (c *Cache[K, V]) PutIfAbsent(ctx context.Context, key K, value V, opts ...WriteOption) (bool, error) {
	return c.store(ctx, key, value, cache.IfAbsent, 0, opts)
}

// Replace stores a value if the key has one, and reports whether it did.
func (c *Cache[K, V]) Replace(ctx context.Context, key K, value V, opts ...WriteOption) (bool, error) {
	return c.store(ctx, key, value, cache.IfPresent, 0, opts)
}

// ReplaceIfVersion stores a value if the key's entry has that version, and reports whether it did.
func (c *Cache[K, V]) ReplaceIfVersion(ctx context.Context, key K, value V, version uint64, opts ...WriteOption) (bool, error) {
	return c.store(ctx, key, value, cache.IfVersion, version, opts)
}

// Remove deletes the key's entry, and reports whether there was one.
func (c *Cache[K, V]) Remove(ctx context.Context, key K) (bool, error) {
	return c.write(ctx, key, cache.Write{Remove: true})
}

// RemoveIfVersion deletes the key's entry if it has that version, and reports whether it did.
func (c *Cache[K, V]) RemoveIfVersion(ctx context.Context, key K, version uint64) (bool, error) {
	return c.write(ctx, key, cache.Write{Remove: true, If: cache.IfVersion, Version: version})
}

// Outcome is what the function of [Cache.Compute] wants done.
type Outcome uint8

// The outcomes.
const (
	Keep   Outcome = iota // change nothing
	Store                 // store the value that is returned
	Delete                // remove the entry
)

// Compute changes a key's entry atomically, by a function of its value, and
// returns the value that the function gave. The function holds no lock and may
// use the cache, but runs again if the entry changes meanwhile.
func (c *Cache[K, V]) Compute(ctx context.Context, key K, fn func(old V, found bool) (V, Outcome), opts ...WriteOption) (value V, err error) {
	k, err := encode(c.keys, "key", key)
	if err != nil {
		return value, err
	}
	var codecErr error
	_, err = c.operations().Compute(ctx, k, func(e cache.Entry, found bool) (w cache.Write, ok bool) {
		var old V
		if found {
			if old, codecErr = decode(c.values, "value", e.Value); codecErr != nil {
				return w, false
			}
		}
		var outcome Outcome
		if value, outcome = fn(old, found); outcome != Store {
			return cache.Write{Remove: true}, outcome == Delete
		}
		w, codecErr = c.storing(value, opts)
		return w, codecErr == nil
	})
	if codecErr != nil {
		err = codecErr
	}
	return value, err
}

// Evict drops the key's entry from memory as a bound would, and reports whether there was one.
func (c *Cache[K, V]) Evict(ctx context.Context, key K) (bool, error) {
	k, err := encode(c.keys, "key", key)
	if err != nil {
		return false, err
	}
	return c.cache.Evict(ctx, k)
}

// Clear removes every entry. Those written meanwhile may stay.
func (c *Cache[K, V]) Clear(ctx context.Context) error { return c.operations().Clear(ctx) }
