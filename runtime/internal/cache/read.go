package cache

import (
	"context"
	"iter"
)

// Get returns the key's entry, with its value appended to dst. It allocates
// nothing if dst has room. The entry's Key is not set.
func (c *Cache) Get(ctx context.Context, key, dst []byte) (e Entry, found bool, err error) {
	s, err := c.begin(ctx)
	if err != nil {
		return Entry{Value: dst}, false, err
	}
	start := c.stats.reads.start(s)
	e.Value, e.Meta, found = c.data.Get(key, dst)
	c.stats.reads.finish(s, start, found)
	return e, found, nil
}

// Peek is like Get, but is neither counted nor a use of the entry.
func (c *Cache) Peek(ctx context.Context, key []byte) (e Entry, found bool, err error) {
	if _, err = c.begin(ctx); err == nil {
		e.Value, e.Meta, found = c.data.Peek(key, nil)
	}
	return e, found, err
}

// Size returns the number of entries that have not expired.
func (c *Cache) Size(ctx context.Context) (int, error) {
	if _, err := c.begin(ctx); err != nil {
		return 0, err
	}
	return c.data.Len(), nil
}

// All yields the entries, and then an error if it could not yield them all. An
// entry that is present throughout comes exactly once. The loop may use the cache.
func (c *Cache) All(ctx context.Context) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for e := range c.data.All() {
			if _, err := c.begin(ctx); err != nil {
				break
			}
			if !yield(e, nil) {
				return
			}
		}
		if _, err := c.begin(ctx); err != nil {
			yield(Entry{}, err)
		}
	}
}

// Expires returns when an entry will expire if it is not used again, in Unix milliseconds, or -1.
func Expires(e Entry) int64 {
	const never = 1 << 62
	at := int64(never)
	if e.Lifespan >= 0 {
		at = e.Created + min(e.Lifespan, never)
	}
	if e.MaxIdle >= 0 {
		at = min(at, e.LastUsed+min(e.MaxIdle, never))
	}
	if at >= never {
		return -1
	}
	return at
}
