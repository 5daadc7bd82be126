package wire

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

// Header begins every request.
type Header struct {
	ID           uint64
	Version      Version
	Op           Op
	Cache        string
	Flags        Flags
	Intelligence Intelligence
	TopologyID   uint32
	// KeyType and ValueType are the client's media types, from version 2.8. Either may be "".
	KeyType, ValueType string
}

// The values of Request.EntryVersion that make a streamed put other than a replacement.
const (
	StreamAlways   = 0
	StreamIfAbsent = math.MaxUint64
)

// Request is any request. Its operation says which fields are sent.
type Request struct {
	Header
	Key []byte
	// Value is also a chunk, a query, a bloom filter or an answer to a challenge.
	Value []byte
	Expiry
	EntryVersion uint64
	// Keys are those of GetAll.
	Keys [][]byte
	// Pairs are the entries of PutAll, or the parameters of Exec.
	Pairs []Pair
	// Name is that of a task, a counter or a mechanism of authentication.
	Name string
	// Handle is the id of a listener or of an iteration.
	Handle []byte
	// Count is the limit of BulkGet, the scope of BulkGetKeys, the offset of GetStream,
	// the size of a batch or of a chunk, or the bits of a bloom filter.
	Count int
	// Stream is the id of a stream, and Last marks its last chunk.
	Stream uint32
	Last   bool

	// Filter is a listener's or an iteration's, and Converter a listener's.
	Filter, Converter Factory
	Interests         Interests
	CurrentState, Raw bool
	// Segments are those to iterate over, or nil for all.
	Segments Bits
	WithMeta bool

	Transaction Transaction
	Counter     Counter
	// Duplicates is set if a multimap may hold a value twice.
	Duplicates bool
}

// Factory names a filter or a converter, with its arguments, of which there may be 255.
type Factory struct {
	Name string
	Args [][]byte
}

// ReadRequest reads a whole request. If that fails, what was read of the header is still set.
func (r *Reader) ReadRequest(q *Request) error {
	*q = Request{}
	r.header(&q.Header)
	for _, f := range specs[q.Op].request {
		r.field(f, q)
	}
	return r.Err()
}

func (r *Reader) header(h *Header) {
	if magic := r.Byte(); magic != RequestMagic {
		r.Fail(fmt.Errorf("%w: it begins with 0x%02X", ErrMagic, magic))
	}
	h.ID = r.vLong()
	if h.Version = Version(r.Byte()); !h.Version.Known() {
		r.Fail(fmt.Errorf("%w %s: the latest is %s", ErrVersion, h.Version, Latest))
	}
	if h.Op = Op(r.Byte()); h.Op.Since() == 0 {
		r.Fail(fmt.Errorf("%w %s", ErrOperation, h.Op))
	}
	if h.Version == r.last.Version && r.Repeats(r.lastBytes) {
		r.last.ID, r.last.Op = h.ID, h.Op
		*h = r.last
		return
	}
	start := len(r.Taken())
	if r.headerRest(h); r.Err() == nil && len(r.Taken())-start <= maxRememberedLength {
		r.last, r.lastBytes = *h, append(r.lastBytes[:0], r.Taken()[start:]...)
	}
}

func (r *Reader) headerRest(h *Header) {
	h.Cache, h.Flags, h.Intelligence, h.TopologyID = r.name(r.bytes()), Flags(r.vInt()), Intelligence(r.Byte()), r.vInt()
	if h.Version < V20 && r.Byte() != 0 {
		r.malformed("version %s has no transactions", h.Version)
	}
	if h.Version >= V28 {
		h.KeyType, h.ValueType = r.mediaType(), r.mediaType()
	}
	if h.Version >= V40 {
		for n := r.items(); n > 0 && r.Err() == nil; n-- {
			r.pair() // the context of a trace
		}
	}
}

// Append appends the request to b.
func (q *Request) Append(b []byte) []byte {
	flags := q.Flags
	if q.Version >= V12 && q.Version < V22 && slices.Contains(specs[q.Op].request, expiry) {
		if q.Lifespan == 0 {
			flags |= DefaultLifespan
		}
		if q.MaxIdle == 0 {
			flags |= DefaultMaxIdle
		}
	}
	b = append(binary.AppendUvarint(append(b, RequestMagic), q.ID), byte(q.Version), byte(q.Op))
	b = appendVInt(append(appendVInt(AppendBytes(b, q.Cache), uint32(flags)), byte(q.Intelligence)), q.TopologyID)
	if q.Version < V20 {
		b = append(b, 0) // no transaction
	}
	if q.Version >= V28 {
		b = appendMediaType(appendMediaType(b, q.KeyType), q.ValueType)
	}
	if q.Version >= V40 {
		b = append(b, 0) // no other parameters
	}
	for _, f := range specs[q.Op].request {
		b = q.appendField(b, f)
	}
	return b
}
