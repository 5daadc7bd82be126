package wire

import "encoding/binary"

// reply is the form of a response's body.
type reply uint8

const (
	nothing reply = iota
	previous
	plainValue
	versionedValue
	valueWithMeta
	pairList
	nameList
	valueList
	valueListWithMeta
	yesOrNo
	markedEntries // each after a byte that says that there is more
	markedKeys
	size
	counterValue
	counterSettings
	pong
	challenge
	batch
	streamID
	firstChunk
	nextChunk
	xaCode
	xidList
)

// bodyOf returns the form that a response has. Most have a body only if they succeed.
func bodyOf(h *Header, p *Response) reply {
	switch form := specs[h.Op].reply; {
	case form == previous && h.Version < V20 && h.Flags&ReturnPrevious != 0: // empty if there was none
		return plainValue
	case form == previous && (h.Version < V20 || !p.HasPrevious):
		return nothing
	case form == previous && h.Version < V40:
		return plainValue
	case form == previous:
		return valueWithMeta
	case form == batch || p.Status == OK:
		return form
	}
	return nothing
}

func (p *Response) appendBody(b []byte, h *Header) []byte {
	switch form := bodyOf(h, p); form {
	case plainValue:
		return AppendBytes(b, p.Value)
	case versionedValue:
		return AppendBytes(binary.BigEndian.AppendUint64(b, p.Meta.Version), p.Value)
	case valueWithMeta:
		return AppendBytes(appendMeta(b, p.Meta), p.Value)
	case pairList:
		return appendPairs(b, p.Pairs)
	case nameList:
		return appendEach(appendCount(b, len(p.Keys)), p.Keys)
	case valueList:
		return appendEach(appendCount(b, len(p.Values)), p.Values)
	case valueListWithMeta:
		return appendEach(appendCount(appendMeta(b, p.Meta), len(p.Values)), p.Values)
	case yesOrNo:
		return appendBool(b, p.Yes)
	case markedEntries:
		for _, e := range p.Pairs {
			b = AppendBytes(AppendBytes(append(b, 1), e.Key), e.Value)
		}
		return append(b, 0)
	case markedKeys:
		for _, key := range p.Keys {
			b = AppendBytes(append(b, 1), key)
		}
		return append(b, 0)
	case size:
		return binary.AppendUvarint(b, p.Size)
	case counterValue:
		return appendLong(b, p.Counter.Update)
	case counterSettings:
		return p.Counter.append(b, counter)
	case pong:
		return p.appendPong(b, h.Version)
	case challenge:
		return AppendBytes(appendBool(b, p.Last), p.Value)
	case batch:
		return p.appendBatch(b, h.Version)
	case xaCode, xidList:
		return p.appendXA(b, form)
	case streamID:
		return binary.BigEndian.AppendUint32(b, p.Stream)
	case firstChunk, nextChunk:
		if b = appendBool(binary.BigEndian.AppendUint32(b, p.Stream), p.Last); form == firstChunk {
			b = appendMeta(b, p.Meta)
		}
		return AppendBytes(b, p.Value)
	default:
		return b
	}
}

func (r *Reader) body(h *Header, p *Response) {
	switch form := bodyOf(h, p); form {
	case plainValue:
		if p.Value = r.bytes(); specs[h.Op].reply == previous && h.Version < V20 {
			p.HasPrevious = len(p.Value) > 0
		}
	case versionedValue:
		p.Meta.Version, p.Value = r.fixed(8), r.bytes()
	case valueWithMeta:
		p.Meta, p.Value = r.meta(), r.bytes()
	case pairList:
		p.Pairs = list(r, r.length(), r.pair)
	case nameList:
		p.Keys = list(r, r.length(), r.bytes)
	case valueList:
		p.Values = list(r, r.length(), r.bytes)
	case valueListWithMeta:
		p.Meta, p.Values = r.meta(), list(r, r.length(), r.bytes)
	case yesOrNo:
		p.Yes = r.bool()
	case markedEntries:
		for r.bool() {
			p.Pairs = append(p.Pairs, r.pair())
		}
	case markedKeys:
		for r.bool() {
			p.Keys = append(p.Keys, r.bytes())
		}
	case size:
		p.Size = r.vLong()
	case counterValue:
		p.Counter.Update = r.long()
	case counterSettings:
		r.counter(counter, &p.Counter)
	case pong:
		r.pong(h.Version, p)
	case challenge:
		p.Last, p.Value = r.bool(), r.bytes()
	case batch:
		r.batch(h.Version, p)
	case xaCode, xidList:
		r.xa(form, p)
	case streamID:
		p.Stream = uint32(r.fixed(4))
	case firstChunk, nextChunk:
		if p.Stream, p.Last = uint32(r.fixed(4)), r.bool(); form == firstChunk {
			p.Meta = r.meta()
		}
		p.Value = r.bytes()
	default:
	}
}

func (p *Response) appendPong(b []byte, v Version) []byte {
	if v >= V29 {
		b = appendMediaType(appendMediaType(b, p.KeyType), p.ValueType)
	}
	if v >= V30 {
		b = appendCount(append(b, byte(p.Latest)), len(p.Ops))
		for _, op := range p.Ops {
			b = append(b, 0, byte(op))
		}
	}
	return b
}

func (r *Reader) pong(v Version, p *Response) {
	if v >= V29 {
		p.KeyType, p.ValueType = r.mediaType(), r.mediaType()
	}
	if v >= V30 {
		p.Latest = Version(r.Byte())
		p.Ops = list(r, r.length(), func() Op { return Op(r.fixed(2)) })
	}
}

func (p *Response) appendBatch(b []byte, v Version) []byte {
	if b = appendCount(AppendBytes(b, []byte(p.Finished)), len(p.Entries)); v >= V24 && len(p.Entries) > 0 {
		b = append(b, 1) // values to an entry; only a query projects more
	}
	for _, e := range p.Entries {
		if v >= V25 {
			if b = appendBool(b, p.WithMeta); p.WithMeta {
				b = appendMeta(b, e.Meta)
			}
		}
		b = AppendBytes(AppendBytes(b, e.Key), e.Value)
	}
	return b
}

func (r *Reader) batch(v Version, p *Response) {
	p.Finished = r.bytes()
	n := r.length()
	if v >= V24 && n > 0 && r.vInt() != 1 {
		r.malformed("an iteration has several values to an entry")
	}
	p.Entries = list(r, n, func() (e Entry) {
		if p.WithMeta = v >= V25 && r.bool(); p.WithMeta {
			e.Meta = r.meta()
		}
		e.Key, e.Value = r.bytes(), r.bytes()
		return e
	})
}
