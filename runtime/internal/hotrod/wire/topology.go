package wire

import (
	"encoding/binary"
	"math"
)

// Topology tells a client which servers there are, and which hold each segment.
type Topology struct {
	ID      uint32
	Servers []Address
	// Owners has, for each segment, indexes into Servers, the primary's first.
	// It is nil if the cache has no segments, or the client is not told of them.
	Owners [][]int
}

// Address is where clients reach a server.
type Address struct {
	Host string
	Port uint16
}

// segmentHash is the number of the function that package keyhash has.
const segmentHash = 3

// appendTopology gives a hash-aware client of version 1.x the form for a cache
// that is not distributed, since its wheel of hashes cannot describe segments.
func appendTopology(b []byte, h *Header, t *Topology) []byte {
	hashed := h.Intelligence == HashAware
	wheel := hashed && h.Version < V20
	if b = appendVInt(b, t.ID); wheel {
		b = append(b, 0, 0, 0, 0) // owners, function and modulus
	}
	if b = appendCount(b, len(t.Servers)); wheel && h.Version >= V11 {
		b = append(b, 0) // virtual nodes
	}
	for _, s := range t.Servers {
		if b = binary.BigEndian.AppendUint16(AppendBytes(b, s.Host), s.Port); wheel {
			b = append(b, 0, 0, 0, 0)
		}
	}
	switch {
	case !hashed || wheel:
		return b
	case t.Owners == nil:
		return append(b, 0, 0)
	}
	b = appendCount(append(b, segmentHash), len(t.Owners))
	for _, owners := range t.Owners {
		owners = owners[:min(len(owners), math.MaxInt8)]
		b = append(b, byte(len(owners)))
		for _, i := range owners {
			b = appendCount(b, i)
		}
	}
	return b
}

func (r *Reader) topology(h *Header) *Topology {
	hashed := h.Intelligence == HashAware
	wheel := hashed && h.Version < V20
	t := &Topology{ID: r.vInt()}
	if wheel {
		r.Next(3)
		r.vInt()
	}
	servers := r.length()
	if wheel && h.Version >= V11 {
		r.vInt()
	}
	t.Servers = list(r, servers, func() Address {
		a := Address{string(r.bytes()), uint16(r.fixed(2))}
		if wheel {
			r.Next(4)
		}
		return a
	})
	if !hashed || wheel {
		return t
	}
	function, segments := r.Byte(), r.length()
	if function == 0 {
		return t
	}
	owners := list(r, segments, func() []int {
		return list(r, int(r.Byte()), func() int {
			i := r.length()
			if i >= len(t.Servers) {
				r.malformed("a segment is on server %d of %d", i, len(t.Servers))
			}
			return i
		})
	})
	if function == segmentHash {
		t.Owners = owners
	}
	return t
}
