package storetest

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/gridform/gridform/persistence"
)

var errClosed = errors.New("the store is used after Close")

// Memory is storage in memory that outlives its stores, as a disk or a
// database does, and that can be made to fail. The zero value is empty and works.
type Memory struct {
	mu      sync.Mutex
	caches  map[string]map[string]persistence.Entry
	held    map[row]chan struct{} // each is closed when its write ends
	failure error
	reject  func(persistence.Entry) bool
	before  func(context.Context, []persistence.Change) error
	calls   Calls
}

// Calls counts what the stores of a [Memory] were asked, whether or not it failed.
type Calls struct{ Loads, Writes, Scans, Clears int }

// Open is a [persistence.Factory]. Stores of one cache name share their
// entries. They have [persistence.Pinger] and [persistence.Transactor], and no other optional interface.
func (m *Memory) Open(c persistence.Config) (persistence.Store, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.caches == nil {
		m.caches, m.held = map[string]map[string]persistence.Entry{}, map[row]chan struct{}{}
	}
	if m.caches[c.Cache] == nil {
		m.caches[c.Cache] = map[string]persistence.Entry{}
	}
	return &memoryStore{m: m, cache: c.Cache, entries: m.caches[c.Cache]}, nil
}

// Fail makes every call but Close return err, until it is called with nil.
func (m *Memory) Fail(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failure = err
}

// Reject makes a write stop with [persistence.ErrRejected] at the first entry
// that matches, with the changes before it applied unless it is a WriteAll. Nil matches nothing.
func (m *Memory) Reject(match func(persistence.Entry) bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.reject = match
}

// BeforeWrite has each write call f first, which may hold it up or fail it. Nil calls nothing.
func (m *Memory) BeforeWrite(f func(context.Context, []persistence.Change) error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.before = f
}

// Calls returns the counts so far.
func (m *Memory) Calls() Calls {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.calls
}

// Entries returns a copy of a cache's entries by their keys, even while the storage fails.
func (m *Memory) Entries(cache string) map[string]persistence.Entry {
	m.mu.Lock()
	defer m.mu.Unlock()
	entries := map[string]persistence.Entry{}
	for key, e := range m.caches[cache] {
		entries[key] = clone(e)
	}
	return entries
}

type memoryStore struct {
	m       *Memory
	cache   string
	entries map[string]persistence.Entry
	closed  bool
}

// use counts a call, and runs it under the lock unless it is to fail.
func (s *memoryStore) use(count *int, call func() error) error {
	s.m.mu.Lock()
	defer s.m.mu.Unlock()
	*count++
	switch {
	case s.closed:
		return errClosed
	case s.m.failure != nil:
		return s.m.failure
	}
	return call()
}

func (s *memoryStore) Load(_ context.Context, _ int, key []byte) (e persistence.Entry, found bool, err error) {
	err = s.use(&s.m.calls.Loads, func() error {
		e, found = s.entries[string(key)]
		return nil
	})
	return clone(e), found, err
}

// begin holds the keys of a write, once the function of BeforeWrite has let it go on.
func (s *memoryStore) begin(ctx context.Context, changes []persistence.Change) (release func(), err error) {
	s.m.mu.Lock()
	before := s.m.before
	s.m.mu.Unlock()
	if before != nil {
		if err := before(ctx, changes); err != nil {
			return nil, err
		}
	}
	return s.hold(ctx, changes)
}

func (s *memoryStore) Write(ctx context.Context, changes []persistence.Change) error {
	release, err := s.begin(ctx, changes)
	if err == nil {
		defer release()
	}
	return s.use(&s.m.calls.Writes, func() error {
		for i := 0; i < len(changes) && err == nil; i++ {
			if err = s.check(changes[i]); err == nil {
				s.apply(changes[i])
			}
		}
		return err
	})
}

// check needs the lock.
func (s *memoryStore) check(c persistence.Change) error {
	if !c.Remove && s.m.reject != nil && s.m.reject(c.Entry) {
		return fmt.Errorf("%w: %q", persistence.ErrRejected, c.Key)
	}
	return nil
}

// apply needs the lock.
func (s *memoryStore) apply(c persistence.Change) {
	if c.Remove {
		delete(s.entries, string(c.Key))
	} else {
		s.entries[string(c.Key)] = clone(c.Entry)
	}
}

func (s *memoryStore) Scan(_ context.Context, segments []int) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		var found []persistence.Entry
		err := s.use(&s.m.calls.Scans, func() error {
			for _, e := range s.entries {
				if among(segments, e.Segment) {
					found = append(found, clone(e))
				}
			}
			return nil
		})
		if err != nil {
			yield(persistence.Entry{}, err)
			return
		}
		// A fixed order lets a seeded test be repeated.
		slices.SortFunc(found, func(a, b persistence.Entry) int { return slices.Compare(a.Key, b.Key) })
		for _, e := range found {
			if !yield(e, nil) {
				return
			}
		}
	}
}

func (s *memoryStore) Clear(_ context.Context, segments []int) error {
	return s.use(&s.m.calls.Clears, func() error {
		maps.DeleteFunc(s.entries, func(_ string, e persistence.Entry) bool { return among(segments, e.Segment) })
		return nil
	})
}

func (s *memoryStore) Ping(context.Context) error {
	return s.use(new(int), func() error { return nil })
}

func (s *memoryStore) Close() error {
	s.m.mu.Lock()
	defer s.m.mu.Unlock()
	if s.closed {
		return errClosed
	}
	s.closed = true
	return nil
}
