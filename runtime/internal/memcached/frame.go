package memcached

import (
	"encoding/binary"
	"errors"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
)

const (
	requestMagic  = 0x80
	responseMagic = 0x81
	headerSize    = 24
)

type opcode byte

const (
	opGet opcode = iota
	opSet
	opAdd
	opReplace
	opDelete
	opIncrement
	opDecrement
	opQuit
	opFlush
	opGetQ
	opNoop
	opVersion
	opGetK
	opGetKQ
	opAppend
	opPrepend
	opStat
	opSetQ
	opAddQ
	opReplaceQ
	opDeleteQ
	opIncrementQ
	opDecrementQ
	opQuitQ
	opFlushQ
	opAppendQ
	opPrependQ
	opVerbosity
	opTouch
	opGAT
	opGATQ
	opSASLList opcode = 0x20
	opSASLAuth opcode = 0x21
	opSASLStep opcode = 0x22
	opGATK     opcode = 0x23
	opGATKQ    opcode = 0x24
)

// loud returns the opcode that a quiet one stands for.
func (op opcode) loud() opcode {
	switch op {
	case opGetQ:
		return opGet
	case opGetKQ, opGATQ, opGATKQ:
		return op - 1
	case opSetQ, opAddQ, opReplaceQ, opDeleteQ, opIncrementQ, opDecrementQ, opQuitQ, opFlushQ:
		return op - opSetQ + opSet
	case opAppendQ, opPrependQ:
		return op - opAppendQ + opAppend
	default:
		return op
	}
}

// frame is a request or a response of the binary protocol. A request's slices lie in the connection's buffer.
type frame struct {
	op                 opcode
	status             status
	opaque             uint32
	cas                uint64
	extras, key, value []byte
}

// check says whether a request has the parts that its opcode calls for.
func (f *frame) check() error {
	extras, keyed, valued := len(f.extras), len(f.key) > 0, len(f.value) > 0
	var ok bool
	switch f.op.loud() {
	case opGet, opGetK, opDelete:
		ok = extras == 0 && keyed && !valued
	case opTouch, opGAT, opGATK:
		ok = extras == 4 && keyed && !valued
	case opSet, opAdd, opReplace:
		ok = extras == 8 && keyed
	case opAppend, opPrepend:
		ok = extras == 0 && keyed
	case opIncrement, opDecrement:
		ok = extras == 20 && keyed && !valued
	case opFlush, opVerbosity:
		ok = (extras == 0 || extras == 4) && !keyed && !valued
	case opStat:
		ok = extras == 0 && !valued
	case opSASLAuth, opSASLStep:
		ok = extras == 0 && keyed
	case opNoop, opVersion, opQuit, opSASLList:
		ok = extras == 0 && !keyed && !valued
	default:
		return errUnknownCommand
	}
	if !ok || len(f.key) > maxKey {
		return errInvalid
	}
	return nil
}

func appendResponse(out []byte, f *frame) []byte {
	out = binary.BigEndian.AppendUint16(append(out, responseMagic, byte(f.op)), uint16(len(f.key)))
	out = binary.BigEndian.AppendUint16(append(out, byte(len(f.extras)), 0), uint16(f.status))
	out = binary.BigEndian.AppendUint32(out, uint32(len(f.extras)+len(f.key)+len(f.value)))
	out = binary.BigEndian.AppendUint32(out, f.opaque)
	out = binary.BigEndian.AppendUint64(out, f.cas)
	return append(append(append(out, f.extras...), f.key...), f.value...)
}

// Refusal returns a response that tells a binary client why it is not served.
func Refusal(why string) []byte {
	return appendResponse(nil, &frame{status: statusNotSupported, value: []byte(why)})
}

type status uint16

const (
	statusNotFound       status = 0x01
	statusExists         status = 0x02
	statusTooLarge       status = 0x03
	statusInvalid        status = 0x04
	statusNotStored      status = 0x05
	statusNotNumber      status = 0x06
	statusAuthError      status = 0x20
	statusAuthContinue   status = 0x21
	statusUnknownCommand status = 0x81
	statusOutOfMemory    status = 0x82
	statusNotSupported   status = 0x83
	statusInternal       status = 0x84
	statusTemporary      status = 0x86
)

var (
	errUnknownCommand = errors.New("unknown command")
	errInvalid        = errors.New("invalid arguments")
)

// statusOf returns an error's status and message, in memcached's words where it has any.
func statusOf(err error) (status, string) {
	switch {
	case isMiss(err):
		return statusNotFound, "Not found"
	case errors.Is(err, errExists):
		return statusExists, "Data exists for key."
	case errors.Is(err, errNotStored):
		return statusNotStored, "Not stored."
	case errors.Is(err, errNotNumber):
		return statusNotNumber, "Non-numeric server-side value for incr or decr"
	case isRefusal(err):
		return statusAuthError, oneLine(err)
	case errors.Is(err, errUnknownCommand):
		return statusUnknownCommand, "Unknown command"
	case errors.Is(err, errInvalid):
		return statusInvalid, "Invalid arguments"
	case errors.Is(err, cache.ErrTooLarge):
		return statusTooLarge, "Too large."
	case errors.Is(err, cache.ErrFull):
		return statusOutOfMemory, "Out of memory"
	case errors.Is(err, encoding.ErrMalformed):
		return statusInvalid, oneLine(err)
	case errors.Is(err, cache.ErrTimeout), errors.Is(err, cache.ErrUnavailable), errors.Is(err, cache.ErrStore), errors.Is(err, cache.ErrStopped):
		return statusTemporary, oneLine(err)
	default:
		return statusInternal, oneLine(err)
	}
}
