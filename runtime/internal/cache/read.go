package cache

import (
	"context"
	"iter"
	"slices"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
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
	if e, found, err = c.read(ctx, key, dst, true); err != nil {
		return e, false, err
	}
	c.stats.reads.finish(s, start, found)
	return e, found, nil
}

// Value is Get without the metadata, whose copying is much of the cost of a hit.
func (c *Cache) Value(ctx context.Context, key, dst []byte) ([]byte, bool, error) {
	if s, err := c.begin(ctx); err == nil && c.spread == nil && !s.statistics && !c.HasStores() {
		value, found := c.data.Value(key, dst)
		return value, found, nil
	}
	e, found, err := c.Get(ctx, key, dst)
	return e.Value, found, err
}

// Peek is like Get, but is neither counted nor a use of the entry.
func (c *Cache) Peek(ctx context.Context, key []byte) (e Entry, found bool, err error) {
	if _, err = c.begin(ctx); err != nil {
		return e, false, err
	}
	return c.read(ctx, key, nil, false)
}

func (c *Cache) read(ctx context.Context, key, dst []byte, use bool) (e Entry, found bool, err error) {
	if c.spread != nil {
		return c.spread.Get(ctx, key, dst, use)
	}
	if e, found = c.data.Read(key, dst, use); !found && c.HasStores() {
		return c.data.Fetch(ctx, key, dst, use)
	}
	return e, found, nil
}

// isOuter picks the stores that are no part of what any node holds. The node that is asked reads them itself.
func isOuter(q *backing.Queue) bool { return q.Shared && q.Reads }

// HasOuterStore reports whether some entries are in a store that may take a whole pass for each call of Segment.
func (c *Cache) HasOuterStore() bool { return slices.ContainsFunc(c.queues(), isOuter) }

// wholeOuter returns a store outside the nodes that has every entry, or nil. Beside a node's own store
// none is trusted to, since a restart may have cut its filling short.
func (c *Cache) wholeOuter() *backing.Queue {
	if b := c.data.Backing(); b != nil && !b.HasOwn() {
		return b.Whole(isOuter)
	}
	return nil
}

// liveIn yields those of a store's entries that are live. It does not hear of reads, so the cache is asked about any that seem idle.
func (c *Cache) liveIn(ctx context.Context, q *backing.Queue, entries iter.Seq2[persistence.Entry, error]) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		if err := c.awaitReady(ctx); err != nil {
			yield(Entry{}, err)
			return
		}
		for stored, err := range entries {
			e, live := c.data.EntryOf(c.data.Backing(), q, stored)
			if err == nil && !live && stored.MaxIdle >= 0 {
				e, live, err = c.read(ctx, stored.Key, nil, false)
				e.Key = stored.Key
			}
			if (live || err != nil) && !yield(e, err) || err != nil {
				return
			}
		}
	}
}

// countIn counts what liveIn would yield of a whole store.
func (c *Cache) countIn(ctx context.Context, q *backing.Queue) (int, error) {
	now := c.now()
	n, err := q.Count(ctx, nil, now)
	if err != nil || q.Bare {
		return n, err
	}
	inUse, err := Count(c.liveIn(ctx, q, q.Expired(ctx, now)))
	return n + inUse, err
}

// Size returns the number of entries that have not expired.
func (c *Cache) Size(ctx context.Context) (int, error) {
	if _, err := c.begin(ctx); err != nil {
		return 0, err
	}
	switch {
	case c.HasOuterStore():
		if q := c.wholeOuter(); q != nil && q.CanCount() && c.awaitReady(ctx) == nil {
			return c.countIn(ctx, q)
		}
		return Count(c.All(ctx))
	case c.spread != nil:
		return c.spread.Size(ctx)
	}
	return c.data.CountAll(ctx)
}

// All yields the entries, and then an error if it could not yield them all. An
// entry that is present throughout comes exactly once. The loop may use the cache.
func (c *Cache) All(ctx context.Context) iter.Seq2[Entry, error] { return c.Within(ctx, nil) }

// Segment is like All, for one segment.
func (c *Cache) Segment(ctx context.Context, segment int) iter.Seq2[Entry, error] {
	return c.Within(ctx, []int{segment})
}

// Within is like All, for some segments, which are sorted. nil stands for all.
func (c *Cache) Within(ctx context.Context, segments []int) iter.Seq2[Entry, error] {
	entries := c.eachSegment(ctx, segments, c.data.Entries)
	if c.spread != nil {
		entries = c.eachSegment(ctx, segments, c.spread.Segment)
	}
	if q := c.wholeOuter(); q != nil {
		entries = c.liveIn(ctx, q, q.Scan(ctx, segments))
	} else if c.HasOuterStore() {
		entries = c.data.Beyond(ctx, entries, segments, isOuter)
	}
	return c.whileRunning(ctx, entries)
}

func (c *Cache) eachSegment(ctx context.Context, segments []int, entries func(context.Context, int) iter.Seq2[Entry, error]) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for segment := range c.Segments() {
			if _, wanted := slices.BinarySearch(segments, segment); !wanted && segments != nil {
				continue
			}
			for e, err := range entries(ctx, segment) {
				if !yield(e, err) || err != nil {
					return
				}
			}
		}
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
