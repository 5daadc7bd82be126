package container

import (
	"math/bits"
	"runtime"
	"sync/atomic"
	_ "unsafe" // for linkname
)

// Readers that take a shard's lock pass its cache line from core to core, and take
// turns at a hot key. So a shard that has had a run of reads and no write opens. A
// reader of an open shard takes no lock: it names the shard in the seat of its
// processor, and then checks that the shard is still open. Whoever would change the
// shard closes it under the lock, and then waits until no seat names it. Each side
// writes its own atomic before it reads the other's, so at least one sees the other.
// The idea is that of BRAVO (Dice and Kogan).

// seat is where the readers of one processor say what they are reading.
type seat struct {
	shard atomic.Uint32 // its index plus one, or 0
	dice  uint32        // guarded by having set shard
	_     [120]byte     // processors fetch cache lines in pairs
}

const (
	maxSeats = 64
	// Closing reads every seat, so a shard opens only after enough reads to pay for that.
	minReadsToOpen, readsPerSeat = 24, 4
	// maxSeatedRecord keeps short the wait of a writer, which spins.
	maxSeatedRecord = maxPooled
)

func seatCount() int { return min(1<<bits.Len(uint(runtime.GOMAXPROCS(0)-1)), maxSeats) }

// lock takes mu, and shuts out the readers that do not.
func (s *shard) lock() {
	s.mu.Lock()
	s.close()
}

// close must come between taking mu and changing anything that a reader sees.
func (s *shard) close() {
	if s.reads = 0; s.open.Load() {
		s.awaitReaders()
	}
}

func (s *shard) awaitReaders() {
	s.open.Store(false)
	for i := range s.owner.seats {
		for spins := 0; s.owner.seats[i].shard.Load() == s.index+1; spins++ {
			if spins > 100 {
				runtime.Gosched()
			}
		}
	}
}

// noteRead counts a read that held mu and changed nothing. In a bounded container
// most seated reads go unrecorded, so a shard opens only while its uses are being sampled anyway.
func (s *shard) noteRead() {
	c := s.owner
	if s.reads++; s.reads >= c.readsToOpen && !s.open.Load() && (s.policy == nil || s.uses.skip > 0) {
		c.seatsOnce.Do(func() { c.seats = make([]seat, seatCount()) })
		s.open.Store(true)
	}
}

// sit returns the seat that it has taken for a shard that was seen open, or nil if another reader has it.
func (c *Container) sit(s *shard) *seat {
	seat := &c.seats[procPin()&(len(c.seats)-1)]
	procUnpin() // the number is only a hint
	if !seat.shard.CompareAndSwap(0, s.index+1) {
		return nil
	}
	return seat
}

func (s *seat) leave() { s.shard.Store(0) }

// samples is true about once in calmSampling times.
func (s *seat) samples() bool {
	s.dice = s.dice*1664525 + 1013904223
	return s.dice < 1<<32/calmSampling
}

// The runtime keeps these two for outside use: see go.dev/issue/67401.

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()
