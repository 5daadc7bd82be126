package container

import (
	"math/bits"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
)

// table is a hash index with linear probing and no tombstones. Slots keep the
// hash, so resizing and most mismatches never touch a record.
type table struct {
	slots []slot // none, or a power of two that is never full
	count int
}

type slot struct {
	hash uint32
	ref  ref // 0: empty
}

const minSlots = 4

func (t *table) mask() uint32 { return uint32(len(t.slots) - 1) }

// insert adds a record whose key is not in the table.
func (t *table) insert(memory *offheap.Allocator, hash uint32, r ref) {
	t.count++
	if t.count*5 > len(t.slots)*4 {
		t.resize(memory, max(2*len(t.slots), minSlots))
	}
	t.put(slot{hash, r})
}

func (t *table) put(s slot) {
	t.slots[t.position(s.hash, 0)] = s
}

// position returns the first slot on the hash's probe path that holds r.
func (t *table) position(hash uint32, r ref) uint32 {
	mask := t.mask()
	i := hash & mask
	for t.slots[i].ref != r {
		if t.slots[i].ref == 0 {
			panic("container: a record is missing from its table; Config.Segment must depend on the key alone")
		}
		i = (i + 1) & mask
	}
	return i
}

func (t *table) repoint(hash uint32, from, to ref) {
	t.slots[t.position(hash, from)].ref = to
}

func (t *table) remove(memory *offheap.Allocator, hash uint32, r ref) {
	mask := t.mask()
	gap := t.position(hash, r)
	// Pull back each later slot whose probe path crosses the gap.
	for i := (gap + 1) & mask; t.slots[i].ref != 0; i = (i + 1) & mask {
		if (i-t.slots[i].hash)&mask >= (i-gap)&mask {
			t.slots[gap] = t.slots[i]
			gap = i
		}
	}
	t.slots[gap] = slot{}
	t.count--
	if len(t.slots) > 2*minSlots && t.count*5 < len(t.slots) {
		t.resize(memory, len(t.slots)/2)
	}
}

func (t *table) resize(memory *offheap.Allocator, size int) {
	old := t.slots
	defer offheap.Free(memory, &old)
	t.slots = offheap.Make[slot](memory, size)
	for _, s := range old {
		if s.ref != 0 {
			t.put(s)
		}
	}
}

// cursor is a position in the order of bit-reversed hashes. In that order the
// hashes sharing a home slot are one range at every table size, so a cursor
// survives resizing without skipping or repeating a key.
type cursor uint64

const endCursor cursor = 1 << 32

// bucket appends to dst the slots from c to the end of c's home slot, and
// returns the cursor that follows them.
func (t *table) bucket(c cursor, dst []slot) ([]slot, cursor) {
	if t.count == 0 {
		return dst, endCursor
	}
	mask := t.mask()
	home := bits.Reverse32(uint32(c)) & mask
	for i := home; t.slots[i].ref != 0; i = (i + 1) & mask {
		if s := t.slots[i]; s.hash&mask == home && cursor(bits.Reverse32(s.hash)) >= c {
			dst = append(dst, s)
		}
	}
	return dst, (c | cursor(^bits.Reverse32(mask))) + 1
}
