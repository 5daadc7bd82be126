// Package offheap makes slices in memory that comes straight from the system,
// where the collector neither scans nor counts them. They must be freed.
package offheap

import (
	"cmp"
	"slices"
	"sync"
	"unsafe"
)

const (
	// unit is what sizes are rounded up to. Anything smaller stays in the Go heap, so that a small cache maps nothing.
	unit = 4 << 10
	// maxInChunk is the largest block that shares a mapping.
	maxInChunk = 2 << 20
	// Freed memory is kept for reuse up to minIdle units, plus one for every usedPerIdle that are in use.
	minIdle     = 64
	usedPerIdle = 16
)

// Allocator is safe for concurrent use. Its zero value is ready, and nil stands for the Go heap.
type Allocator struct {
	// Strict is for tests. It maps even the smallest block, and overwrites each that is freed.
	Strict bool

	mu     sync.Mutex
	chunks []*chunk // by falling address, which on Linux is about from the oldest
	// apart has the blocks that are in no chunk, each with its own mapping or, for one in the Go heap, nil.
	// That keeps those alive to which only mapped memory points.
	apart                  map[unsafe.Pointer][]byte
	used, idle, apartUnits int
	closed                 bool
}

// Bytes returns how much memory is held outside the Go heap.
func (a *Allocator) Bytes() int64 {
	if a == nil {
		return 0
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	return int64(a.used+a.idle+a.apartUnits) * unit
}

// Rounded returns at least how many bytes Make would give for size.
func (a *Allocator) Rounded(size int) int {
	if a == nil || size < unit {
		return size
	}
	return unitsFor(size) * unit
}

// Close makes later blocks come from the Go heap, so nothing is left mapped once the earlier ones are freed.
func (a *Allocator) Close() {
	if a == nil {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.closed = true
	a.shed()
}

func unitsFor(size int) int { return (size + unit - 1) / unit }

// take returns zeroed memory, or nil if the Go heap is to be used, as it also is when the system refuses a mapping.
func (a *Allocator) take(size int) []byte {
	if size == 0 || size < unit && !a.Strict {
		return nil
	}
	a.mu.Lock()
	var block []byte
	switch {
	case a.closed:
	case size > maxInChunk:
		defer a.mu.Unlock()
		return a.takeApart(unitsFor(size))
	default:
		block = a.takeInChunk(unitsFor(size))
	}
	a.mu.Unlock()
	clear(block)
	return block
}

func (a *Allocator) takeApart(units int) []byte {
	block := reserve(units * unit)
	if block == nil {
		return nil
	} else if !commit(block) {
		unmap(block)
		return nil
	}
	useHugePages(block, true)
	a.setApart(unsafe.Pointer(&block[0]), block)
	return block
}

func (a *Allocator) pin(p unsafe.Pointer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.setApart(p, nil)
}

func (a *Allocator) setApart(p unsafe.Pointer, mapping []byte) {
	if a.apart == nil {
		a.apart = map[unsafe.Pointer][]byte{}
	}
	a.apart[p] = mapping
	a.apartUnits += len(mapping) / unit
}

// takeInChunk takes the first fit, so that what is in use gathers in few chunks.
func (a *Allocator) takeInChunk(units int) []byte {
	c, at := a.find(units)
	if c == nil || !commit(c.block(at, units)) {
		return nil
	}
	a.used += units
	a.idle -= c.occupy(at, units)
	if len(a.chunks) > 1 && c.isDense() {
		c.setHuge(true)
	}
	return c.block(at, units)
}

func (a *Allocator) find(units int) (*chunk, int) {
	for _, c := range a.chunks {
		if at := c.find(units); at >= 0 {
			return c, at
		}
	}
	// A huge page is resident as a whole, which only a cache that has filled a chunk can afford.
	c := newChunk(len(a.chunks) > 0)
	if c != nil {
		a.chunks = slices.Insert(a.chunks, a.indexOf(c.address()), c)
	}
	return c, 0
}

// indexOf returns the first chunk that starts at or below an address.
func (a *Allocator) indexOf(address uintptr) int {
	i, _ := slices.BinarySearchFunc(a.chunks, address, func(c *chunk, address uintptr) int { return cmp.Compare(address, c.address()) })
	return i
}

func (a *Allocator) give(p unsafe.Pointer, size int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if mapping, ok := a.apart[p]; ok {
		if delete(a.apart, p); mapping != nil {
			a.apartUnits -= len(mapping) / unit
			unmap(mapping)
		}
		return
	}
	c := a.chunks[a.indexOf(uintptr(p))]
	at, units := int(uintptr(p)-c.address())/unit, unitsFor(size)
	if c.vacate(at, units); a.Strict {
		poison(c.block(at, units))
	}
	a.used -= units
	a.idle += units
	a.shed()
}

func poison(block []byte) {
	block[0] = 0xdb
	for n := 1; n < len(block); n *= 2 {
		copy(block[n:], block[:n])
	}
}

// shed gives the system the idle memory beyond the allowance, starting with what would be reused last.
func (a *Allocator) shed() {
	allowed := minIdle + a.used/usedPerIdle
	if a.closed {
		allowed = 0
	}
	for i := len(a.chunks) - 1; a.idle > allowed; i-- {
		c := a.chunks[i]
		if c.used.count == 0 {
			a.idle -= c.idle.count
			a.chunks = slices.Delete(a.chunks, i, i+1)
			unmap(c.memory)
			continue
		}
		for a.idle > allowed && c.idle.count > 0 {
			a.idle -= c.releaseSome()
		}
	}
}
