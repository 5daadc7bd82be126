package container

import "math/bits"

// SetBounds changes the bounds, and evicts down to them before it returns. It
// works in small steps; meanwhile, other writers evict only to make room for
// their own entries.
func (c *Container) SetBounds(b Bounds) {
	c.boundsMu.Lock()
	defer c.boundsMu.Unlock()

	c.maxBytes.Store(b.MaxBytes)
	p := c.bounded.Load()
	if b.MaxCount <= 0 && b.MaxBytes <= 0 {
		if p != nil {
			c.bounded.Store(nil)
			c.usePolicy(nil)
			p.free()
		}
		return
	}
	if p == nil {
		p = newPolicy(c.memory)
		c.usePolicy(p)
		c.bounded.Store(p)
	}
	target := usage{count: limitOf(b.MaxCount), bytes: limitOf(b.MaxBytes)}
	for reached := false; !reached; {
		var doomed shardSet
		doomed, reached = p.approach(target)
		c.sweep(doomed)
	}
}

// Displaces reports whether the container is at a bound, so that an entry of a Cost would take the place of others and add nothing.
func (c *Container) Displaces(cost int64) bool {
	p := c.bounded.Load()
	return p != nil && p.displaces(cost+policyShare)
}

func limitOf(bound int64) int64 {
	if bound <= 0 {
		return unlimited
	}
	return min(bound, unlimited)
}

// usePolicy gives every entry a node in p or, if p is nil, takes it away.
func (c *Container) usePolicy(p *policy) {
	c.createMu.Lock()
	c.policy = p
	c.createMu.Unlock()

	for s := range c.lockedShards() {
		s.policy, s.uses = p, useBuffer{}
	}
	for w := range c.walks(0, c.tableCount()) {
		for !w.done() {
			w.shard.locked(w.assignNodes)
		}
	}
}

// assignNodes brings the next few records into line with their shard's policy.
func (w *walk) assignNodes() {
	s := w.shard
	for i := 0; i < batchSteps && !w.done(); i++ {
		for _, slot := range w.next() {
			if rec := s.arena.at(slot.ref); s.policy == nil {
				rec.setNode(0)
			} else if rec.node() == 0 {
				s.policy.write(s, slot.ref, rec, slot.hash) // dooms nothing: it has no limit yet
			}
		}
	}
}

// sweep evicts the entries that the policy has doomed in the given shards. The
// caller holds no lock.
func (c *Container) sweep(set shardSet) {
	for ; set != 0; set &= set - 1 {
		s := c.shards[bits.TrailingZeros32(set)].Load()
		for more := true; more; {
			s.locked(func() { more = s.evictOne() })
		}
	}
}

// evictOne drops a doomed entry, if any is left, and reports whether more are.
func (s *shard) evictOne() bool {
	if s.policy == nil {
		return false
	}
	r, more := s.policy.takeDoomed(s)
	if r == 0 {
		return false
	}
	rec, cause := s.arena.at(r), Evicted
	if s.expired(rec) {
		cause = Expired // so that it is not passivated
	}
	s.drop(s.owner.locate(rec.key()), r, cause)
	return more
}
