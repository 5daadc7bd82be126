package container

import (
	"slices"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
)

// ref addresses a record in its shard's arena: a slot number above a class
// index. No class has index 0, so the zero ref means none.
type ref uint32

const (
	classBits = 7
	maxSlots  = 1 << (32 - classBits)
	maxHoles  = 32
)

func makeRef(class, slot uint32) ref { return ref(slot<<classBits | class) }

func (r ref) class() uint32 { return uint32(r) & (1<<classBits - 1) }
func (r ref) slot() uint32  { return uint32(r) >> classBits }

// arena stores a shard's records, in one slab for each size class in use.
type arena struct {
	slabs  []*slab
	memory *offheap.Allocator
}

// slab is an array of slots spread over pages. It stays dense: new records
// reuse holes, and when there are too many the last records move into them. So
// it cannot fragment, and pages are given back from its end.
type slab struct {
	pages   [][]byte // the last may be short; a hole in hugeClass has none
	inverse uint64   // divides by perPage without a division
	perPage uint32
	size    uint32 // of a slot, if pages are shared
	length  uint32 // in slots, holes included
	holes   []uint32
	memory  *offheap.Allocator
}

// inverseShift is large enough to be exact for every slot and page size.
const inverseShift = 40

func newSlab(size int, memory *offheap.Allocator) *slab {
	perPage := slotsPerPage(size, memory != nil)
	return &slab{inverse: 1<<inverseShift/uint64(perPage) + 1, perPage: perPage, size: uint32(size), memory: memory}
}

func (a *arena) at(r ref) record { return a.slabs[r.class()].at(r.slot()) }

func (s *slab) at(slot uint32) record {
	if s.perPage == 1 {
		return s.pages[slot]
	}
	page := s.pageOf(slot)
	start := (slot - page*s.perPage) * s.size
	return s.pages[page][start : start+s.size]
}

func (s *slab) pageOf(slot uint32) uint32 { return uint32(uint64(slot) * s.inverse >> inverseShift) }

// alloc returns a slot holding stale bytes, or nil if the class has run out of
// refs. Records of the same size may change address, but keep their refs.
func (a *arena) alloc(class sizeClass) (ref, record) {
	if missing := int(class.index) + 1 - len(a.slabs); missing > 0 {
		a.slabs = append(a.slabs, make([]*slab, missing)...)
	}
	if a.slabs[class.index] == nil {
		a.slabs[class.index] = newSlab(class.size, a.memory)
	}
	s := a.slabs[class.index]

	slot := s.length
	switch last := len(s.holes) - 1; {
	case last >= 0:
		slot, s.holes = s.holes[last], s.holes[:last]
		if class.index == hugeClass {
			s.pages[slot] = offheap.Make[byte](s.memory, class.size)
		}
	case slot == maxSlots:
		return 0, nil
	default:
		s.extend(class.size)
	}
	return makeRef(class.index, slot), s.at(slot)
}

// extend adds a slot to the end of a slab.
func (s *slab) extend(size int) {
	s.length++
	if s.perPage == 1 {
		offheap.Append(s.memory, &s.pages, offheap.Make[byte](s.memory, size))
		return
	}
	if s.length > uint32(len(s.pages))*s.perPage {
		offheap.Append(s.memory, &s.pages, nil)
	}
	if s.spare() < 0 {
		s.resizeLastPage()
	}
}

// spare returns the bytes of the last page that lie beyond the slab's length.
func (s *slab) spare() int {
	last := len(s.pages) - 1
	return len(s.pages[last]) - int((s.length-uint32(last)*s.perPage)*s.size)
}

// resizeLastPage leaves room for the slab to grow by a sixteenth. Whole pages
// would waste megabytes in a small cache with values of many sizes.
func (s *slab) resizeLastPage() {
	last := len(s.pages) - 1
	slots := min(s.length-uint32(last)*s.perPage+s.length/16, s.perPage)
	if page, size := &s.pages[last], int(slots*s.size); s.memory.Rounded(size) != len(*page) {
		offheap.Resize(s.memory, page, size)
		*page = (*page)[:cap(*page)] // with whatever the allocator added
	}
}

// free gives up a slot. It may move other records, calling moved for each.
func (a *arena) free(r ref, moved func(from, to ref)) {
	s := a.slabs[r.class()]
	if r.class() == hugeClass {
		offheap.Free(s.memory, &s.pages[r.slot()])
	}
	s.holes = append(s.holes, r.slot())
	if len(s.holes) <= min(int(s.length/32), maxHoles) {
		return
	}
	s.compact(r.class(), moved)
	s.trim()
	if s.length == 0 {
		a.slabs[r.class()] = nil
	}
}

func (a *arena) clear() {
	for _, s := range a.slabs {
		if s != nil {
			offheap.Truncate(a.memory, &s.pages, 0)
		}
	}
	a.slabs = nil
}

// compact closes every hole. Going from the highest, the last slot is always
// either that hole or a record.
func (s *slab) compact(class uint32, moved func(from, to ref)) {
	slices.Sort(s.holes)
	for _, hole := range slices.Backward(s.holes) {
		s.length--
		if hole == s.length {
			continue
		}
		if s.perPage == 1 {
			s.pages[hole], s.pages[s.length] = s.pages[s.length], s.pages[hole]
		} else {
			copy(s.at(hole), s.at(s.length))
		}
		moved(makeRef(class, s.length), makeRef(class, hole))
	}
	s.holes = s.holes[:0]
}

// trim gives back the memory beyond a slab's length.
func (s *slab) trim() {
	keep := int((s.length + s.perPage - 1) / s.perPage)
	offheap.Truncate(s.memory, &s.pages, keep)
	if keep > 0 && s.perPage > 1 && s.spare() > int(s.length/8+1)*int(s.size) {
		s.resizeLastPage()
	}
}
