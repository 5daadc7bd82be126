package wire

import (
	"encoding/binary"
	"math"
	"time"
)

// Expiry is in milliseconds. Zero is the cache's default, and a negative time is never.
type Expiry struct{ Lifespan, MaxIdle int64 }

// The units of time.
const (
	seconds = iota
	milliseconds
	nanoseconds
	microseconds
	minutes
	hours
	days
	byDefault
	never
)

var units = [...]time.Duration{
	seconds: time.Second, milliseconds: time.Millisecond, nanoseconds: time.Nanosecond, microseconds: time.Microsecond,
	minutes: time.Minute, hours: time.Hour, days: 24 * time.Hour,
}

// At returns the times as they stand at a moment. Before version 3.0, one of over 30 days is a Unix time.
func (e Expiry) At(v Version, now func() time.Time) Expiry {
	const month = 30 * 24 * 60 * 60 * 1000
	from := func(t int64) int64 {
		if v < V30 && t > month {
			return max(t-now().UnixMilli(), 1)
		}
		return t
	}
	return Expiry{from(e.Lifespan), from(e.MaxIdle)}
}

func (r *Reader) expiry(h *Header) Expiry {
	if h.Version < V22 {
		return Expiry{r.seconds(h.Flags&DefaultLifespan != 0), r.seconds(h.Flags&DefaultMaxIdle != 0)}
	}
	both := r.Byte()
	return Expiry{r.duration(both >> 4), r.duration(both & 0x0F)}
}

func (r *Reader) seconds(orDefault bool) int64 {
	switch n := int32(r.vInt()); {
	case n > 0:
		return int64(n) * 1000
	case orDefault:
		return 0
	}
	return -1
}

func (r *Reader) duration(unit byte) int64 {
	switch {
	case unit == byDefault:
		return 0
	case unit == never:
		return -1
	case unit > never:
		r.malformed("there is no unit of time numbered %d", unit)
		return 0
	}
	n, each := int64(r.vLong()), units[unit]
	switch {
	case n <= 0:
		return max(n, -1)
	case each < time.Millisecond:
		return (n-1)/int64(time.Millisecond/each) + 1 // upwards, so as never to become zero
	case n > math.MaxInt64/each.Milliseconds():
		return math.MaxInt64
	}
	return n * each.Milliseconds()
}

func appendExpiry(b []byte, v Version, e Expiry) []byte {
	if v < V22 { // the header's flags tell a default from never
		return appendVInt(appendVInt(b, wholeSeconds(e.Lifespan)), wholeSeconds(e.MaxIdle))
	}
	b = append(b, unitOf(e.Lifespan)<<4|unitOf(e.MaxIdle))
	for _, t := range [...]int64{e.Lifespan, e.MaxIdle} {
		if t > 0 {
			b = binary.AppendUvarint(b, uint64(t))
		}
	}
	return b
}

func wholeSeconds(t int64) uint32 {
	if t <= 0 {
		return 0
	}
	return uint32(min((t-1)/1000+1, math.MaxInt32))
}

func unitOf(t int64) byte {
	switch {
	case t < 0:
		return never
	case t == 0:
		return byDefault
	}
	return milliseconds
}

// Meta is what is told of an entry besides its value. Times are in milliseconds,
// though Lifespan and MaxIdle are sent as whole seconds. They are negative for
// never, and then Created or LastUsed is not sent.
type Meta struct {
	Version           uint64
	Created, Lifespan int64
	LastUsed, MaxIdle int64
}

// The flags of metadata.
const (
	noLifespan = 1 << iota
	noMaxIdle
)

func (r *Reader) meta() Meta {
	m, flags := Meta{Lifespan: -1, MaxIdle: -1}, r.Byte()
	if flags&noLifespan == 0 {
		m.Created, m.Lifespan = r.long(), int64(r.vInt())*1000
	}
	if flags&noMaxIdle == 0 {
		m.LastUsed, m.MaxIdle = r.long(), int64(r.vInt())*1000
	}
	m.Version = r.fixed(8)
	return m
}

func appendMeta(b []byte, m Meta) []byte {
	flags := len(b)
	b = append(b, noLifespan|noMaxIdle)
	if m.Lifespan >= 0 {
		b[flags] &^= noLifespan
		b = appendVInt(appendLong(b, m.Created), uint32(min(m.Lifespan/1000, math.MaxInt32)))
	}
	if m.MaxIdle >= 0 {
		b[flags] &^= noMaxIdle
		b = appendVInt(appendLong(b, m.LastUsed), uint32(min(m.MaxIdle/1000, math.MaxInt32)))
	}
	return binary.BigEndian.AppendUint64(b, m.Version)
}
