package cache

import "github.com/gridform/gridform/runtime/internal/backing"

// Tally is something that is counted while statistics are on, and that takes far longer than counting it.
type Tally int

// Transactions count on the node that prepares or ends them, and invalidations on the one that sends them.
const (
	Prepares Tally = iota
	Commits
	Rollbacks
	Invalidations
	tallyKinds
)

// Tallies are the counts since the last reset.
type Tallies [tallyKinds]uint64

// Tally counts one.
func (c *Cache) Tally(kind Tally) {
	if s := c.settings.Load(); s != nil && s.statistics {
		c.stats.tallies[kind].Add(1)
	}
}

// Tallies returns them all.
func (c *Cache) Tallies() (all Tallies) {
	for i := range all {
		all[i] = c.stats.tallies[i].Load()
	}
	return all
}

// Passivations returns how many entries eviction has moved to the stores.
func (c *Cache) Passivations() uint64 { return c.data.Passivations.Load() }

// Bytes returns the memory that this node's entries take.
func (c *Cache) Bytes() int64 { return c.data.Bytes() }

// PrimaryEntries returns how many of the entries in memory this node is the primary of.
func (c *Cache) PrimaryEntries() (n int) {
	if held := c.data.Len(); c.spread == nil || held == 0 {
		return held
	}
	for segment := range c.Segments() {
		if c.Leads(segment) {
			n += c.data.SegmentLen(segment)
		}
	}
	return n
}

// Incoming returns how many segments this node is being sent.
func (c *Cache) Incoming() int {
	if c.spread == nil {
		return 0
	}
	return c.spread.Incoming()
}

// StoreFigures returns the sum of those of the cache's stores.
func (c *Cache) StoreFigures() (sum backing.Figures) {
	for _, q := range c.queues() {
		f := q.Figures()
		sum = backing.Figures{Loads: sum.Loads + f.Loads, Misses: sum.Misses + f.Misses, Writes: sum.Writes + f.Writes, Errors: sum.Errors + f.Errors, Queued: sum.Queued + f.Queued}
	}
	return sum
}
