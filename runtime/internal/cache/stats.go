package cache

import (
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
)

// Stats are a cache's figures. The counts run from the last reset, and only
// while Enabled; Entries and the bytes are always right.
type Stats struct {
	Enabled                  bool
	SinceStart, SinceReset   time.Duration
	Entries                  int
	Bytes, OffHeapBytes      int64
	Hits, Misses, Stores     uint64
	RemoveHits, RemoveMisses uint64
	Evictions, Expirations   uint64
	// Forwarded counts the reads and writes that this node had to send to another.
	Forwarded uint64
	// The averages are taken over a sample of the operations.
	ReadTime, WriteTime, RemoveTime time.Duration
}

type statistics struct {
	reads, stores, removes counter
	tallies                [tallyKinds]atomic.Uint64
	started                time.Time
	reset                  atomic.Pointer[baseline]
}

// of returns the counter of a write.
func (s *statistics) of(removal bool) *counter {
	if removal {
		return &s.removes
	}
	return &s.stores
}

// baseline is the moment of the last reset.
type baseline struct {
	at        time.Time
	forwarded uint64
	container.Counters
}

// counter counts one kind of operation.
type counter struct {
	hits, misses   outcome
	samples, nanos atomic.Int64
}

// Reading the clock twice costs more than a get, so after the first few
// operations only one in sampleRate is timed.
const sampleRate = 64

func (c *counter) start(s *settings) time.Time {
	if s.statistics && (rand.Uint32()%sampleRate == 0 || c.samples.Load() < sampleRate) {
		return time.Now()
	}
	return time.Time{}
}

func (c *counter) finish(s *settings, start time.Time, hit bool) {
	if !s.statistics {
		return
	}
	o := &c.misses
	if hit {
		o = &c.hits
	}
	if o.count.Add(1); !start.IsZero() {
		took := time.Since(start)
		c.nanos.Add(int64(took))
		c.samples.Add(1)
		o.sample(took, start)
	}
}

func (c *counter) average() time.Duration {
	return time.Duration(c.nanos.Load() / max(c.samples.Load(), 1))
}

// Stats returns the current figures.
func (c *Cache) Stats() Stats {
	s, now := &c.stats, c.now()
	stats := Stats{Entries: c.data.Len(), Bytes: c.data.Bytes(), OffHeapBytes: c.OffHeapBytes(), SinceStart: now.Sub(s.started)}
	if settings := c.settings.Load(); settings == nil || !settings.statistics {
		return stats
	}
	reset := s.reset.Load()
	dropped := c.data.Counters()
	stats.Enabled, stats.SinceReset = true, now.Sub(reset.at)
	stats.Hits, stats.Misses, stats.Stores = s.reads.hits.count.Load(), s.reads.misses.count.Load(), s.stores.hits.count.Load()
	stats.RemoveHits, stats.RemoveMisses = s.removes.hits.count.Load(), s.removes.misses.count.Load()
	stats.Evictions, stats.Expirations = dropped.Evictions-reset.Evictions, dropped.Expirations-reset.Expirations
	stats.Forwarded = c.forwarded() - reset.forwarded
	stats.ReadTime, stats.WriteTime, stats.RemoveTime = s.reads.average(), s.stores.average(), s.removes.average()
	return stats
}

// OffHeapBytes returns the memory that the entries hold outside the Go heap.
func (c *Cache) OffHeapBytes() int64 { return c.data.OffHeapBytes() }

// ResetStats sets the counts to zero.
func (c *Cache) ResetStats() {
	for _, counter := range []*counter{&c.stats.reads, &c.stats.stores, &c.stats.removes} {
		counter.hits.reset()
		counter.misses.reset()
		counter.samples.Store(0)
		counter.nanos.Store(0)
	}
	for i := range c.stats.tallies {
		c.stats.tallies[i].Store(0)
	}
	c.stats.reset.Store(&baseline{c.now(), c.forwarded(), c.data.Counters()})
}

func (c *Cache) forwarded() uint64 {
	if c.spread == nil {
		return 0
	}
	return c.spread.Forwarded()
}

// Sum adds up the figures of several caches.
func Sum(all []Stats) Stats {
	var sum Stats
	// average weighs the running average, over n operations, with that of m more.
	average := func(running time.Duration, n uint64, next time.Duration, m uint64) time.Duration {
		return time.Duration((float64(running)*float64(n) + float64(next)*float64(m)) / float64(max(n+m, 1)))
	}
	for _, s := range all {
		sum = Stats{
			Enabled:    sum.Enabled || s.Enabled,
			SinceStart: max(sum.SinceStart, s.SinceStart), SinceReset: max(sum.SinceReset, s.SinceReset),
			Entries: sum.Entries + s.Entries, Bytes: sum.Bytes + s.Bytes, OffHeapBytes: sum.OffHeapBytes + s.OffHeapBytes,
			Hits: sum.Hits + s.Hits, Misses: sum.Misses + s.Misses, Stores: sum.Stores + s.Stores,
			RemoveHits: sum.RemoveHits + s.RemoveHits, RemoveMisses: sum.RemoveMisses + s.RemoveMisses,
			Evictions: sum.Evictions + s.Evictions, Expirations: sum.Expirations + s.Expirations, Forwarded: sum.Forwarded + s.Forwarded,
			ReadTime:   average(sum.ReadTime, sum.Hits+sum.Misses, s.ReadTime, s.Hits+s.Misses),
			WriteTime:  average(sum.WriteTime, sum.Stores, s.WriteTime, s.Stores),
			RemoveTime: average(sum.RemoveTime, sum.RemoveHits+sum.RemoveMisses, s.RemoveTime, s.RemoveHits+s.RemoveMisses),
		}
	}
	return sum
}

// Counts are the figures of operations that add up across nodes.
type Counts struct {
	Hits         uint64 `json:"hits"`
	Misses       uint64 `json:"misses"`
	Stores       uint64 `json:"stores"`
	RemoveHits   uint64 `json:"remove_hits"`
	RemoveMisses uint64 `json:"remove_misses"`
}

// Counts returns those of the figures.
func (s Stats) Counts() Counts {
	return Counts{s.Hits, s.Misses, s.Stores, s.RemoveHits, s.RemoveMisses}
}
