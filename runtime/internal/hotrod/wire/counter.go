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

// CounterEvent is an update that a listener to a counter is told of.
type CounterEvent struct {
	Name     string
	Listener []byte
	Old, New int64
	// The states are 0, or 1 at the lower bound and 2 at the upper.
	OldState, NewState byte
}

// Append appends the event to b.
func (e *CounterEvent) Append(b []byte) []byte {
	b = AppendBytes(AppendBytes(append(appendStart(b, 0, EventCounter, OK), 0), e.Name), e.Listener)
	return appendLong(appendLong(append(b, e.OldState|e.NewState<<2), e.Old), e.New)
}

// ReadCounterEvent reads the rest of an event, after ReadStart.
func (r *Reader) ReadCounterEvent(e *CounterEvent) error {
	r.Next(2) // it has a status, and no topology
	e.Name, e.Listener = string(r.bytes()), r.bytes()
	states := r.Byte()
	e.OldState, e.NewState, e.Old, e.New = states&3, states>>2&3, r.long(), r.long()
	return r.Err()
}
