package cache

import (
	"context"
	"iter"

	"github.com/gridform/gridform/runtime/internal/local"
)

// Get returns the key's entry, with its value appended to dst. It allocates
// nothing if dst has room. The entry's Key is not set.
func (c *Cache) Get(ctx context.Context, key, dst []byte) (e Entry, found bool, err error) {
	s, err := c.begin(ctx)
	if err != nil {
		return Entry{Value: dst}, false, err
	}
	start := c.stats.reads.start(s)
	if c.spread == nil {
		e, found = c.data.Read(key, dst, true)
	} else if e, found, err = c.spread.Get(ctx, key, dst, true); err != nil {
		return e, false, err
	}
	c.stats.reads.finish(s, start, found)
	return e, found, nil
}

// Peek is like Get, but is neither counted nor a use of the entry.
func (c *Cache) Peek(ctx context.Context, key []byte) (e Entry, found bool, err error) {
	if _, err = c.begin(ctx); err != nil {
		return e, false, err
	}
	if c.spread != nil {
		return c.spread.Get(ctx, key, nil, false)
	}
	e, found = c.data.Read(key, nil, false)
	return e, found, nil
}

// Size returns the number of entries that have not expired.
func (c *Cache) Size(ctx context.Context) (int, error) {
	if _, err := c.begin(ctx); err != nil {
		return 0, err
	}
	if c.spread != nil {
		return c.spread.Size(ctx)
	}
	return c.data.Len(), nil
}

// All yields the entries, and then an error if it could not yield them all. An
// entry that is present throughout comes exactly once. The loop may use the cache.
func (c *Cache) All(ctx context.Context) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for segment := range c.Segments() {
			for e, err := range c.Segment(ctx, segment) {
				if !yield(e, err) || err != nil {
					return
				}
			}
		}
	}
}

// Segment is like All, for one segment.
func (c *Cache) Segment(ctx context.Context, segment int) iter.Seq2[Entry, error] {
	if c.spread != nil {
		return c.whileRunning(ctx, c.spread.Segment(ctx, segment))
	}
	return c.whileRunning(ctx, infallible(c.data.Segment(segment)))
}

func infallible(entries iter.Seq[Entry]) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		entries(func(e Entry) bool { return yield(e, nil) })
	}
}

// whileRunning ends entries with an error if the cache stops or ctx ends, since they may then not be whole.
func (c *Cache) whileRunning(ctx context.Context, entries iter.Seq2[Entry, error]) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for e, err := range entries {
			if _, ended := c.begin(ctx); ended != nil {
				break
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
		if _, err := c.begin(ctx); err != nil {
			yield(Entry{}, err)
		}
	}
}

// Expires returns when an entry will expire if it is not used again, in Unix milliseconds, or -1.
func Expires(e Entry) int64 { return local.Expires(e) }
