// Package keyhash maps keys to segments exactly as Infinispan does. Hot Rod
// clients compute the same mapping to choose a server, so it can never change.
package keyhash

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	segmentSeed = 9001
	blockSize   = 16
)

// Hash returns Infinispan's hash of a key. It is an early draft of the 128-bit
// MurmurHash3, cut to 32 bits, and matches no MurmurHash3 library.
func Hash(key []byte) int32 { return Seeded(key, segmentSeed) }

// Seeded is Hash from another seed, as a bloom filter needs.
func Seeded(key []byte, seed uint64) int32 {
	lo, hi := 0x9368e53c2f6af274^seed, 0x586dcd208f7cd3fd^seed
	// Unlike in the final MurmurHash3, the multipliers change with each block.
	m, n := uint64(0x87c37b91114253d5), uint64(0x4cf5ad432745937f)

	for rest := key; len(rest) > 0; rest = rest[min(blockSize, len(rest)):] {
		var x, y uint64
		if len(rest) >= blockSize {
			x, y = binary.LittleEndian.Uint64(rest), binary.LittleEndian.Uint64(rest[8:])
		} else {
			half := min(8, len(rest))
			x, y = signedWord(rest[:half]), signedWord(rest[half:])
		}
		lo = (lo ^ scramble(x, m, n)) + hi
		hi = (bits.RotateLeft64(hi, 41) ^ scramble(y, n, m)) + lo
		lo, hi = 3*lo+0x52dce729, 3*hi+0x38495ab5
		m, n = 5*m+0x7b7d159c, 5*n+0x6bce6396
	}

	hi ^= uint64(len(key))
	return int32((avalanche(lo+hi) + avalanche(lo+2*hi)) >> 32)
}

// Segment returns the segment of a key, in [0, segments). Segments are equal
// ranges of the hash's low 31 bits. The count must be positive.
func Segment(key []byte, segments int) int {
	width := math.MaxInt32/uint32(segments) + 1 // 2^31 / segments, rounded up
	return int(uint32(Hash(key)&math.MaxInt32) / width)
}

// signedWord packs up to eight bytes of a last, short block. Java's bytes are
// signed, so there a byte of 0x80 or more flips every bit above it.
func signedWord(p []byte) uint64 {
	var word uint64
	for i, b := range p {
		word ^= uint64(int8(b)) << (8 * i)
	}
	return word
}

func scramble(word, before, after uint64) uint64 {
	return bits.RotateLeft64(word*before, 23) * after
}

func avalanche(x uint64) uint64 {
	x = (x ^ x>>33) * 0xff51afd7ed558ccd
	x = (x ^ x>>33) * 0xc4ceb9fe1a85ec53
	return x ^ x>>33
}
