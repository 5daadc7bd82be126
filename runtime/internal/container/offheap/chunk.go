package offheap

import (
	"math/bits"
	"os"
	"unsafe"
)

const chunkUnits = 32 << 20 / unit

// chunk is one mapping, which is handed out in runs of units. Only those that have been used take memory.
type chunk struct {
	memory  []byte
	longest int // no free run is longer
	huge    bool
	used    unitSet
	idle    unitSet // free, and not yet given back to the system
}

// newChunk returns nil if the system refuses.
func newChunk(huge bool) *chunk {
	memory := reserve(chunkUnits * unit)
	if memory == nil {
		return nil
	}
	useHugePages(memory, huge)
	return &chunk{memory: memory, longest: chunkUnits, huge: huge}
}

func (c *chunk) address() uintptr { return uintptr(unsafe.Pointer(&c.memory[0])) }

func (c *chunk) block(at, units int) []byte {
	return c.memory[at*unit : (at+units)*unit : (at+units)*unit]
}

func (c *chunk) isDense() bool { return c.used.count >= chunkUnits-chunkUnits/usedPerIdle }

func (c *chunk) setHuge(huge bool) {
	if c.huge != huge {
		c.huge = huge
		useHugePages(c.memory, huge)
	}
}

// find returns the start of the first free run of a length, or -1.
func (c *chunk) find(units int) int {
	if units > c.longest {
		return -1
	}
	for start := c.used.next(0, false); start < chunkUnits; {
		end := c.used.next(start, true)
		if end-start >= units {
			return start
		}
		start = c.used.next(end, false)
	}
	c.longest = units - 1
	return -1
}

// occupy returns how many of the units were idle.
func (c *chunk) occupy(at, units int) int {
	c.used.set(at, units, true)
	return c.idle.set(at, units, false)
}

func (c *chunk) vacate(at, units int) {
	if c.used.set(at, units, false) != units {
		panic("offheap: a block was freed twice")
	}
	c.idle.set(at, units, true)
	c.longest = chunkUnits
}

// releaseSome gives back the idle units of the last word that has any, and returns how many.
// Where the system's pages are larger than a unit, one that is partly used goes when the rest of it does.
func (c *chunk) releaseSome() int {
	c.setHuge(false) // or the kernel would fill the gaps again
	word := len(c.idle.words) - 1
	for c.idle.words[word] == 0 {
		word--
	}
	perPage := max(os.Getpagesize()/unit, 1)
	idle, used, page := c.idle.words[word], c.used.words[word], uint64(1)<<perPage-1
	for end := 0; end < 64; end += perPage {
		start := end
		for end < 64 && idle>>end&page != 0 && used>>end&page == 0 {
			end += perPage
		}
		if end > start {
			release(c.block(64*word+start, end-start))
		}
	}
	return c.idle.set(64*word, 64, false)
}

// unitSet has a bit for each unit of a chunk.
type unitSet struct {
	count int
	words [chunkUnits / 64]uint64
}

// set gives a run of bits a value, and returns how many that changed.
func (s *unitSet) set(at, n int, value bool) (changed int) {
	for i := at; i < at+n; i++ {
		if word, bit := &s.words[i/64], uint64(1)<<(i%64); (*word&bit != 0) != value {
			*word ^= bit
			changed++
		}
	}
	if value {
		s.count += changed
	} else {
		s.count -= changed
	}
	return changed
}

// next returns the first bit from i on that has a value, or chunkUnits.
func (s *unitSet) next(i int, value bool) int {
	for ; i < chunkUnits; i = i&^63 + 64 {
		word := s.words[i/64]
		if !value {
			word = ^word
		}
		if word >>= i % 64; word != 0 {
			return i + bits.TrailingZeros64(word)
		}
	}
	return chunkUnits
}
