package wire

import (
	"encoding/binary"
	"fmt"
)

// Response answers a request, whose operation says which fields are sent.
type Response struct {
	Status Status
	// Topology is set if it is not the one that the request named.
	Topology *Topology
	// Message comes with an error.
	Message string

	// Value is also a chunk, a task's result, an iteration's id or a challenge.
	Value []byte
	Meta  Meta
	// HasPrevious says that a write's Value, and from version 4.0 its Meta, are those that the key had.
	// A put that asks for them always gets them: for a new key, an empty Value and the version 0.
	HasPrevious bool
	// Pairs are the entries of GetAll and BulkGet, or the names and figures of Stats.
	Pairs []Pair
	// Keys are those of BulkGetKeys, or the names of mechanisms or counters.
	Keys [][]byte
	Size uint64
	// Values are those of a multimap's key, and Yes says that a multimap had what was asked for or removed.
	Values [][]byte
	Yes    bool
	// Counter has a counter's settings or, as Update, its value.
	Counter Counter

	// Entries are a batch of an iteration, which has ended if there are none.
	// Their Meta is sent if WithMeta is set. No more will come of the segments in Finished.
	Entries  []Entry
	WithMeta bool
	Finished Bits

	// Stream is the id of a stream. Last marks its last chunk, or the end of authentication.
	Stream uint32
	Last   bool

	// A ping tells the cache's media types from version 2.9, and from 3.0 what the server speaks.
	KeyType, ValueType string
	Latest             Version
	Ops                []Op

	// XA is the outcome of a request about a transaction, and InDoubt has the ids of those to recover.
	XA      XACode
	InDoubt []Transaction
}

// Entry is one of an iteration.
type Entry struct {
	Key, Value []byte
	Meta       Meta
}

// Append appends the response to b, as the answer to a request with the header h.
func (p *Response) Append(b []byte, h *Header) []byte {
	op, status := h.Op.Reply(), p.Status
	switch {
	case status.IsError():
		if op = Error; h.Version < V20 && status > TimedOut {
			status = ServerError
		}
	case p.HasPrevious && h.Version >= V20:
		status += withPrevious
	}
	b = appendBool(appendStart(b, h.ID, op, status), p.Topology != nil)
	if p.Topology != nil {
		b = appendTopology(b, h, p.Topology)
	}
	if op == Error {
		return AppendBytes(b, p.Message)
	}
	return p.appendBody(b, h)
}

func appendStart(b []byte, id uint64, op Op, status Status) []byte {
	return append(binary.AppendUvarint(append(b, ResponseMagic), id), byte(op), byte(status))
}

// ReadStart begins a server's message. If op is an event's, go on with ReadEvent,
// and otherwise with ReadResponse for the request that has the id.
func (r *Reader) ReadStart() (id uint64, op Op, err error) {
	if magic := r.Byte(); magic != ResponseMagic {
		r.Fail(fmt.Errorf("%w: it begins with 0x%02X", ErrMagic, magic))
	}
	return r.vLong(), Op(r.Byte()), r.Err()
}

// ReadResponse reads the rest of the answer to a request with the header h.
// A server's error is not returned, but is in p.
func (r *Reader) ReadResponse(op Op, h *Header, p *Response) error {
	*p = Response{Status: Status(r.Byte())}
	if r.bool() {
		p.Topology = r.topology(h)
	}
	switch p.Status {
	case objectStorage:
		p.Status = OK
	case objectStorage + 1, objectStorage + 2:
		p.Status, p.HasPrevious = p.Status-objectStorage-1, true
	case OK + withPrevious, NotExecuted + withPrevious:
		p.Status, p.HasPrevious = p.Status-withPrevious, true
	default:
	}
	switch {
	case p.Status.IsError():
		p.Message = string(r.bytes())
	case op != h.Op.Reply():
		r.malformed("%s was answered with the opcode 0x%02X", h.Op, uint8(op))
	default:
		r.body(h, p)
	}
	return r.Err()
}
