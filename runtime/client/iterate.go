package client

import (
	"context"
	"errors"
	"iter"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/keyhash"
)

// All yields the entries in no particular order, and ends after yielding an error. If
// its server fails, another goes on with the segments that are left. The loop may use the cache.
func (c *Cache) All(ctx context.Context) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		it := iteration{cache: c, seen: map[int]map[string]bool{}}
		err := c.router.each(ctx, nil, func(s *server) (bool, error) {
			err := it.runOn(ctx, s, yield)
			if refusal, refused := errors.AsType[*ServerError](err); refused && !refusal.isPassing(true) {
				return false, err
			}
			return !it.begun || it.segments > 0, err
		})
		if err != nil {
			yield(Entry{}, err)
		}
	}
}

type iteration struct {
	cache    *Cache
	begun    bool // it has yielded something
	segments int  // 0 if they are not known, and then it cannot go on elsewhere
	finished wire.Bits
	// seen has the keys that have come, by the segments that have not finished.
	seen map[int]map[string]bool
}

func (it *iteration) runOn(ctx context.Context, s *server, yield func(Entry, error) bool) error {
	const batch = 512
	k, err := s.connection(ctx)
	if err != nil {
		return err
	}
	c, start := it.cache, wire.Request{Count: batch, WithMeta: true}
	for segment := range it.segments {
		if !it.finished.Has(segment) {
			start.Segments = start.Segments.With(segment)
		}
	}
	if it.segments > 0 && start.Segments == nil {
		return nil
	}
	p, err := c.router.on(ctx, k, c.request(wire.IterationStart, start))
	if err != nil {
		return err
	}
	handle := wire.Request{Handle: p.Value}
	if !it.begun {
		it.segments = len(c.router.topology.Load().owners)
	}
	// The server would otherwise hold it until it lapses.
	defer func() { _, _ = c.router.on(context.WithoutCancel(ctx), k, c.request(wire.IterationEnd, handle)) }()
	for {
		switch p, err = c.router.on(ctx, k, c.request(wire.IterationNext, handle)); {
		case err != nil:
			return err
		case p.Status == wire.InvalidIteration:
			return errors.New(s.address + " has dropped the iteration")
		case len(p.Entries) == 0:
			return nil
		}
		for _, e := range p.Entries {
			if it.begun = true; it.isNew(e.Key) && !yield(entryOf(e.Key, e.Value, e.Meta), nil) {
				return nil
			}
		}
		for segment := range it.segments {
			if p.Finished.Has(segment) {
				it.finished = it.finished.With(segment)
				delete(it.seen, segment)
			}
		}
	}
}

func (it *iteration) isNew(key []byte) bool {
	if it.segments == 0 {
		return true
	}
	segment := keyhash.Segment(key, it.segments)
	if it.seen[segment] == nil {
		it.seen[segment] = map[string]bool{}
	}
	repeat := it.seen[segment][string(key)]
	it.seen[segment][string(key)] = true
	return !repeat
}
