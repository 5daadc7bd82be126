package replica

import (
	"slices"
	"time"

	"github.com/gridform/gridform/runtime/internal/local"
)

// A node may keep what it reads from a primary in its L1. The primary notes who
// has read each key, and invalidates their copies before it answers a write. A
// new route loses those notes, so it empties every L1.

// l1State is one segment's part in that. The segment's lock guards it.
type l1State struct {
	// readers are by key, on the primary.
	readers map[string][]reader
	// invalidations lets a reader tell that one overtook the entry that it asked for.
	invalidations uint64
}

type reader struct {
	*member
	until time.Time
}

func (l *l1State) readersOf(key []byte) []reader {
	if l.readers == nil {
		return nil
	}
	return slices.Clone(l.readers[string(key)])
}

func (s *segment) addReader(key []byte, m *member) {
	if s.l1.readers == nil {
		s.l1.readers = map[string][]reader{}
	}
	// The reader counts its lifespan from when the answer arrives.
	set := s.cache.settings.Load()
	others := slices.DeleteFunc(s.l1.readers[string(key)], func(r reader) bool { return r.Holder == m.Holder })
	s.l1.readers[string(key)] = append(others, reader{m, time.Now().Add(set.l1Lifespan + set.timeout)})
	s.cache.sweepL1Later()
}

// invalidateL1 forgets the readers only afterwards, so that a second write meanwhile waits for them too.
func (s *segment) invalidateL1(d *deadline, key []byte, readers []reader, wait bool) error {
	if readers == nil {
		return nil
	}
	var members []*member
	for _, r := range readers {
		members = append(members, r.member)
	}
	c := s.cache
	if err := c.engine.invalidate(d, c.id, members, key, wait); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.forgetReaders(string(key), func(r reader) bool { return slices.Contains(readers, r) })
	return nil
}

func (s *segment) forgetReaders(key string, gone func(reader) bool) {
	if left := slices.DeleteFunc(s.l1.readers[key], gone); len(left) > 0 {
		s.l1.readers[key] = left
	} else {
		delete(s.l1.readers, key)
	}
}

// sweepL1 runs each l1-cleanup-interval while there is anything to sweep.
func (c *Cache) sweepL1() {
	left := c.l1.Len() > 0
	for i := range c.segments {
		s := &c.segments[i]
		s.mu.Lock()
		for key := range s.l1.readers {
			s.forgetReaders(key, func(r reader) bool { return time.Now().After(r.until) })
		}
		left = left || len(s.l1.readers) > 0
		s.mu.Unlock()
	}
	if left {
		c.sweepL1Later()
	}
}

func (c *Cache) sweepL1Later() {
	if interval := c.settings.Load().l1Sweep; interval > 0 {
		c.l1Sweeper.after(interval, c.sweepL1)
	}
}

func (s *segment) l1Invalidations() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.l1.invalidations
}

// keepInL1 stores an entry, unless an invalidation came after it was asked for.
// The entry's own metadata is kept with the value, since the L1's lifespan takes its place.
func (s *segment) keepInL1(e local.Entry, invalidations uint64) {
	c := s.cache
	if c.l1.Guard.Check(int64(len(e.Value))) != nil {
		return
	}
	lifespan := c.settings.Load().l1Lifespan.Milliseconds()
	if expires := local.Expires(e); expires >= 0 {
		lifespan = min(lifespan, expires-c.store.Now().UnixMilli())
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.l1.invalidations == invalidations && lifespan > 0 && e.MaxIdle < 0 { // a read of one with a max-idle must reach its owners
		kept := local.Entry{Key: e.Key, Value: appendEntry(nil, &local.Entry{Value: e.Value, Meta: e.Meta})}
		kept.Lifespan, kept.MaxIdle = lifespan, -1
		c.l1.Copy(kept)
		c.sweepL1Later()
	}
}

func (c *Cache) fromL1(key, dst []byte) (local.Entry, bool) {
	kept, _, found := c.l1.Get(key, nil)
	if !found {
		return local.Entry{}, false
	}
	d := decoder{rest: kept}
	e := d.entry()
	e.Key, e.Value = nil, append(dst, e.Value...)
	return e, true
}

// invalidate drops a key from the L1 or, given nil, all of them.
func (c *Cache) invalidate(key []byte) {
	segments, drop := c.segments, c.l1.Clear
	if key != nil {
		i := c.store.SegmentOf(key)
		segments, drop = segments[i:i+1], func() { c.l1.Remove(key) }
	}
	for i := range segments {
		segments[i].mu.Lock()
		segments[i].l1.invalidations++
		segments[i].mu.Unlock()
	}
	drop()
}
