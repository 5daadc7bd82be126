package cache

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/gridform/gridform/runtime/internal/replica"
)

// Flags let an operation off a part of its work, or ask more of it. Package grid describes them.
type Flags uint16

// The flags.
const (
	LocalOnly Flags = 1 << iota
	SkipStore
	SkipLoad
	IgnoreReturnValue
	ZeroLockTimeout
	FailSilently
	ForceSync
	ForceAsync
	ForceWriteLock
	// AtPrimary, which only transactions use, reads the copy that a commit is checked against.
	AtPrimary
)

// ErrNotOwner refuses a LocalOnly write.
var ErrNotOwner = replica.ErrNotOwner

// Has reports whether any of some flags is set.
func (f Flags) Has(some Flags) bool { return f&some != 0 }

// Into sets the fields of a write that the flags stand for.
func (f Flags) Into(w *Write) {
	w.SkipStore = w.SkipStore || f.Has(SkipStore)
	w.SkipLoad = w.SkipLoad || f.Has(SkipLoad) || f.Has(IgnoreReturnValue) && w.If == Always && !w.Previous
	w.NoWait, w.External = w.NoWait || f.Has(ZeroLockTimeout), w.External || f.Has(LocalOnly)
	w.Sync, w.Async = w.Sync || f.Has(ForceSync), w.Async || f.Has(ForceAsync)
}

// Hides reports whether an error is one that FailSilently keeps from the caller: a fault of the moment, and none of its own.
func (f Flags) Hides(err error) bool {
	return f.Has(FailSilently) && slices.ContainsFunc([]error{ErrLocked, ErrTimeout, ErrUnavailable, ErrStore, ErrFull}, func(kind error) bool { return errors.Is(err, kind) })
}

// Flagged is a cache whose operations all have some flags.
type Flagged struct {
	cache *Cache
	flags Flags
}

// With returns the cache under some flags.
func (c *Cache) With(flags Flags) Flagged { return Flagged{c, flags} }

func (f Flagged) skipsLoad() bool { return f.flags.Has(SkipLoad) && f.cache.HasStores() }

// Get is that of [Cache].
func (f Flagged) Get(ctx context.Context, key, dst []byte) (e Entry, found bool, err error) {
	c := f.cache
	s, err := c.begin(ctx)
	switch {
	case err != nil:
		return Entry{Value: dst}, false, err
	case f.skipsLoad() && (c.spread == nil || f.flags.Has(LocalOnly)):
		e, found = c.data.Read(key, dst, c.spread == nil)
	case f.skipsLoad():
		e, found, err = c.spread.GetInMemory(ctx, key)
		e.Value = append(dst, e.Value...)
	case f.flags.Has(LocalOnly):
		e, found, err = c.Held().Get(ctx, key, dst)
	case f.flags.Has(AtPrimary) && c.spread != nil:
		start := c.stats.reads.start(s)
		if e, found, err = c.spread.GetAtPrimary(ctx, key, dst); err == nil {
			c.stats.reads.finish(s, start, found)
		}
	default:
		e, found, err = c.Get(ctx, key, dst)
	}
	if f.flags.Hides(err) {
		return Entry{Value: dst}, false, nil
	}
	return e, found, err
}

// Write is that of [Cache].
func (f Flagged) Write(ctx context.Context, key []byte, w Write) (Result, error) {
	return f.hushed(f.write(ctx, key, w))
}

func (f Flagged) hushed(r Result, err error) (Result, error) {
	if f.flags.Hides(err) {
		return Result{}, nil
	}
	return r, err
}

func (f Flagged) write(ctx context.Context, key []byte, w Write) (r Result, err error) {
	c := f.cache
	if f.flags.Into(&w); c.spread == nil || !f.flags.Has(LocalOnly) {
		return c.Write(ctx, key, w)
	}
	s, err := c.begin(ctx)
	if err != nil {
		return r, err
	}
	s.complete(&w)
	write := func() (r Result, err error) {
		err = c.spread.ChangeOwnCopy(key, func(nextVersion func() uint64) (err error) {
			if w.Quiet = true; c.HasStores() { // the cluster's listeners hear only of the cluster's entries
				r, err = c.writeThrough(ctx, key, w, nextVersion)
			} else {
				r, _, err = c.data.Apply(key, &w, nextVersion)
			}
			return err
		})
		return r, err
	}
	if s.rules != nil {
		return c.writeAlone(ctx, key, s.rules, write, w)
	}
	return write()
}

// Compute is that of [Cache].
func (f Flagged) Compute(ctx context.Context, key []byte, fn func(Entry, bool) (Write, bool)) (Result, error) {
	loud := Flagged{f.cache, f.flags &^ FailSilently} // a failure that was taken for a miss would be tried for ever
	return f.hushed(compute(ctx, key, func(ctx context.Context, key []byte) (Entry, bool, error) { return loud.Get(ctx, key, nil) }, loud.write, fn))
}

// All is that of [Cache].
func (f Flagged) All(ctx context.Context) iter.Seq2[Entry, error] {
	c := f.cache
	switch {
	case f.skipsLoad() && (c.spread == nil || f.flags.Has(LocalOnly)):
		return c.whileRunning(ctx, func(yield func(Entry, error) bool) { c.data.All()(func(e Entry) bool { return yield(e, nil) }) })
	case f.skipsLoad():
		return c.whileRunning(ctx, f.inMemories(ctx))
	case f.flags.Has(LocalOnly):
		return c.Held().All(ctx)
	}
	return c.All(ctx)
}

// inMemories yields the entries that their primaries have in memory.
func (f Flagged) inMemories(ctx context.Context) iter.Seq2[Entry, error] {
	c := f.cache
	return func(yield func(Entry, error) bool) {
		for e, err := range c.eachSegment(ctx, nil, c.spread.Segment) {
			found := true
			if err == nil && c.data.Backing().HasOwn() {
				_, found, err = c.spread.GetInMemory(ctx, e.Key)
			}
			if (found || err != nil) && !yield(e, err) || err != nil {
				return
			}
		}
	}
}

// Size is that of [Cache].
func (f Flagged) Size(ctx context.Context) (int, error) {
	switch {
	case f.skipsLoad():
		return Count(f.All(ctx))
	case f.flags.Has(LocalOnly):
		return f.cache.Held().Size(ctx)
	}
	return f.cache.Size(ctx)
}

// Count returns how many entries there are.
func Count(entries iter.Seq2[Entry, error]) (n int, _ error) {
	for _, err := range entries {
		if err != nil {
			return 0, err
		}
		n++
	}
	return n, nil
}

// Clear is that of [Cache]. If it is to spare other nodes or the stores, it removes key by key.
func (f Flagged) Clear(ctx context.Context) error {
	if !f.flags.Has(LocalOnly | SkipStore) {
		_, err := f.hushed(Result{}, f.cache.Clear(ctx))
		return err
	}
	for e, err := range f.All(ctx) {
		if err == nil {
			_, err = f.Write(ctx, e.Key, Write{Remove: true, Outside: true})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
