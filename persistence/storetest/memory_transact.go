package storetest

import (
	"context"
	"slices"

	"github.com/gridform/gridform/persistence"
)

// row is a key of a cache.
type row struct{ cache, key string }

// hold waits until no other write has any of the keys, and keeps them until release is called.
func (s *memoryStore) hold(ctx context.Context, changes []persistence.Change) (release func(), err error) {
	rowOf := func(c persistence.Change) row { return row{s.cache, string(c.Key)} }
	for {
		s.m.mu.Lock()
		i := slices.IndexFunc(changes, func(c persistence.Change) bool { return s.m.held[rowOf(c)] != nil })
		if i < 0 {
			break
		}
		released := s.m.held[rowOf(changes[i])]
		s.m.mu.Unlock()
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	defer s.m.mu.Unlock()
	released := make(chan struct{})
	for _, c := range changes {
		s.m.held[rowOf(c)] = released
	}
	return func() {
		s.m.mu.Lock()
		defer s.m.mu.Unlock()
		for _, c := range changes {
			delete(s.m.held, rowOf(c))
		}
		close(released)
	}, nil
}

// WriteAll counts as one write. A failure that begins during confirm fails it too, as a commit may.
func (s *memoryStore) WriteAll(ctx context.Context, changes []persistence.Change, confirm func() error) error {
	release, err := s.begin(ctx, changes)
	if err == nil {
		defer release()
	}
	err = s.use(&s.m.calls.Writes, func() error {
		for i := 0; i < len(changes) && err == nil; i++ {
			err = s.check(changes[i])
		}
		return err
	})
	if err != nil {
		return err
	}
	if err := confirm(); err != nil {
		return err
	}
	return s.use(new(int), func() error {
		for _, c := range changes {
			s.apply(c)
		}
		return nil
	})
}
