package local

import (
	"context"
	"iter"
	"slices"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
)

// This file has the passes over many entries of a cache with stores.

// Entries yields what this node holds of a segment, in memory and in its own stores,
// and then an error if it could not yield it all. One that is there throughout comes exactly once.
func (s *Store) Entries(ctx context.Context, segment int) iter.Seq2[Entry, error] {
	if !s.Backing().HasOwn() {
		return s.inMemory(segment)
	}
	return s.Beyond(ctx, s.inMemory(segment), []int{segment}, (*backing.Queue).IsOwn)
}

func (s *Store) inMemory(segment int) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		s.Segment(segment)(func(e Entry) bool { return yield(e, nil) })
	}
}

// Beyond yields some entries, and then those of other keys in some stores. Memory
// must come first: what is evicted meanwhile is then found in a store.
func (s *Store) Beyond(ctx context.Context, first iter.Seq2[Entry, error], segments []int, from func(*backing.Queue) bool) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		b, seen := s.Backing(), map[string]bool{}
		if err := b.Ready(ctx); err != nil {
			yield(Entry{}, err)
			return
		}
		for e, err := range first {
			if seen[string(e.Key)] = true; !yield(e, err) || err != nil {
				return
			}
		}
		if b.isAhead() {
			s.Reap() // memory passes over what has expired, and a store may have an earlier value of it
		}
		queues := slices.DeleteFunc(slices.Clone(b.Queues), func(q *backing.Queue) bool { return !from(q) })
		for i, q := range queues {
			for stored, err := range q.Scan(ctx, segments) {
				e, live := s.EntryOf(b, q, stored)
				if err != nil || live && !seen[string(e.Key)] {
					if !yield(e, err) || err != nil {
						return
					}
				}
				if i < len(queues)-1 {
					seen[string(e.Key)] = true
				}
			}
		}
	}
}

// Whole returns the store that has every entry, if it is the only one of a kind, or nil.
func (b *Backing) Whole(kind func(*backing.Queue) bool) *backing.Queue {
	queues := slices.DeleteFunc(slices.Clone(b.Queues), func(q *backing.Queue) bool { return !kind(q) })
	if len(queues) != 1 || b.Passivation || queues[0].IsFilling() || !queues[0].Writes || queues[0].Skipped.Load() || queues[0].IsBehind() {
		return nil
	}
	return queues[0]
}

// Count returns the number of entries that Entries would yield. Memory must have been reaped.
func (s *Store) Count(ctx context.Context, segment int) (n int, err error) {
	b := s.Backing()
	if !b.HasOwn() {
		return s.SegmentLen(segment), nil
	}
	// A store does not know that an entry with a max-idle has been kept alive in memory.
	if q := b.Whole((*backing.Queue).IsOwn); q != nil && !s.HasMortals() && b.Ready(ctx) == nil {
		return q.Count(ctx, []int{segment}, s.Now())
	}
	for _, err := range s.Entries(ctx, segment) {
		if err != nil {
			return 0, err
		}
		n++
	}
	return n, nil
}

// CountAll is like Count, for every segment.
func (s *Store) CountAll(ctx context.Context) (int, error) {
	total := s.Len()
	if !s.Backing().HasOwn() {
		return total, nil
	}
	total = 0
	for segment := range s.Segments() {
		n, err := s.Count(ctx, segment)
		if total += n; err != nil {
			return 0, err
		}
	}
	return total, nil
}

// ClearShared empties the stores that all nodes write to.
func (s *Store) ClearShared(ctx context.Context) error {
	b := s.Backing()
	for _, q := range b.Queues {
		if q.Shared && q.Writes {
			if err := q.Admit(ctx); err != nil {
				return err
			}
			s.keys.ChangeSegment(-1, func() { q.Clear(-1) })
			if err := q.Flush(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// Sweep removes from the stores the entries that expired while they were not in memory.
func (s *Store) Sweep(ctx context.Context) error {
	b, now := s.Backing(), s.Now()
	for _, q := range slices.Backward(b.Queues) { // so that the first store to have an entry tells of its end
		if q.Bare || !q.Writes || !q.Reads {
			continue
		}
		for stored, err := range q.Expired(ctx, now) {
			if err == nil && (!q.Shared || s.leads(stored.Segment)) {
				e, _ := s.EntryOf(b, q, stored)
				err = s.sweepOne(ctx, q, e)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Store) sweepOne(ctx context.Context, q *backing.Queue, e Entry) error {
	if err := q.Admit(ctx); err != nil {
		return err
	}
	segment := s.SegmentOf(e.Key)
	hold, err := s.keys.Hold(ctx, segment, e.Key)
	if err != nil {
		return err
	}
	defer hold.Release()
	held, inMemory := s.Read(e.Key, nil, false)
	stored, found, err := q.Load(ctx, segment, e.Key)
	if inMemory {
		// Reads have kept it alive, and the store must hear of that before a crash.
		if held.Key = e.Key; found && stored.Version == held.Version && stored.LastUsed < held.LastUsed && (!q.Shared || s.WritesAlone(segment)) {
			hold.Stage(func() { q.Put(s.changeOf(held, false)) })
		}
		return err
	}
	if !found || !stored.HasExpired(s.Now()) {
		return err
	}
	hidden, err := s.isHidden(ctx, q, segment, e.Key)
	if err == nil && hold.Stage(func() { q.Put(s.changeOf(e, true)) }) && !hidden {
		s.announceDrop(e, container.Expired)
	}
	return err
}

// isHidden reports whether a read of a key would end at a store before q.
func (s *Store) isHidden(ctx context.Context, q *backing.Queue, segment int, key []byte) (bool, error) {
	for _, earlier := range s.Backing().Queues {
		if earlier == q {
			break
		} else if !earlier.Reads {
			continue
		}
		if _, found, err := earlier.Load(ctx, segment, key); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

// Preload fills memory from a store, with the keys of which this node is the primary, until it is full.
func (s *Store) Preload(ctx context.Context, q *backing.Queue) error {
	b, watch, before := s.Backing(), s.keys.Watch(), s.Counters().Evictions
	defer watch.Stop()
	loaded := 0
	for stored, err := range q.Scan(ctx, nil) {
		if loaded++; err != nil || loaded%64 == 0 && s.Counters().Evictions > before {
			return err
		}
		e, live := s.EntryOf(b, q, stored)
		if !live || !s.leads(stored.Segment) {
			continue
		}
		if hidden, err := s.isHidden(ctx, q, stored.Segment, e.Key); err != nil {
			return err
		} else if !hidden {
			s.keepLoaded(e, func() bool { return s.leads(stored.Segment) && watch.IfUntouched(stored.Segment, e.Key, func() {}) })
		}
	}
	return nil
}

// Fill gives a store what the node has in memory and, with all, in its own stores.
// A shared store is given only the entries of which the node is the primary.
func (s *Store) Fill(ctx context.Context, q *backing.Queue, all bool) error {
	return s.fill(ctx, q, all, func(Entry) bool { return true })
}

// SaveUses tells a store when the entries with a max-idle were last read.
func (s *Store) SaveUses(ctx context.Context, q *backing.Queue) error {
	if !s.HasMortals() {
		return nil
	}
	return s.fill(ctx, q, false, func(e Entry) bool { return e.MaxIdle >= 0 && e.LastUsed > e.Created })
}

func (s *Store) fill(ctx context.Context, q *backing.Queue, all bool, wanted func(Entry) bool) error {
	if err := s.keys.AwaitHolds(ctx, -1); err != nil { // they may not know of the store
		return err
	}
	watch := s.keys.Watch()
	defer watch.Stop()
	filled := make([]bool, s.Segments())
	for again := true; again; { // segments may come here meanwhile
		again = false
		for segment, done := range filled {
			if done || q.Shared && !s.leads(segment) {
				continue
			}
			filled[segment], again = true, true
			entries := s.inMemory(segment)
			if all {
				entries = s.Entries(ctx, segment)
			}
			for e, err := range entries {
				if err == nil && !wanted(e) {
					continue
				} else if err == nil {
					err = q.Admit(ctx)
				}
				if err != nil {
					return err
				}
				watch.IfUntouched(segment, e.Key, func() { q.Put(s.changeOf(e, false)) })
			}
		}
	}
	s.Reap() // as in Beyond
	return q.Flush(ctx)
}
