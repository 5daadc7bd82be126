package container

import "fmt"

// Op is what an Update function wants done.
type Op uint8

// The outcomes of an Update function.
const (
	Keep   Op = iota // change nothing; this does not count as a use
	Store            // write the returned value and metadata
	Delete           // remove the entry, if there is one
)

// Put stores copies of key and value, and evicts what no longer fits.
func (c *Container) Put(key, value []byte, m Meta) error {
	doomed, err := c.put(key, value, &m)
	c.sweep(doomed)
	return err
}

func (c *Container) put(key, value []byte, m *Meta) (shardSet, error) {
	at := c.locate(key)
	s := c.shardFor(at)
	s.lock()
	defer s.mu.Unlock()

	r, old := s.findLive(at, key)
	return s.store(at, r, old, key, value, m)
}

// Update calls fn with the key's live entry, if any, and does what it returns,
// all under the key's lock; fn must not call into the container. The slices of
// old are read-only and valid only inside fn, but fn may return old.Value or a
// part of it. If fn panics, nothing changes.
func (c *Container) Update(key []byte, fn func(old Entry, found bool) (value []byte, m Meta, op Op)) error {
	doomed, err := c.update(key, fn)
	c.sweep(doomed)
	return err
}

func (c *Container) update(key []byte, fn func(Entry, bool) ([]byte, Meta, Op)) (shardSet, error) {
	at := c.locate(key)
	s := c.shardFor(at)
	s.lock()
	defer s.mu.Unlock()

	var e Entry
	r, old := s.findLive(at, key)
	if old != nil {
		e = old.entry()
	}
	value, m, op := fn(e, old != nil)
	switch {
	case op == Store:
		return s.store(at, r, old, key, value, &m)
	case op == Delete && old != nil:
		s.remove(at, r)
	}
	return 0, nil
}

// Remove deletes the key's entry and reports whether there was a live one.
func (c *Container) Remove(key []byte) bool {
	return c.withLive(key, (*shard).remove)
}

// Evict drops the key's entry as a bound would, calling OnDrop, and reports
// whether there was a live one.
func (c *Container) Evict(key []byte) bool {
	return c.withLive(key, func(s *shard, at place, r ref) { s.drop(at, r, Evicted) })
}

func (c *Container) withLive(key []byte, fn func(*shard, place, ref)) bool {
	at := c.locate(key)
	s := c.shards[at.shard()].Load()
	if s == nil {
		return false
	}
	s.lock()
	defer s.mu.Unlock()

	r, rec := s.findLive(at, key)
	if rec != nil {
		fn(s, at, r)
	}
	return rec != nil
}

// Clear removes every entry, one shard at a time, without calling OnDrop.
func (c *Container) Clear() {
	for s := range c.lockedShards() {
		s.clear()
	}
}

// ClearSegment removes the entries of one segment without calling OnDrop.
// Entries written meanwhile may stay.
func (c *Container) ClearSegment(segment int) {
	first := c.firstTable(segment)
	for w := range c.walks(first, c.fan) {
		for !w.done() {
			w.shard.locked(w.removeBatch)
		}
	}
}

// Check returns the error that an entry would get for its size, or nil.
func (c *Container) Check(key, value []byte, m Meta) error {
	_, err := c.sizeFor(len(key), len(value), m.shape())
	return err
}

// Cost returns what an entry adds to the Bytes of a container with no bound.
func Cost(key, value []byte, m Meta) int64 {
	form := m.shape()
	return entryCost(classFor(recordSize(len(key), len(value), form)).size, form.mortal())
}

// sizeFor returns the size class for an entry, or why it cannot be stored.
func (c *Container) sizeFor(keySize, valueSize int, form shape) (sizeClass, error) {
	if keySize > MaxKeySize {
		return sizeClass{}, fmt.Errorf("%w: the key has %d bytes and the limit is %d", ErrTooLarge, keySize, MaxKeySize)
	}
	if valueSize > MaxValueSize {
		return sizeClass{}, fmt.Errorf("%w: the value has %d bytes and the limit is %d", ErrTooLarge, valueSize, MaxValueSize)
	}
	class := classFor(recordSize(keySize, valueSize, form))
	if limit := c.maxBytes.Load(); limit > 0 {
		if cost := entryCost(class.size, form.mortal()) + policyShare; cost > limit {
			return sizeClass{}, fmt.Errorf("%w: it takes %d bytes and the whole cache may take %d", ErrTooLarge, cost, limit)
		}
	}
	return class, nil
}
