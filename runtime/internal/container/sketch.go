package container

import "github.com/gridform/gridform/runtime/internal/container/offheap"

// sketch estimates how often a hash was seen lately: a count-min sketch of
// 4-bit counters, all halved once a period. It is sized by the entries that
// exist rather than by the bound, so an empty cache pays nothing.
type sketch struct {
	blocks []block // a power of two
	period int64   // increments between halvings
	seen   int64
	memory *offheap.Allocator
}

// block is a cache line that holds all four counters of a hash, one in each
// pair of words.
type block [8]uint64

const (
	entriesPerBlock = 8
	minSketched     = 16 // entries
	periodPerEntry  = 10
	maxFrequency    = 15
)

// fit resizes the sketch for a number of entries.
func (s *sketch) fit(entries int64) {
	entries = max(entries, minSketched)
	s.period = periodPerEntry * entries
	switch capacity := int64(len(s.blocks)) * entriesPerBlock; {
	case capacity == 0:
		s.blocks = offheap.Make[block](s.memory, minSketched/entriesPerBlock)
	case entries > capacity+capacity/16:
		// Either copy may become a hash's block, so estimates survive. The margin
		// spares a cache of 2^n entries from doubling for the one it evicts.
		half := len(s.blocks)
		offheap.Resize(s.memory, &s.blocks, 2*half)
		copy(s.blocks[half:], s.blocks)
	case entries < capacity/4:
		offheap.Resize(s.memory, &s.blocks, len(s.blocks)/2)
	}
}

// locate returns a hash's block, and a byte per counter that says where in its
// pair of words the counter lies.
func (s *sketch) locate(hash uint32) (*block, uint64) {
	return &s.blocks[hash&uint32(len(s.blocks)-1)], uint64(hash) * golden >> 32
}

func (b *block) counter(row int, picks uint64) (word *uint64, shift uint64) {
	pick := picks >> (8 * row)
	return &b[2*row+int(pick&1)], pick & 0x1e << 1
}

func (s *sketch) estimate(hash uint32) uint64 {
	b, picks := s.locate(hash)
	least := uint64(maxFrequency)
	for row := range 4 {
		word, shift := b.counter(row, picks)
		least = min(least, *word>>shift&maxFrequency)
	}
	return least
}

func (s *sketch) increment(hash uint32) {
	b, picks := s.locate(hash)
	var added uint64
	for row := range 4 {
		word, shift := b.counter(row, picks)
		room := 1 - (*word>>shift&maxFrequency+1)>>4 // 0 if saturated, without a branch
		*word += room << shift
		added |= room
	}
	if s.seen += int64(added); s.seen >= s.period {
		s.halve()
	}
}

func (s *sketch) halve() {
	for i := range s.blocks {
		for j, word := range &s.blocks[i] {
			s.blocks[i][j] = word >> 1 & 0x7777777777777777
		}
	}
	s.seen /= 2
}
