package wire

import "encoding/binary"

// Event is a change that a listener is told of.
type Event struct {
	// ID is that of the request that added the listener while the current state is sent, and otherwise 0.
	ID       uint64
	Op       Op
	Listener []byte
	Form     Form
	// Retried is set if the write was tried again, and so may be told twice.
	Retried bool
	// Data is the key of a Plain event, and otherwise what a converter made.
	Data []byte
	// Version is sent for a Plain event of an entry that was created or modified.
	Version uint64
}

// Form says what an event's Data is.
type Form uint8

// The forms.
const (
	Plain  Form = iota
	Custom      // a value, which the client unmarshals
	Raw         // bytes, which it hands over as they are
)

func (e *Event) hasVersion() bool {
	return e.Form == Plain && (e.Op == EventCreated || e.Op == EventModified)
}

// Append appends the event to b.
func (e *Event) Append(b []byte) []byte {
	b = AppendBytes(append(appendStart(b, e.ID, e.Op, OK), 0), e.Listener)
	if b = AppendBytes(appendBool(append(b, byte(e.Form)), e.Retried), e.Data); e.hasVersion() {
		b = binary.BigEndian.AppendUint64(b, e.Version)
	}
	return b
}

// ReadEvent reads the rest of an event, after ReadStart.
func (r *Reader) ReadEvent(id uint64, op Op, e *Event) error {
	r.Next(2) // it has a status, and no topology
	*e = Event{ID: id, Op: op, Listener: r.bytes(), Form: Form(r.Byte()), Retried: r.bool(), Data: r.bytes()}
	if e.hasVersion() {
		e.Version = r.fixed(8)
	}
	return r.Err()
}
