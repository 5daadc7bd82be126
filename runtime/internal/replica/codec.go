package replica

import (
	"encoding/binary"
	"errors"

	"github.com/gridform/gridform/runtime/internal/local"
)

// Messages are built from varints and from bytes with a length before them.
// Their layout belongs to the version of the peer protocol.

var errMalformed = errors.New("a peer sent a malformed message")

// decoder reads a message. After an error, everything reads as zero.
type decoder struct {
	rest []byte
	err  error
}

func (d *decoder) fail() { d.rest, d.err = nil, errMalformed }

func (d *decoder) more() bool { return len(d.rest) > 0 }

func (d *decoder) uint() uint64 {
	v, n := binary.Uvarint(d.rest)
	if n <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[n:]
	return v
}

func (d *decoder) int() int64 {
	v := d.uint()
	return int64(v>>1) ^ -int64(v&1)
}

// bytes returns a part of the message itself.
func (d *decoder) bytes() []byte {
	n := d.uint()
	if n > uint64(len(d.rest)) {
		d.fail()
		return nil
	}
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

func appendUints(b []byte, values ...uint64) []byte {
	for _, v := range values {
		b = binary.AppendUvarint(b, v)
	}
	return b
}

func appendBytes(b, value []byte) []byte {
	return append(binary.AppendUvarint(b, uint64(len(value))), value...)
}

func bits(flags ...bool) (set uint64) {
	for i, flag := range flags {
		if flag {
			set |= 1 << i
		}
	}
	return set
}

func (d *decoder) bits(flags ...*bool) {
	set := d.uint()
	for i, flag := range flags {
		*flag = set>>i&1 == 1
	}
}

func appendEntry(b []byte, e *local.Entry) []byte {
	b = appendUints(appendBytes(appendBytes(b, e.Key), e.Value), e.Version, uint64(e.Flags))
	for _, v := range [...]int64{e.Lifespan, e.MaxIdle, e.Created, e.LastUsed} {
		b = binary.AppendVarint(b, v)
	}
	return b
}

func (d *decoder) entry() (e local.Entry) {
	e.Key, e.Value, e.Version, e.Flags = d.bytes(), d.bytes(), d.uint(), uint32(d.uint())
	e.Lifespan, e.MaxIdle, e.Created, e.LastUsed = d.int(), d.int(), d.int(), d.int()
	return e
}

func appendWrite(b []byte, w *local.Write) []byte {
	dated := w.Created != 0 || w.LastUsed != 0
	b = appendUints(appendBytes(b, w.Value), bits(w.Remove, w.Stamp, w.Previous, w.Sync, w.FromListener, w.Quiet, dated, w.SkipStore, w.SkipLoad, w.Async), uint64(w.If), w.Version, uint64(w.Flags))
	if dated {
		b = binary.AppendVarint(binary.AppendVarint(b, w.Created), w.LastUsed)
	}
	return binary.AppendVarint(binary.AppendVarint(b, w.Lifespan), w.MaxIdle)
}

func (d *decoder) write() (w local.Write) {
	var dated bool
	w.Value = d.bytes()
	d.bits(&w.Remove, &w.Stamp, &w.Previous, &w.Sync, &w.FromListener, &w.Quiet, &dated, &w.SkipStore, &w.SkipLoad, &w.Async)
	if w.If, w.Version, w.Flags = local.Condition(d.uint()), d.uint(), uint32(d.uint()); dated {
		w.Created, w.LastUsed = d.int(), d.int()
	}
	w.Lifespan, w.MaxIdle = d.int(), d.int()
	return w
}

// appendResult has the previous entry only if its value was asked for.
func appendResult(b []byte, r *local.Result) []byte {
	if b = appendUints(b, bits(r.Applied, r.Existed, r.Previous.Value != nil, r.Unstored), r.Version); r.Previous.Value != nil {
		b = appendEntry(b, &r.Previous)
	}
	return b
}

func (d *decoder) result() (r local.Result) {
	var previous bool
	d.bits(&r.Applied, &r.Existed, &previous, &r.Unstored)
	if r.Version = d.uint(); previous {
		r.Previous = d.entry()
		r.Previous.Key, r.Previous.Value = nil, append([]byte{}, r.Previous.Value...)
	}
	return r
}
