package encoding

import (
	"fmt"
	"strconv"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/configparse"
)

// The fields of ProtoStream's WrappedMessage that have code of their own.
const (
	wrappedInt32      protowire.Number = 5
	wrappedString     protowire.Number = 9
	wrappedBytes      protowire.Number = 10
	wrappedTypeName   protowire.Number = 16
	wrappedMessage    protowire.Number = 17
	wrappedEnum       protowire.Number = 18
	wrappedTypeID     protowire.Number = 19
	wrappedChar       protowire.Number = 20
	wrappedShort      protowire.Number = 21
	wrappedByte       protowire.Number = 22
	wrappedDate       protowire.Number = 23
	wrappedSeconds    protowire.Number = 24
	wrappedNanos      protowire.Number = 25
	wrappedEmpty      protowire.Number = 26
	containerSize     protowire.Number = 27
	containerTypeName protowire.Number = 28
	containerTypeID   protowire.Number = 29
	containerMessage  protowire.Number = 30
)

// The types that ProtoStream treats apart.
const (
	wrapperType = "org.infinispan.protostream.WrappedMessage"
	commons     = "org.infinispan.protostream.commons."
	dateType    = commons + "Date"
	instantType = commons + "Instant"
)

// The limits of a message or collection that is converted to or from JSON.
const (
	maxDepth    = 100
	maxDocument = 32 << 20 // bytes; working on one takes many times its size
)

var (
	errTooDeep     = fmt.Errorf("it is nested deeper than the limit of %d", maxDepth)
	errBigDocument = fmt.Errorf("it is larger than the limit of %d bytes", maxDocument)
)

// scalar is a field of WrappedMessage that is a whole value.
type scalar struct {
	number protowire.Number
	kind   protoreflect.Kind
	class  string // in Java, if a REST client can name it
	bits   int    // if it has fewer than its kind
}

var scalars = [...]scalar{
	{number: 1, kind: protoreflect.DoubleKind, class: "java.lang.Double"},
	{number: 2, kind: protoreflect.FloatKind, class: "java.lang.Float"},
	{number: 3, kind: protoreflect.Int64Kind, class: "java.lang.Long"},
	{number: 4, kind: protoreflect.Uint64Kind},
	{number: wrappedInt32, kind: protoreflect.Int32Kind, class: "java.lang.Integer"},
	{number: 6, kind: protoreflect.Fixed64Kind},
	{number: 7, kind: protoreflect.Fixed32Kind},
	{number: 8, kind: protoreflect.BoolKind, class: "java.lang.Boolean"},
	{number: wrappedString, kind: protoreflect.StringKind, class: "java.lang.String"},
	{number: wrappedBytes, kind: protoreflect.BytesKind},
	{number: 11, kind: protoreflect.Uint32Kind},
	{number: 12, kind: protoreflect.Sfixed32Kind},
	{number: 13, kind: protoreflect.Sfixed64Kind},
	{number: 14, kind: protoreflect.Sint32Kind},
	{number: 15, kind: protoreflect.Sint64Kind},
	{number: wrappedChar, kind: protoreflect.Int32Kind},
	{number: wrappedShort, kind: protoreflect.Int32Kind, class: "java.lang.Short", bits: 16},
	{number: wrappedByte, kind: protoreflect.Int32Kind, class: "java.lang.Byte", bits: 8},
}

func findScalar(match func(*scalar) bool) *scalar {
	for i := range scalars {
		if match(&scalars[i]) {
			return &scalars[i]
		}
	}
	return nil
}

func javaScalar(class string) *scalar {
	return findScalar(func(s *scalar) bool { return s.class == class && class != "" })
}

// scalarOf returns the scalar that a field of WrappedMessage is, or nil.
func scalarOf(f field) *scalar {
	return findScalar(func(s *scalar) bool { return s.number == f.number && wireTypeOf(s.kind) == f.wire })
}

func (s *scalar) wrapText(text []byte) ([]byte, error) {
	if s.bits > 0 {
		if _, err := strconv.ParseInt(string(text), 10, s.bits); err != nil {
			return nil, fmt.Errorf("%s is not a %s", configparse.Quote(string(text)), s.class)
		}
	}
	f, err := parseScalar(s.number, s.kind, string(text))
	return f.appendTo(nil), err
}

func wrapBytes(data []byte) ([]byte, error) { return wrap(wrappedBytes, data), nil }

func wrapString(data []byte) ([]byte, error) {
	if !utf8.Valid(data) {
		return nil, errNotUTF8
	}
	return wrap(wrappedString, data), nil
}

func wrap(number protowire.Number, data []byte) []byte {
	const overhead = 7 // of a tag and a length
	return bytesField(number, data).appendTo(make([]byte, 0, len(data)+overhead))
}

// loneScalar returns the scalar that is all of a WrappedMessage, or nil.
func loneScalar(data []byte) (*scalar, field) {
	f, rest, err := nextField(data)
	if err != nil || len(rest) > 0 {
		return nil, f
	}
	return scalarOf(f), f
}

// unwrapBytes leaves all but a byte array wrapped, as Infinispan does.
func unwrapBytes(data []byte) ([]byte, error) {
	if s, f := loneScalar(data); s != nil && s.number == wrappedBytes {
		return f.data, nil
	}
	return data, nil
}

// toText gives a scalar as it is, and anything else as JSON.
func (s *Schemas) toText(data []byte) ([]byte, error) {
	scalar, f := loneScalar(data)
	switch {
	case scalar == nil:
		return s.toJSON(data)
	case f.wire == protowire.BytesType:
		return f.data, nil
	case scalar.number == wrappedChar:
		return utf8.AppendRune(nil, rune(f.bits)), nil
	}
	text, _ := formatScalar(scalar.kind, f)
	return []byte(text), nil
}

// toPlainJSON gives a Java scalar, whose text may itself be JSON, without its type.
func (s *Schemas) toPlainJSON(data []byte) ([]byte, error) {
	text, err := s.toText(data)
	if err != nil {
		return nil, err
	}
	return checkJSON(text)
}
