package encoding

import (
	"cmp"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// jsonWriter writes ProtoStream's form of JSON, which is not Protobuf's own. It
// reads the wire itself, because a field that is zero and one that is absent differ to Java.
type jsonWriter struct {
	schemas *Schemas
	out     []byte
	depth   int
}

// place is where a wrapped value stands, on which its JSON depends.
type place int

const (
	atTop place = iota
	inField
	inCollection
)

func (s *Schemas) toJSON(data []byte) ([]byte, error) {
	if scalar, _ := loneScalar(data); scalar == nil && len(data) > maxDocument {
		return nil, errBigDocument
	}
	w := jsonWriter{schemas: s, out: make([]byte, 0, len(data)+len(data)/2+32)}
	err := w.whole(data, atTop)
	return w.out, err
}

func (w *jsonWriter) raw(texts ...string) {
	for _, text := range texts {
		w.out = append(w.out, text...)
	}
}

// comma parts an item from any before it.
func (w *jsonWriter) comma() {
	if last := w.out[len(w.out)-1]; last != '{' && last != '[' {
		w.raw(",")
	}
}

func (w *jsonWriter) enter() error {
	if w.depth++; w.depth > maxDepth {
		return errTooDeep
	}
	if len(w.out) > maxSize {
		return errTooLarge
	}
	return nil
}

func (w *jsonWriter) leave() { w.depth-- }

// whole writes a WrappedMessage.
func (w *jsonWriter) whole(data []byte, at place) error {
	if len(data) == 0 {
		w.raw("null")
		return nil
	}
	rest, err := w.wrapped(data, at)
	if err == nil && len(rest) > 0 {
		err = errNotWrapped
	}
	return err
}

// wrapped writes the wrapped value that data starts with.
func (w *jsonWriter) wrapped(data []byte, at place) (rest []byte, err error) {
	e, rest, err := w.schemas.openEnvelope(data)
	switch {
	case err != nil:
		return nil, err
	case e.payload.number == wrappedEmpty:
		w.raw("null")
		return rest, nil
	case e.of == nil:
		err = w.wrappedScalar(e.payload, at)
	case at == atTop:
		return w.typed(e, rest)
	default:
		label := e.payload.number
		if label == containerMessage {
			label = containerTypeName
		}
		w.openWrapper(label)
		rest, err = w.typed(e, rest)
	}
	w.raw("}")
	return rest, err
}

func (w *jsonWriter) openWrapper(label protowire.Number) {
	w.raw(`{"_type":"`, wrapperType, `","`, string(wrapperFields().ByNumber(label).Name()), `":`)
}

func wrapperFields() protoreflect.FieldDescriptors {
	wrapper, _ := builtins().Find(wrapperType).(protoreflect.MessageDescriptor)
	return wrapper.Fields()
}

func (w *jsonWriter) wrappedScalar(f field, at place) error {
	kind := scalarOf(f).kind
	switch at {
	case atTop:
		w.raw(`{"_type":"`, kind.String(), `","_value":`)
	case inField:
		w.openWrapper(f.number)
	case inCollection:
		w.raw(`{"`, kind.String(), `":`)
	}
	return w.scalar(kind, f)
}

// typed writes an enum, a message, or a collection whose elements rest starts with.
func (w *jsonWriter) typed(e envelope, rest []byte) (_ []byte, err error) {
	message, isMessage := e.of.Descriptor.(protoreflect.MessageDescriptor)
	if e.payload.number == wrappedMessage {
		return rest, w.message(message, e.payload.data, true)
	}
	w.raw(`{"_type":"`, string(e.of.FullName()), `",`)
	if enum, _ := e.of.Descriptor.(protoreflect.EnumDescriptor); !isMessage {
		w.raw(`"_value":`)
		w.enum(enum, e.payload)
		w.raw("}")
		return rest, nil
	}
	defer w.leave()
	w.raw(`"wrappedContainerSize":`, strconv.FormatUint(e.size, 10), `,"wrappedContainerMessage":`)
	err = cmp.Or(w.enter(), w.scalar(protoreflect.BytesKind, e.payload))
	w.raw(`,"_value":[`)
	for i := uint64(0); i < e.size && err == nil; i++ {
		w.comma()
		// Since Infinispan 15, all but scalars are wrapped once more.
		if f, after, _ := nextField(rest); f.number == wrappedMessage && f.wire == protowire.BytesType {
			rest, err = after, w.whole(f.data, inCollection)
		} else {
			rest, err = w.wrapped(rest, inCollection)
		}
	}
	w.raw("]}")
	return rest, err
}
