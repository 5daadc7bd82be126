package wire

import "encoding/binary"

// field is a part of a request's body.
type field uint8

const (
	key field = iota
	value
	chunks // of a value, up to an empty one
	expiry
	entryVersion
	keys
	pairs
	name
	id
	count
	stream
	last
	listener
	iteration
	duplicates
	xid
	onePhase
	recovery
	writes
	counter
	expect
	update
)

func (r *Reader) field(f field, q *Request) {
	switch f {
	case key:
		q.Key = r.bytes()
	case value:
		q.Value = r.bytes()
	case chunks:
		for chunk := r.bytes(); len(chunk) > 0; chunk = r.bytes() {
			q.Value = append(q.Value, chunk...)
		}
	case expiry:
		q.Expiry = r.expiry(&q.Header)
	case entryVersion:
		q.EntryVersion = r.fixed(8)
	case keys:
		q.Keys = list(r, r.items(), r.bytes)
	case pairs:
		q.Pairs = list(r, r.items(), r.pair)
	case name:
		q.Name = r.name(r.bytes())
	case id:
		q.Handle = r.bytes()
	case count:
		q.Count = r.length()
	case stream:
		q.Stream = uint32(r.fixed(4))
	case last:
		q.Last = r.bool()
	case listener:
		r.listener(q)
	case iteration:
		r.iteration(q)
	case duplicates:
		q.Duplicates = q.Version >= V40 && r.bool()
	case xid, onePhase, recovery, writes:
		r.transaction(f, &q.Header, &q.Transaction)
	default:
		r.counter(f, &q.Counter)
	}
}

func (q *Request) appendField(b []byte, f field) []byte {
	switch f {
	case key:
		return AppendBytes(b, q.Key)
	case value:
		return AppendBytes(b, q.Value)
	case chunks:
		if len(q.Value) > 0 {
			b = AppendBytes(b, q.Value)
		}
		return append(b, 0)
	case expiry:
		return appendExpiry(b, q.Version, q.Expiry)
	case entryVersion:
		return binary.BigEndian.AppendUint64(b, q.EntryVersion)
	case keys:
		return appendEach(appendCount(b, len(q.Keys)), q.Keys)
	case pairs:
		return appendPairs(b, q.Pairs)
	case name:
		return AppendBytes(b, q.Name)
	case id:
		return AppendBytes(b, q.Handle)
	case count:
		return appendCount(b, q.Count)
	case stream:
		return binary.BigEndian.AppendUint32(b, q.Stream)
	case last:
		return appendBool(b, q.Last)
	case listener:
		return q.appendListener(b)
	case iteration:
		return q.appendIteration(b)
	case duplicates:
		if q.Version < V40 {
			return b
		}
		return appendBool(b, q.Duplicates)
	case xid, onePhase, recovery, writes:
		return q.Transaction.append(b, f, q.Version)
	default:
		return q.Counter.append(b, f)
	}
}

func appendEach(b []byte, all [][]byte) []byte {
	for _, data := range all {
		b = AppendBytes(b, data)
	}
	return b
}

func (r *Reader) args() [][]byte { return list(r, int(r.Byte()), r.bytes) }

func appendArgs(b []byte, args [][]byte) []byte { return appendEach(append(b, byte(len(args))), args) }

func (r *Reader) listener(q *Request) {
	q.CurrentState = r.bool()
	for _, f := range [...]*Factory{&q.Filter, &q.Converter} {
		if f.Name = r.name(r.bytes()); f.Name != "" {
			f.Args = r.args()
		}
	}
	if q.Raw = q.Version >= V21 && r.bool(); q.Version >= V26 {
		q.Interests = Interests(r.vInt())
	}
}

func (q *Request) appendListener(b []byte) []byte {
	b = appendBool(b, q.CurrentState)
	for _, f := range [...]Factory{q.Filter, q.Converter} {
		if b = AppendBytes(b, f.Name); f.Name != "" {
			b = appendArgs(b, f.Args)
		}
	}
	if q.Version >= V21 {
		b = appendBool(b, q.Raw)
	}
	if q.Version >= V26 {
		b = appendVInt(b, uint32(q.Interests))
	}
	return b
}

// iteration takes the flag for metadata from version 2.4, as Infinispan does, though its manual says 2.5.
func (r *Reader) iteration(q *Request) {
	q.Segments = r.optionalBytes()
	if name := r.optionalBytes(); name != nil {
		if q.Filter.Name = r.name(name); q.Version >= V24 {
			q.Filter.Args = r.args()
		}
	}
	q.Count, q.WithMeta = r.length(), q.Version >= V24 && r.bool()
}

func (q *Request) appendIteration(b []byte) []byte {
	filtered := q.Filter.Name != ""
	b = appendOptional(appendOptional(b, []byte(q.Segments), q.Segments != nil), q.Filter.Name, filtered)
	if filtered && q.Version >= V24 {
		b = appendArgs(b, q.Filter.Args)
	}
	if b = appendCount(b, q.Count); q.Version >= V24 {
		b = appendBool(b, q.WithMeta)
	}
	return b
}
