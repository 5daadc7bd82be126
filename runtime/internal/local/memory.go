package local

import "github.com/gridform/gridform/runtime/internal/container"

// afford returns why a write may not add to memory, or nil. It may take a while, so it is asked before the key is locked.
// A transaction's write was asked about at the prepare.
func (s *Store) afford(key []byte, w *Write) error {
	if w.Remove || w.Tx != "" {
		return nil
	}
	err := s.Guard.Check(int64(len(key) + len(w.Value)))
	if err == nil && s.OthersFull != nil {
		err = s.OthersFull(key)
	}
	if err != nil && s.Displaces(container.Cost(key, w.Value, s.metaOf(w))) {
		return nil
	}
	return err
}

// spend accounts for what a write that applies adds to memory. If it adds anything, the refusal from afford stands.
func (s *Store) spend(key []byte, w *Write, meta *container.Meta, old *Entry, found bool, refusal error) error {
	if w.Remove || found && len(w.Value) <= len(old.Value) && w.Lifespan < 0 && w.MaxIdle < 0 {
		return nil
	}
	growth := container.Cost(key, w.Value, *meta)
	if found {
		growth -= container.Cost(key, old.Value, old.Meta)
	}
	// Giving an entry an expiry takes a few bytes, and is a way to make room.
	if growth > 0 && refusal != nil && (!found || len(w.Value) > len(old.Value)) {
		return refusal
	} else if growth > 0 {
		s.Guard.Spend(growth)
	}
	return nil
}

// keep stores another owner's entry. The guard cannot refuse it, since the write has been made; it stops the next ones at the primary.
func (s *Store) keep(e *Entry) error {
	s.Guard.Spend(container.Cost(e.Key, e.Value, e.Meta))
	return s.Put(e.Key, e.Value, e.Meta)
}
