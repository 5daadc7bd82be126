package encoding

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/configparse"
)

// field is one field as the wire has it.
type field struct {
	number protowire.Number
	wire   protowire.Type
	bits   uint64 // of a varint or a fixed number
	data   []byte // of a length-delimited field
}

// nextField reads the field that data starts with.
func nextField(data []byte) (f field, rest []byte, err error) {
	var n int
	if f.number, f.wire, n = protowire.ConsumeTag(data); n < 0 {
		return f, nil, errNotProtobuf
	}
	return f.readValue(data[n:])
}

var errNotProtobuf = errors.New("it is not Protobuf, or is cut short")

func (f field) readValue(data []byte) (field, []byte, error) {
	n := -1
	switch f.wire {
	case protowire.VarintType:
		f.bits, n = protowire.ConsumeVarint(data)
	case protowire.Fixed64Type:
		f.bits, n = protowire.ConsumeFixed64(data)
	case protowire.Fixed32Type:
		var bits uint32
		bits, n = protowire.ConsumeFixed32(data)
		f.bits = uint64(bits)
	case protowire.BytesType:
		f.data, n = protowire.ConsumeBytes(data)
	case protowire.StartGroupType:
		f.data, n = protowire.ConsumeGroup(f.number, data)
	default:
	}
	if n < 0 {
		return f, nil, errNotProtobuf
	}
	return f, data[n:], nil
}

func (f field) appendTo(out []byte) []byte {
	switch out = protowire.AppendTag(out, f.number, f.wire); f.wire {
	case protowire.VarintType:
		return protowire.AppendVarint(out, f.bits)
	case protowire.Fixed64Type:
		return protowire.AppendFixed64(out, f.bits)
	case protowire.Fixed32Type:
		return protowire.AppendFixed32(out, uint32(f.bits))
	case protowire.StartGroupType:
		return protowire.AppendTag(append(out, f.data...), f.number, protowire.EndGroupType)
	default:
		return protowire.AppendBytes(out, f.data)
	}
}

func wireTypeOf(kind protoreflect.Kind) protowire.Type {
	switch kind {
	case protoreflect.DoubleKind, protoreflect.Fixed64Kind, protoreflect.Sfixed64Kind:
		return protowire.Fixed64Type
	case protoreflect.FloatKind, protoreflect.Fixed32Kind, protoreflect.Sfixed32Kind:
		return protowire.Fixed32Type
	case protoreflect.StringKind, protoreflect.BytesKind, protoreflect.MessageKind:
		return protowire.BytesType
	case protoreflect.GroupKind:
		return protowire.StartGroupType
	default:
		return protowire.VarintType
	}
}

// parseScalar makes a field of a scalar's text. That of bytes is base64.
func parseScalar(number protowire.Number, kind protoreflect.Kind, text string) (f field, err error) {
	f = field{number: number, wire: wireTypeOf(kind)}
	switch kind {
	case protoreflect.StringKind:
		if f.data = []byte(text); !utf8.ValidString(text) {
			return f, errNotUTF8
		}
	case protoreflect.BytesKind:
		f.data, err = fromBase64([]byte(text))
	case protoreflect.BoolKind:
		if f.bits = protowire.EncodeBool(strings.EqualFold(text, "true")); f.bits == 0 && !strings.EqualFold(text, "false") {
			err = strconv.ErrSyntax
		}
	case protoreflect.DoubleKind:
		var v float64
		if v, err = strconv.ParseFloat(text, 64); math.IsNaN(v) {
			v = math.Float64frombits(0x7ff8 << 48) // Java's NaN, which is not Go's
		}
		f.bits = math.Float64bits(v)
	case protoreflect.FloatKind:
		var v float64
		v, err = strconv.ParseFloat(text, 32)
		f.bits = uint64(math.Float32bits(float32(v)))
	default:
		f.bits, err = parseInteger(kind, text)
	}
	if err != nil {
		return f, fmt.Errorf("%s is not of the type %s", configparse.Quote(text), kind)
	}
	return f, nil
}

func parseInteger(kind protoreflect.Kind, text string) (uint64, error) {
	size := 64
	if strings.HasSuffix(kind.String(), "32") {
		size = 32
	}
	v, err := strconv.ParseInt(text, 10, size)
	switch kind {
	case protoreflect.Sint32Kind, protoreflect.Sint64Kind:
		return protowire.EncodeZigZag(v), err
	case protoreflect.Uint32Kind, protoreflect.Uint64Kind, protoreflect.Fixed32Kind, protoreflect.Fixed64Kind:
		// Java has no unsigned numbers, so its clients write the large ones as negative.
		if err != nil {
			return strconv.ParseUint(text, 10, size)
		}
		return uint64(v) & (math.MaxUint64 >> (64 - size)), nil
	default:
		return uint64(v), err
	}
}

// formatScalar is the reverse of parseScalar. It reports whether JSON needs the text in quotes.
func formatScalar(kind protoreflect.Kind, f field) (text string, quoted bool) {
	switch kind {
	case protoreflect.StringKind:
		return string(f.data), true
	case protoreflect.BytesKind:
		return base64.StdEncoding.EncodeToString(f.data), true
	case protoreflect.BoolKind:
		return strconv.FormatBool(f.bits != 0), false
	case protoreflect.DoubleKind:
		return formatFloat(math.Float64frombits(f.bits), 64)
	case protoreflect.FloatKind:
		return formatFloat(float64(math.Float32frombits(uint32(f.bits))), 32)
	case protoreflect.Sint32Kind:
		return strconv.FormatInt(protowire.DecodeZigZag(f.bits&math.MaxUint32), 10), false
	case protoreflect.Sint64Kind:
		return strconv.FormatInt(protowire.DecodeZigZag(f.bits), 10), false
	case protoreflect.Int32Kind, protoreflect.Sfixed32Kind:
		return strconv.Itoa(int(int32(f.bits))), false
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		return strconv.FormatUint(f.bits&math.MaxUint32, 10), false
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		return strconv.FormatUint(f.bits, 10), false
	default:
		return strconv.FormatInt(int64(f.bits), 10), false
	}
}

// formatFloat spells a number as Java does, since it may become a key.
func formatFloat(v float64, size int) (text string, quoted bool) {
	switch {
	case math.IsNaN(v):
		return "NaN", true
	case math.IsInf(v, 1):
		return "Infinity", true
	case math.IsInf(v, -1):
		return "-Infinity", true
	}
	format := byte('f')
	if abs := math.Abs(v); v != 0 && (abs < 1e-3 || abs >= 1e7) {
		format = 'E'
	}
	text, exponent, scientific := strings.Cut(strconv.FormatFloat(v, format, -1, size), "E")
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	if scientific {
		n, _ := strconv.Atoi(exponent) // strconv wrote it
		text += "E" + strconv.Itoa(n)
	}
	return text, false
}
