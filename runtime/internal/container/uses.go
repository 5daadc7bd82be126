package container

const (
	maxBufferedUses = 32
	// entriesPerBufferedUse keeps the uses that wait in all the shards to a small
	// part of the cache. A small cache applies each at once.
	entriesPerBufferedUse = 8 * shardCount
	// A cache that has had calmRounds uses per entry and no new entry is not
	// evicting, so it records only about one use in calmSampling.
	calmRounds   = 4
	calmSampling = 64
)

// useBuffer collects a shard's hits, so that readers seldom take the policy's
// lock, and never wait for it.
type useBuffer struct {
	skip   uint32 // uses to ignore before recording again
	length uint16
	batch  uint16 // the length at which to drain
	ids    [maxBufferedUses]nodeID
}

// noteUse records a hit. If the buffer is full and the policy busy, the hit is
// lost, which only blurs the eviction order.
func (s *shard) noteUse(id nodeID) {
	if s.uses.skip > 0 && !s.open.Load() { // or else the seats have done the skipping
		s.uses.skip--
		return
	}
	s.policy.record(&s.uses, id)
}

func (p *policy) record(b *useBuffer, id nodeID) {
	if id != 0 && b.length < maxBufferedUses {
		b.ids[b.length] = id
		b.length++
	}
	if b.length >= b.batch && p.mu.TryLock() {
		p.drain(b)
		p.mu.Unlock()
	}
}

func (p *policy) drain(b *useBuffer) {
	if b.length == 0 {
		return
	}
	for _, id := range b.ids[:b.length] {
		p.use(id)
	}
	entries := p.total().count
	p.calm += int64(b.length)
	if p.calm > calmRounds*max(entries, entriesPerBufferedUse) {
		// The gap varies, or a loop of the same period would be sampled unfairly.
		jitter := uint32(uint64(p.calm) * golden >> 62)
		b.skip = uint32(b.length)*(calmSampling-2) + jitter
	}
	b.length, b.batch = 0, uint16(min(entries/entriesPerBufferedUse, maxBufferedUses))
}
