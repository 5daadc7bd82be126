package replica

import (
	"slices"

	"github.com/gridform/gridform/runtime/internal/local"
)

// This file serves protocols that answer on their connection's goroutine what needs no other node.

// TryGet is [Cache.Get] if that waits for nothing. Otherwise ok is false.
func (c *Cache) TryGet(key, dst []byte) (e local.Entry, found, ok bool) {
	return c.getHere(c.segmentOf(key), key, dst, true)
}

// WritesAtOnce reports whether a write of the key would wait for no other node, as things stand.
func (c *Cache) WritesAtOnce(key []byte) bool {
	s, set := c.segmentOf(key), c.settings.Load()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lead != nil && s.plan.waitingFor == nil && !s.plan.handsOver && s.lead.fence.isDone() && set.l1Lifespan <= 0 &&
		!slices.ContainsFunc(s.lead.links, func(l *link) bool { return set.sync || l.stream != nil && !l.stream.hasRoom(writeBacklog) })
}

// Routing returns a value that compares unequal once [Cache.Owners] may have changed.
func (c *Cache) Routing() any { return c.route.Load() }

// Forwarded returns how many reads and writes this node has sent to another.
func (c *Cache) Forwarded() uint64 { return c.forwarded.Load() }
