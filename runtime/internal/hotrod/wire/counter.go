package wire

// Counter is the body of a request about one, besides its name.
type Counter struct {
	Kind byte
	// Concurrency is sent for a weak counter, and Lower and Upper for a bounded one.
	Concurrency           uint32
	Lower, Upper, Initial int64
	Expect, Update        int64
}

// The bits of Counter.Kind.
const (
	CounterWeak = 1 << iota
	CounterBounded
	CounterPersistent
)

func (r *Reader) counter(f field, c *Counter) {
	switch f {
	case expect:
		c.Expect = r.long()
	case update:
		c.Update = r.long()
	default:
		if c.Kind = r.Byte(); c.Kind&CounterWeak != 0 {
			c.Concurrency = r.vInt()
		}
		if c.Kind&CounterBounded != 0 {
			c.Lower, c.Upper = r.long(), r.long()
		}
		c.Initial = r.long()
	}
}

func (c *Counter) append(b []byte, f field) []byte {
	switch f {
	case expect:
		return appendLong(b, c.Expect)
	case update:
		return appendLong(b, c.Update)
	default:
		if b = append(b, c.Kind); c.Kind&CounterWeak != 0 {
			b = appendVInt(b, c.Concurrency)
		}
		if c.Kind&CounterBounded != 0 {
			b = appendLong(appendLong(b, c.Lower), c.Upper)
		}
		return appendLong(b, c.Initial)
	}
}
