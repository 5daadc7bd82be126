package wire

import "encoding/binary"

// Transaction is the body of a request about one.
type Transaction struct {
	// Format, Global and Branch are its XA id.
	Format                int32
	Global, Branch        []byte
	OnePhase, Recoverable bool
	Timeout               int64 // milliseconds
	Writes                []TxWrite
}

// TxWrite is what a transaction does to one key.
type TxWrite struct {
	Key, Value []byte
	Control    byte
	// VersionRead is sent unless the key was not read, or had no entry.
	VersionRead uint64
	Expiry
}

// The bits of TxWrite.Control.
const (
	TxNotRead = 1 << iota
	TxAbsent
	TxRemove
)

func (r *Reader) transaction(f field, h *Header, t *Transaction) {
	switch f {
	case xid:
		t.Format, t.Global, t.Branch = r.signed(), r.Next(int(r.Byte())), r.Next(int(r.Byte()))
	case onePhase:
		t.OnePhase = r.bool()
	case recovery:
		t.Recoverable, t.Timeout = r.bool(), r.long()
	default:
		t.Writes = list(r, r.items(), func() TxWrite {
			w := TxWrite{Key: r.bytes(), Control: r.Byte()}
			if w.Control&(TxNotRead|TxAbsent) == 0 {
				w.VersionRead = r.fixed(8)
			}
			if w.Control&TxRemove == 0 {
				w.Expiry, w.Value = r.expiry(h), r.bytes()
			}
			return w
		})
	}
}

func (t *Transaction) append(b []byte, f field, v Version) []byte {
	switch f {
	case xid:
		b = append(append(binary.AppendVarint(b, int64(t.Format)), byte(len(t.Global))), t.Global...)
		return append(append(b, byte(len(t.Branch))), t.Branch...)
	case onePhase:
		return appendBool(b, t.OnePhase)
	case recovery:
		return appendLong(appendBool(b, t.Recoverable), t.Timeout)
	default:
		b = appendCount(b, len(t.Writes))
		for _, w := range t.Writes {
			if b = append(AppendBytes(b, w.Key), w.Control); w.Control&(TxNotRead|TxAbsent) == 0 {
				b = binary.BigEndian.AppendUint64(b, w.VersionRead)
			}
			if w.Control&TxRemove == 0 {
				b = AppendBytes(appendExpiry(b, v, w.Expiry), w.Value)
			}
		}
		return b
	}
}

// XACode is a number of the XA specification.
type XACode int32

// The codes, but for 0, which is success.
const (
	XAReadOnly          XACode = 3
	XAHeuristicRollback XACode = 6
	XAHeuristicCommit   XACode = 7
	XARolledBack        XACode = 100
	XAUnknown           XACode = -4
	XAUnavailable       XACode = -7
)

func (p *Response) appendXA(b []byte, form reply) []byte {
	if form == xaCode {
		return binary.BigEndian.AppendUint32(b, uint32(p.XA))
	}
	b = appendCount(b, len(p.InDoubt))
	for _, t := range p.InDoubt {
		b = AppendBytes(AppendBytes(binary.AppendVarint(b, int64(t.Format)), t.Global), t.Branch)
	}
	return b
}

func (r *Reader) xa(form reply, p *Response) {
	if form == xaCode {
		p.XA = XACode(r.fixed(4))
		return
	}
	p.InDoubt = list(r, r.length(), func() Transaction { return Transaction{Format: r.signed(), Global: r.bytes(), Branch: r.bytes()} })
}
