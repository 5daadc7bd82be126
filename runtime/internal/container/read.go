package container

// Get appends the key's value to dst and returns the result, or dst unchanged
// if there is no live entry. It counts as a use, for max-idle and for eviction.
func (c *Container) Get(key, dst []byte) (value []byte, m Meta, ok bool) {
	value, ok = c.read(key, dst, &m, true)
	return value, m, ok
}

// Peek is like Get, but does not count as a use.
func (c *Container) Peek(key, dst []byte) (value []byte, m Meta, ok bool) {
	value, ok = c.read(key, dst, &m, false)
	return value, m, ok
}

// Value is Get without the metadata.
func (c *Container) Value(key, dst []byte) ([]byte, bool) { return c.read(key, dst, nil, true) }

func (c *Container) read(key, dst []byte, m *Meta, use bool) ([]byte, bool) {
	at := c.locate(key)
	s := c.shards[at.shard()].Load()
	if s == nil {
		return dst, false
	}
	if s.open.Load() {
		if value, found, done := s.readSeated(at, key, dst, m, use); done {
			return value, found
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()

	r, rec := s.find(at, key)
	if rec == nil {
		s.noteRead()
		return dst, false
	}
	if rec.mortal() {
		now := c.now()
		if rec.deadline() < now {
			s.close()
			s.drop(at, r, Expired)
			return dst, false
		}
		if use && rec.shape()&hasMaxIdle != 0 {
			s.close()
			rec.touch(now)
		}
	}
	if use && s.policy != nil {
		s.noteUse(rec.node())
	}
	s.noteRead()
	return rec.read(dst, m), true
}

// readSeated is read without the lock. It leaves undone a read that has anything to change or record.
func (s *shard) readSeated(at place, key, dst []byte, m *Meta, use bool) (value []byte, found, done bool) {
	seat := s.owner.sit(s)
	if seat == nil {
		return nil, false, false
	}
	defer seat.leave()
	if !s.open.Load() || use && s.policy != nil && seat.samples() {
		return nil, false, false
	}
	_, rec := s.find(at, key)
	switch {
	case rec == nil:
		return dst, false, true
	case len(rec) > maxSeatedRecord, rec.mortal() && (use && rec.shape()&hasMaxIdle != 0 || s.expired(rec)):
		return nil, false, false
	}
	return rec.read(dst, m), true, true
}

// Read is Get if use is set, and otherwise Peek. The entry's Key is not set.
func (c *Container) Read(key, dst []byte, use bool) (e Entry, ok bool) {
	e.Value, ok = c.read(key, dst, &e.Meta, use)
	return e, ok
}

// Has reports whether the key has a live entry. It does not count as a use.
func (c *Container) Has(key []byte) bool { return c.withLive(key, func(*shard, place, ref) {}) }

// Touch counts as a use of the key's entry for max-idle, and copies nothing.
func (c *Container) Touch(key []byte) {
	c.withLive(key, func(s *shard, _ place, r ref) {
		if rec := s.arena.at(r); rec.mortal() {
			rec.touch(c.now())
		}
	})
}
