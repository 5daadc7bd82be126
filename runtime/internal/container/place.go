package container

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
)

// place is where a key is indexed. Tables are numbered segment by segment and
// dealt to the shards in turn.
type place struct {
	table uint32
	hash  uint32
}

func (p place) shard() uint32 { return p.table % shardCount }

func (c *Container) locate(key []byte) place {
	h := c.hasher.sum(key)
	first, span := 0, c.tableCount()
	if c.segmentOf != nil {
		first, span = c.firstTable(c.segmentOf(key)), c.fan
	}
	return place{table: uint32(first) + uint32((h>>32)*uint64(span)>>32), hash: uint32(h)}
}

func (c *Container) tableCount() int { return c.segments * c.fan }

func (c *Container) firstTable(segment int) int {
	if uint(segment) >= uint(c.segments) {
		panic(fmt.Sprintf("container: segment %d is outside [0, %d)", segment, c.segments))
	}
	return segment * c.fan
}

// hasher is a multiply-and-fold hash. Its secrets are random, so that clients
// cannot choose colliding keys; unlike hash/maphash, a test can fix them.
type hasher struct{ k0, k1, k2 uint64 }

func newHasher() hasher { return hasher{rand.Uint64(), rand.Uint64(), rand.Uint64()} }

func (h *hasher) sum(key []byte) uint64 {
	le := binary.LittleEndian
	state := h.k0
	var a, b uint64
	switch n := len(key); {
	case n > 16:
		for rest := key; len(rest) > 16; rest = rest[16:] {
			state = fold(le.Uint64(rest)^h.k1, le.Uint64(rest[8:])^state)
		}
		a, b = le.Uint64(key[n-16:]), le.Uint64(key[n-8:])
	case n >= 8:
		a, b = le.Uint64(key), le.Uint64(key[n-8:])
	case n >= 4:
		a, b = uint64(le.Uint32(key)), uint64(le.Uint32(key[n-4:]))
	case n > 0:
		a = uint64(key[0]) | uint64(key[n/2])<<8 | uint64(key[n-1])<<16
	}
	return fold(fold(a^h.k1, b^state)^h.k2, golden^uint64(len(key)))
}

// golden is 2^64 divided by the golden ratio, a multiplier that mixes well.
const golden = 0x9e3779b97f4a7c15

func fold(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}
