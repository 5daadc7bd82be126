package container

import (
	"encoding/binary"
	"math"
	"sync/atomic"
	"unsafe"
)

// record is one entry as it lies in its arena slot, which it spans exactly:
//
//	header    key length (2), shape (2), policy node (4), version (8)
//	key
//	created   (8); if hasCreated
//	timer     (4); if mortal
//	lifespan  (8); if hasLifespan
//	idle      max-idle (8), last used (8); if hasMaxIdle
//	flags     (4); if hasFlags
//	value
//	padding   its length is in the shape, which saves storing the value's
//
// The slices that its methods return point into the arena.
type record []byte

const (
	offShape   = 2
	offNode    = 4
	offVersion = 8
	headerSize = 16

	// From the end of the key.
	offCreated = 0
	offTimer   = 8
	offSpans   = 12
)

// shape says which optional fields a record has and, above that, how long its
// padding is.
type shape uint16

const (
	hasCreated shape = 1 << iota // always, if mortal
	hasLifespan
	hasMaxIdle
	hasFlags

	paddingShift = iota
	maxPadding   = math.MaxUint16 >> paddingShift
)

func (m *Meta) shape() shape {
	var s shape
	if m.Created > 0 {
		s |= hasCreated
	}
	if m.Lifespan >= 0 {
		s |= hasCreated | hasLifespan
	}
	if m.MaxIdle >= 0 {
		s |= hasCreated | hasMaxIdle
	}
	if m.Flags != 0 {
		s |= hasFlags
	}
	return s
}

func (s shape) mortal() bool { return s&(hasLifespan|hasMaxIdle) != 0 }

// sizeIf returns size if the field is present, and otherwise zero.
func (s shape) sizeIf(field shape, size int) int {
	if s&field == 0 {
		return 0
	}
	return size
}

func (s shape) offMaxIdle() int  { return offSpans + s.sizeIf(hasLifespan, 8) }
func (s shape) offLastUsed() int { return s.offMaxIdle() + 8 }

// optionalSize is the distance from the key to the value.
func (s shape) optionalSize() int {
	if s&(1<<paddingShift-1) == 0 {
		return 0
	}
	return s.sizeIf(hasCreated, 8) + s.sizeIf(hasLifespan|hasMaxIdle, 4) +
		s.sizeIf(hasLifespan, 8) + s.sizeIf(hasMaxIdle, 16) + s.sizeIf(hasFlags, 4)
}

func recordSize(keySize, valueSize int, s shape) int {
	return headerSize + keySize + s.optionalSize() + valueSize
}

// write fills in all but the timer. The value goes first, as it may lie in this
// very record, where the other fields are about to go.
func (r record) write(key, value []byte, m *Meta, s shape, node nodeID) {
	end := recordSize(len(key), len(value), s)
	start := end - len(value)
	copy(r[start:], value)
	copy(r[headerSize:], key)

	le := binary.LittleEndian
	le.PutUint16(r, uint16(len(key)))
	le.PutUint16(r[offShape:], uint16(s)|uint16(len(r)-end)<<paddingShift)
	le.PutUint32(r[offNode:], uint32(node))
	le.PutUint64(r[offVersion:], m.Version)
	if s&hasCreated != 0 {
		r.setMillis(offCreated, m.Created)
	}
	if s&hasLifespan != 0 {
		r.setMillis(offSpans, m.Lifespan)
	}
	if s&hasMaxIdle != 0 {
		r.setMillis(s.offMaxIdle(), m.MaxIdle)
		r.setMillis(s.offLastUsed(), m.LastUsed)
	}
	if s&hasFlags != 0 {
		le.PutUint32(r[start-4:], m.Flags)
	}
}

// prefetch asks for the cache lines after the header's along with it. Where the value lies depends on the header, so the processor
// would wait for memory twice. The loads are atomic only so that the compiler keeps them.
func (r record) prefetch() {
	last := len(r) - sizeStep
	atomic.LoadUint32((*uint32)(unsafe.Pointer(&r[min(64, last)])))
	atomic.LoadUint32((*uint32)(unsafe.Pointer(&r[min(128, last)])))
}

func (r record) keyEnd() int     { return headerSize + int(binary.LittleEndian.Uint16(r)) }
func (r record) shape() shape    { return shape(binary.LittleEndian.Uint16(r[offShape:])) }
func (r record) valueStart() int { return r.keyEnd() + r.shape().optionalSize() }
func (r record) mortal() bool    { return r.shape().mortal() }
func (r record) cost() int64     { return entryCost(len(r), r.mortal()) }

func (r record) key() []byte {
	end := r.keyEnd()
	return r[headerSize:end:end]
}

func (r record) value() []byte {
	end := len(r) - int(r.shape()>>paddingShift)
	return r[r.valueStart():end:end]
}

func (r record) readMeta(m *Meta) {
	m.Version, m.Flags = binary.LittleEndian.Uint64(r[offVersion:]), 0
	m.Lifespan, m.MaxIdle, m.Created, m.LastUsed = -1, -1, -1, -1
	s := r.shape()
	if s&hasCreated != 0 {
		m.Created = r.millis(offCreated)
	}
	if s&hasLifespan != 0 {
		m.Lifespan = r.millis(offSpans)
	}
	if s&hasMaxIdle != 0 {
		m.MaxIdle, m.LastUsed = r.millis(s.offMaxIdle()), r.millis(s.offLastUsed())
	}
	if s&hasFlags != 0 {
		m.Flags = binary.LittleEndian.Uint32(r[r.valueStart()-4:])
	}
}

// read appends the value to dst, and fills in m unless that is nil.
func (r record) read(dst []byte, m *Meta) []byte {
	if m != nil {
		r.readMeta(m)
	}
	return append(dst, r.value()...)
}

func (r record) entry() Entry {
	e := Entry{Key: r.key(), Value: r.value()}
	r.readMeta(&e.Meta)
	return e
}

func (r record) node() nodeID      { return nodeID(binary.LittleEndian.Uint32(r[offNode:])) }
func (r record) setNode(id nodeID) { binary.LittleEndian.PutUint32(r[offNode:], uint32(id)) }

func (r record) millis(offset int) int64 {
	return int64(binary.LittleEndian.Uint64(r[r.keyEnd()+offset:]))
}

func (r record) setMillis(offset int, ms int64) {
	binary.LittleEndian.PutUint64(r[r.keyEnd()+offset:], uint64(ms))
}

// The remaining methods are for mortal records only.

func (r record) timer() uint32     { return binary.LittleEndian.Uint32(r[r.keyEnd()+offTimer:]) }
func (r record) setTimer(i uint32) { binary.LittleEndian.PutUint32(r[r.keyEnd()+offTimer:], i) }

// touch never moves the last use back, so a timer is never late.
func (r record) touch(now int64) {
	if s := r.shape(); s&hasMaxIdle != 0 && now > r.millis(s.offLastUsed()) {
		r.setMillis(s.offLastUsed(), now)
	}
}

// deadline returns the last millisecond in which the entry is live.
func (r record) deadline() int64 {
	s, deadline := r.shape(), int64(math.MaxInt64)
	if s&hasLifespan != 0 {
		deadline = after(r.millis(offCreated), r.millis(offSpans))
	}
	if s&hasMaxIdle != 0 {
		deadline = min(deadline, after(r.millis(s.offLastUsed()), r.millis(s.offMaxIdle())))
	}
	return deadline
}

// after returns start+span, or the end of time if the sum overflows.
func after(start, span int64) int64 {
	if start+span < start {
		return math.MaxInt64
	}
	return start + span
}
