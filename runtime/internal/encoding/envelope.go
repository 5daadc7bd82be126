package encoding

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/configparse"
)

// envelope is one value of a WrappedMessage, less the elements that follow a collection.
type envelope struct {
	// payload is a scalar, or one of wrappedEmpty, wrappedMessage, wrappedEnum and containerMessage.
	payload field
	of      *protoType // nil for the first two
	size    uint64     // of a collection
}

var errNotWrapped = errors.New("it is not a ProtoStream WrappedMessage")

// openEnvelope reads the value that data starts with. Its fields may come in any order.
func (s *Schemas) openEnvelope(data []byte) (e envelope, rest []byte, err error) {
	sized := false
	for rest = data; e.of == nil || e.payload.number == 0 || e.payload.number == containerMessage && !sized; {
		var f field
		if f, rest, err = nextField(rest); err != nil {
			return e, nil, errNotWrapped
		}
		switch is := func(wire protowire.Type, a, b protowire.Number) bool {
			return f.wire == wire && (f.number == a || f.number == b)
		}; {
		case e.of == nil && e.payload.number == 0 && (scalarOf(f) != nil || is(protowire.VarintType, wrappedEmpty, 0)):
			return envelope{payload: f}, rest, nil
		case is(protowire.VarintType, wrappedDate, 0):
			return inline(dateType, data, rest), rest, nil
		case is(protowire.VarintType, wrappedSeconds, wrappedNanos):
			if other, after, err := nextField(rest); err == nil && other.number+f.number == wrappedSeconds+wrappedNanos {
				rest = after
			}
			return inline(instantType, data, rest), rest, nil
		case is(protowire.BytesType, wrappedTypeName, containerTypeName):
			if e.of = s.named(string(f.data)); e.of == nil {
				return e, nil, unregistered(string(f.data))
			}
		case is(protowire.VarintType, wrappedTypeID, containerTypeID):
			if e.of = s.numbered(uint32(f.bits)); e.of == nil {
				return e, nil, fmt.Errorf("no registered schema has a type with the @TypeId %d", f.bits)
			}
		case is(protowire.BytesType, wrappedMessage, containerMessage), is(protowire.VarintType, wrappedEnum, 0):
			e.payload = f
		case is(protowire.VarintType, containerSize, 0):
			e.size, sized = f.bits, true
		default:
			return e, nil, errNotWrapped
		}
	}
	if _, isEnum := e.of.Descriptor.(protoreflect.EnumDescriptor); isEnum != (e.payload.number == wrappedEnum) {
		return e, nil, fmt.Errorf("it and its schema differ on whether %s is an enum", e.of.FullName())
	}
	return e, rest, nil
}

// inline is for the messages whose fields stand in the wrapper itself, from data up to rest.
func inline(name string, data, rest []byte) envelope {
	return envelope{payload: bytesField(wrappedMessage, data[:len(data)-len(rest)]), of: builtins().named(name)}
}

func unregistered(name string) error {
	return fmt.Errorf("no registered schema has the type %s", configparse.Quote(name))
}

// encode writes the fields in the order of the Java client, since a key must have the same bytes.
func (e envelope) encode() (out []byte) {
	if e.of == nil {
		return e.payload.appendTo(out)
	}
	if name := e.of.FullName(); name == dateType || name == instantType {
		return e.payload.data
	}
	byName, byID := wrappedTypeName, wrappedTypeID
	if e.payload.number == containerMessage {
		byName, byID = containerTypeName, containerTypeID
	}
	if e.of.hasID {
		out = field{number: byID, bits: uint64(e.of.id)}.appendTo(out)
	} else {
		out = bytesField(byName, []byte(e.of.FullName())).appendTo(out)
	}
	if e.payload.number == containerMessage {
		out = field{number: containerSize, bits: e.size}.appendTo(out)
	}
	return e.payload.appendTo(out)
}

func bytesField(number protowire.Number, data []byte) field {
	return field{number: number, wire: protowire.BytesType, data: data}
}

// bareMessage is the layer of wrapped=false: a message of a named type, with no envelope.
func (s *Schemas) bareMessage(name string) layer {
	decode := func(data []byte) ([]byte, error) {
		if name == "" {
			return nil, errors.New("with wrapped=false, the parameter type must name the message")
		}
		if _, ok := s.Find(name).(protoreflect.MessageDescriptor); !ok {
			return nil, unregistered(name)
		}
		return envelope{payload: bytesField(wrappedMessage, data), of: s.named(name)}.encode(), nil
	}
	encode := func(data []byte) ([]byte, error) {
		e, _, err := s.openEnvelope(data)
		if err == nil && (e.payload.number != wrappedMessage || name != "" && string(e.of.FullName()) != name) {
			err = errors.New("it is not a message of that type")
		}
		return e.payload.data, err
	}
	return layer{decode, encode}
}
