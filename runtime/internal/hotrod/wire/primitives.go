package wire

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/gridform/gridform/runtime/internal/clientconn"
)

// MaxItems bounds each list of a request, such as the entries of a putAll.
const MaxItems = 1 << 20

// The most names that a reader remembers, and the longest.
const (
	maxRemembered       = 256
	maxRememberedLength = 256
)

// Reader decodes messages in place: their bytes are valid until the next Begin.
// After a failure it reads zeros, so it is enough to check Err at the end.
type Reader struct {
	*clientconn.Conn
	names   map[string]string
	scratch []byte
	// A client's requests mostly have one header, but for their ids and operations. last is the latest, and lastBytes its bytes from the cache's name on.
	last      Header
	lastBytes []byte
}

// NewReader returns a reader of a connection's messages.
func NewReader(conn *clientconn.Conn) *Reader {
	return &Reader{Conn: conn, names: map[string]string{}}
}

func (r *Reader) malformed(format string, args ...any) {
	r.Fail(fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...)))
}

func (r *Reader) varint(longest int) (n uint64) {
	for i := range longest {
		b := r.Byte()
		if n |= uint64(b&0x7F) << (7 * i); b < 0x80 {
			return n
		}
	}
	r.malformed("a number has more than %d bytes", longest)
	return 0
}

func (r *Reader) vInt() uint32  { return uint32(r.varint(binary.MaxVarintLen32)) }
func (r *Reader) vLong() uint64 { return r.varint(binary.MaxVarintLen64) }
func (r *Reader) bool() bool    { return r.Byte() != 0 }

func (r *Reader) signed() int32 {
	n := r.vInt()
	return int32(n>>1) ^ -int32(n&1)
}

// fixed reads a big-endian number of so many bytes.
func (r *Reader) fixed(size int) (n uint64) {
	for _, b := range r.Next(size) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (r *Reader) long() int64 { return int64(r.fixed(8)) }

func (r *Reader) length() int {
	n := r.vInt()
	if n > math.MaxInt32 {
		r.malformed("a length is negative")
		return 0
	}
	return int(n)
}

func (r *Reader) bytes() []byte { return r.Next(r.length()) }

func (r *Reader) optionalBytes() []byte {
	if n := r.signed(); n >= 0 {
		return r.Next(int(n))
	}
	return nil
}

// name returns text that is likely to come again, so that it is allocated only once.
func (r *Reader) name(text []byte) string {
	name, known := r.names[string(text)]
	if !known {
		if name = string(text); len(name) <= maxRememberedLength {
			if len(r.names) >= maxRemembered {
				clear(r.names)
			}
			r.names[name] = name
		}
	}
	return name
}

// items reads the length of a request's list.
func (r *Reader) items() int {
	n := r.length()
	if n > MaxItems {
		r.Fail(fmt.Errorf("%w: a list may have %d items", clientconn.ErrTooLong, MaxItems))
	}
	return n
}

// list reads n items. It grows with those that come, not with n.
func list[T any](r *Reader, n int, read func() T) (all []T) {
	for ; n > 0 && r.Err() == nil; n-- {
		all = append(all, read())
	}
	return all
}

func appendCount(b []byte, n int) []byte   { return binary.AppendUvarint(b, uint64(n)) }
func appendVInt(b []byte, n uint32) []byte { return binary.AppendUvarint(b, uint64(n)) }
func appendLong(b []byte, n int64) []byte  { return binary.BigEndian.AppendUint64(b, uint64(n)) }

func appendBool(b []byte, set bool) []byte {
	if set {
		return append(b, 1)
	}
	return append(b, 0)
}

// AppendBytes appends data after its length.
func AppendBytes[T string | []byte](b []byte, data T) []byte {
	return append(appendCount(b, len(data)), data...)
}

func appendOptional[T string | []byte](b []byte, data T, present bool) []byte {
	if !present {
		return binary.AppendVarint(b, -1)
	}
	return append(binary.AppendVarint(b, int64(len(data))), data...)
}

// Pair is a key with its value, or a name with its.
type Pair struct{ Key, Value []byte }

func (r *Reader) pair() Pair { return Pair{r.bytes(), r.bytes()} }

func appendPairs(b []byte, pairs []Pair) []byte {
	b = appendCount(b, len(pairs))
	for _, p := range pairs {
		b = AppendBytes(AppendBytes(b, p.Key), p.Value)
	}
	return b
}

// Bits is a set of small numbers, laid out as by Java's BitSet.
type Bits []byte

// Has reports whether n is in the set.
func (s Bits) Has(n int) bool { return n/8 < len(s) && s[n/8]&(1<<(n%8)) != 0 }

// With adds n to the set, and returns that, as append would.
func (s Bits) With(n int) Bits {
	if missing := n/8 + 1 - len(s); missing > 0 {
		s = append(s, make([]byte, missing)...)
	}
	s[n/8] |= 1 << (n % 8)
	return s
}
