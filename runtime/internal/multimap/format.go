package multimap

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// An entry is JSON, so that it is also a proper value to whatever takes its cache for an ordinary one:
//
//	{"multimap":1,"values":["a \"text\"",{"base64":"AAE="}]}
//
// Each change reads it whole, so it is scanned by hand, and has no spaces and no escapes but \" and \\.
const (
	format = 1

	start      = `{"multimap":`
	startList  = `,"values":[`
	startBytes = `{"base64":"`
	endBytes   = `"}`
	end        = `]}`

	// wrappedString is the field of ProtoStream's WrappedMessage that has the entry in a cache of that type.
	wrappedString protowire.Number = 9
)

// The limits of one key's values.
const (
	maxValues = 100_000
	maxBytes  = 16 << 20 // of their entry
)

// ErrNotMultimap refuses an entry that was not written as a multimap's, or not by a release that this one can read.
var ErrNotMultimap = errors.New("the key's entry is not that of a multimap")

var (
	errTooMany  = fmt.Errorf("%w: a key of a multimap may have %d values", cache.ErrTooLarge, maxValues)
	errTooLarge = fmt.Errorf("%w: the values of a key of a multimap may take %d MiB", cache.ErrTooLarge, maxBytes>>20)
	errDamaged  = fmt.Errorf("%w: it begins like one, but is damaged", ErrNotMultimap)
)

func encode(values [][]byte, wrapped bool) ([]byte, error) {
	size := 0
	for _, v := range values {
		size += len(v) + len(`"",`)
	}
	if len(values) > maxValues {
		return nil, errTooMany
	} else if size > maxBytes {
		return nil, errTooLarge
	}
	const frame = 32 // about what is around the values
	b := fmt.Append(make([]byte, 0, frame+size), start, format, startList)
	for i, v := range values {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendValue(b, v)
	}
	if b = append(b, end...); len(b) > maxBytes {
		return nil, errTooLarge
	}
	if wrapped {
		b = protowire.AppendBytes(protowire.AppendTag(nil, wrappedString, protowire.BytesType), b)
	}
	return b, nil
}

func isControl(c byte) bool { return c < ' ' }

func needsEscape(c byte) bool { return c == '"' || c == '\\' }

func appendValue(b, value []byte) []byte {
	if slices.ContainsFunc(value, isControl) || !utf8.Valid(value) {
		return append(base64.StdEncoding.AppendEncode(append(b, startBytes...), value), endBytes...)
	}
	b = append(b, '"')
	for _, c := range value {
		if needsEscape(c) {
			b = append(b, '\\')
		}
		b = append(b, c)
	}
	return append(b, '"')
}

// decode returns values that may share the entry's memory.
func decode(entry []byte) (values [][]byte, err error) {
	rest, err := cutStart(unwrap(entry))
	if err != nil {
		return nil, err
	}
	values = make([][]byte, 0, min(bytes.Count(rest, []byte(",")), maxValues)+2) // with room for one to be added
	for more := true; more; rest, more = bytes.CutPrefix(rest, []byte(",")) {
		var value []byte
		var ok bool
		if value, rest, ok = cutValue(rest); !ok || len(values) == maxValues {
			return nil, errDamaged
		}
		values = append(values, value)
	}
	if string(rest) != end {
		return nil, errDamaged
	}
	return values, nil
}

func unwrap(entry []byte) []byte {
	if number, kind, n := protowire.ConsumeTag(entry); number == wrappedString && kind == protowire.BytesType {
		if text, m := protowire.ConsumeBytes(entry[n:]); n+m == len(entry) {
			return text
		}
	}
	return entry
}

// cutStart returns what follows the start of the list.
func cutStart(entry []byte) ([]byte, error) {
	rest, ok := bytes.CutPrefix(entry, []byte(start))
	digits := len(rest) - len(bytes.TrimLeft(rest, "0123456789"))
	version, err := strconv.Atoi(string(rest[:digits]))
	if !ok || err != nil {
		return nil, ErrNotMultimap
	} else if version > format {
		return nil, fmt.Errorf("%w that this release can read: it has format %d, and the newest known is %d", ErrNotMultimap, version, format)
	}
	if rest, ok = bytes.CutPrefix(rest[digits:], []byte(startList)); !ok || version != format || len(entry) > maxBytes {
		return nil, errDamaged
	}
	return rest, nil
}

func cutValue(data []byte) (value, rest []byte, ok bool) {
	if rest, ok = bytes.CutPrefix(data, []byte(startBytes)); ok {
		text, rest, ok := bytes.Cut(rest, []byte(endBytes))
		value, err := base64.StdEncoding.AppendDecode(nil, text)
		return value, rest, ok && err == nil
	}
	for rest, ok = bytes.CutPrefix(data, []byte(`"`)); ok; {
		switch i := slices.IndexFunc(rest, needsEscape); {
		case i >= 0 && rest[i] == '"' && value == nil:
			return rest[:i:i], rest[i+1:], true
		case i >= 0 && rest[i] == '"':
			return append(value, rest[:i]...), rest[i+1:], true
		case i >= 0 && i+1 < len(rest) && needsEscape(rest[i+1]):
			value, rest = append(append(value, rest[:i]...), rest[i+1]), rest[i+2:]
		default:
			ok = false
		}
	}
	return nil, nil, false
}
