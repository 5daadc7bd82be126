package cache

import (
	"cmp"
	"math/bits"
	"sync"
	"sync/atomic"
	"time"
)

// TimeBuckets is how many upper bounds [Times] has. They go by factors of four, from about a microsecond to 17 seconds.
const TimeBuckets = 13

// TimeBound returns one of them.
func TimeBound(bucket int) time.Duration { return 1024 << (2 * bucket) }

// Times are how long the operations with one outcome took. Count is exact. The rest is
// an estimate, in which each operation that was timed stands for those since the last.
type Times struct {
	Count   uint64
	Seconds float64
	// Buckets count those up to each bound, and beyond the one before.
	Buckets [TimeBuckets]uint64
	// Max is the longest that was timed in the last minute or two.
	Max time.Duration
}

// outcome counts the hits, or the misses, of one kind of operation.
type outcome struct {
	count atomic.Uint64
	mu    sync.Mutex
	timed *timed // nil until it is needed, so that an idle cache stays small
}

type timed struct {
	Times
	last   time.Duration
	minute int64
	peaks  [2]time.Duration // of that minute, and of the one before
}

// cover takes the operations that are not in the times yet to have lasted d. It needs mu.
func (o *outcome) cover(d time.Duration, now time.Time) *timed {
	if o.timed == nil {
		o.timed = new(timed)
	}
	t := o.timed
	more := o.count.Load() - t.Count
	t.Count, t.Seconds = t.Count+more, t.Seconds+float64(more)*d.Seconds()
	if bucket := (bits.Len64(uint64(max(d-1, 0))>>10) + 1) / 2; bucket < TimeBuckets {
		t.Buckets[bucket] += more
	}
	switch minute := now.Unix() / 60; {
	case minute == t.minute+1:
		t.minute, t.peaks = minute, [2]time.Duration{0, t.peaks[0]}
	case minute > t.minute:
		t.minute, t.peaks = minute, [2]time.Duration{}
	}
	return t
}

// sample never waits. One that is dropped is made up for by the next.
func (o *outcome) sample(d time.Duration, now time.Time) {
	if o.mu.TryLock() {
		t := o.cover(d, now)
		t.last, t.peaks[0] = d, max(t.peaks[0], d)
		o.mu.Unlock()
	}
}

// times takes the operations since the last sample to be like it or, if there was none, to have lasted as long as usual.
func (o *outcome) times(usual time.Duration, now time.Time) Times {
	if o.count.Load() == 0 {
		return Times{}
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.timed != nil {
		usual = cmp.Or(o.timed.last, usual)
	}
	t := o.cover(usual, now)
	t.Max = max(t.peaks[0], t.peaks[1])
	return t.Times
}

func (o *outcome) reset() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.count.Store(0)
	o.timed = nil
}

// Timings are the times of each outcome.
type Timings struct{ Hits, Misses, Stores, RemoveHits, RemoveMisses Times }

// Timings returns those since the last reset.
func (c *Cache) Timings() Timings {
	s, now := &c.stats, time.Now()
	reads, removes := s.reads.average(), s.removes.average()
	return Timings{
		s.reads.hits.times(reads, now), s.reads.misses.times(reads, now), s.stores.hits.times(s.stores.average(), now),
		s.removes.hits.times(removes, now), s.removes.misses.times(removes, now),
	}
}
