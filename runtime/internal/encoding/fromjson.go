package encoding

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/configparse"
)

// The members that ProtoStream adds to JSON.
const (
	typeMember  = "_type"
	valueMember = "_value"
)

var (
	errReservedName = errors.New("a field with this name cannot be in JSON")
	errNoType       = errors.New(`it must be an object whose "_type" names a message, an enum or a scalar type, such as {"_type":"string","_value":"text"}`)
)

type object = map[string]any

// fieldError names the innermost field that an error is in.
type fieldError struct {
	field protoreflect.FullName
	cause error
}

func (e *fieldError) Error() string { return fmt.Sprintf("in %s, %v", e.field, e.cause) }

func within(fd protoreflect.FieldDescriptor, err error) error {
	if _, named := errors.AsType[*fieldError](err); named {
		return err
	}
	return &fieldError{fd.FullName(), err}
}

// jsonReader is the reverse of jsonWriter. What it writes does not depend on the order of the members.
type jsonReader struct {
	schemas *Schemas
	depth   int
}

func (s *Schemas) fromJSON(data []byte) ([]byte, error) {
	if len(data) > maxDocument {
		return nil, errBigDocument
	}
	if _, err := checkJSON(data); err != nil || len(data) == 0 {
		return data, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var v any
	if err := decoder.Decode(&v); err != nil {
		return nil, err
	}
	return jsonReader{schemas: s}.wrapped(v)
}

// wrapped returns the WrappedMessage of a value.
func (r jsonReader) wrapped(v any) ([]byte, error) {
	o, isObject := v.(object)
	if text, isText := v.(string); isText {
		return wrapString([]byte(text))
	} else if v == nil {
		return []byte{}, nil
	} else if !isObject {
		return nil, errNoType
	}
	name, typed := o[typeMember].(string)
	value := o[valueMember]
	if !typed && len(o) == 1 { // the form of a scalar in a collection
		for name, value = range o {
			break
		}
	}
	if s := findScalar(func(s *scalar) bool { return s.kind.String() == name }); s != nil {
		f, err := scalarField(s.number, s.kind, value)
		return f.appendTo(nil), err
	}
	if name == wrapperType {
		return r.wrapper(o)
	}
	t := r.schemas.named(name)
	if !typed {
		return nil, errNoType
	} else if t == nil {
		return nil, unregistered(name)
	}
	return r.typed(t, o)
}

// wrapper reads a WrappedMessage that is spelled out, as it is in a field or a collection.
func (r jsonReader) wrapper(o object) ([]byte, error) {
	for name, v := range o {
		fd := wrapperFields().ByName(protoreflect.Name(name))
		if fd == nil || len(o) != 2 {
			continue
		}
		if inner, ok := v.(object); ok && inner[typeMember] != wrapperType {
			return r.wrapped(v)
		}
		if f, err := scalarField(fd.Number(), fd.Kind(), v); err != nil || scalarOf(f) != nil || f.number == wrappedDate {
			return f.appendTo(nil), err
		}
	}
	return nil, errors.New("a WrappedMessage must have one value, such as wrappedString or wrappedMessage")
}

func (r jsonReader) typed(t *protoType, o object) (_ []byte, err error) {
	e := envelope{of: t}
	m, isMessage := t.Descriptor.(protoreflect.MessageDescriptor)
	elements, isCollection := o[valueMember].([]any)
	switch enum, _ := t.Descriptor.(protoreflect.EnumDescriptor); {
	case !isMessage:
		e.payload, err = enumField(wrappedEnum, enum, o[valueMember])
	case isCollection && m.Fields().ByName(valueMember) == nil:
		return r.collection(t, o, elements)
	default:
		e.payload = bytesField(wrappedMessage, nil)
		e.payload.data, err = r.message(m, o)
	}
	return e.encode(), err
}

func (r jsonReader) collection(t *protoType, o object, elements []any) ([]byte, error) {
	if r.depth++; r.depth > maxDepth {
		return nil, errTooDeep
	}
	own, err := scalarField(containerMessage, protoreflect.BytesKind, cmp.Or(o["wrappedContainerMessage"], any("")))
	if err != nil {
		return nil, err
	}
	out := envelope{own, t, uint64(len(elements))}.encode()
	for _, element := range elements {
		data, err := r.wrapped(element)
		if err != nil {
			return nil, err
		}
		f, rest, _ := nextField(data)
		switch name := string(t.FullName()); {
		case len(data) == 0:
			f = field{number: wrappedEmpty, bits: 1}
		case len(rest) > 0, scalarOf(f) == nil && f.number != wrappedDate:
			f = bytesField(wrappedMessage, data)
		// JSON calls all three int32, and Java would not put an Integer in these arrays.
		case f.number == wrappedInt32 && strings.HasPrefix(name, commons) && strings.HasSuffix(name, "ShortArray"):
			f.number = wrappedShort
		case f.number == wrappedInt32 && name == commons+"BoxedByteArray":
			f.number = wrappedByte
		}
		out = f.appendTo(out)
	}
	return out, nil
}

// message writes the fields that are given, by number and unpacked, as Java's generated marshallers do.
func (r jsonReader) message(m protoreflect.MessageDescriptor, v any) (out []byte, err error) {
	if r.depth++; r.depth > maxDepth {
		return nil, errTooDeep
	}
	if m.FullName() == wrapperType {
		return r.wrapped(v)
	}
	o, ok := v.(object)
	if !ok {
		return nil, fmt.Errorf("a %s must be an object", m.FullName())
	}
	var given []protoreflect.FieldDescriptor
	for _, name := range slices.Sorted(maps.Keys(o)) {
		switch fd := m.Fields().ByName(protoreflect.Name(name)); {
		case name == typeMember && o[name] != any(string(m.FullName())):
			return nil, fmt.Errorf(`the "_type" must be %s`, m.FullName())
		case name == typeMember:
		case fd == nil:
			return nil, fmt.Errorf("%s has no field %s", m.FullName(), configparse.Quote(name))
		case o[name] == nil:
		case fd.ContainingOneof() != nil && slices.ContainsFunc(given, func(other protoreflect.FieldDescriptor) bool { return other.ContainingOneof() == fd.ContainingOneof() }):
			return nil, fmt.Errorf("%s takes only one of its fields", fd.ContainingOneof().FullName())
		default:
			given = append(given, fd)
		}
	}
	slices.SortFunc(given, func(a, b protoreflect.FieldDescriptor) int { return cmp.Compare(a.Number(), b.Number()) })
	for _, fd := range given {
		if out, err = r.field(out, fd, o[string(fd.Name())]); err != nil {
			return nil, within(fd, err)
		}
	}
	return out, nil
}

func (r jsonReader) field(out []byte, fd protoreflect.FieldDescriptor, v any) ([]byte, error) {
	if fd.IsMap() {
		return r.entries(out, fd, v)
	}
	items, isList := v.([]any)
	if !fd.IsList() || !isList {
		items = []any{v}
	}
	for _, item := range items {
		f, err := r.value(fd, item)
		if err != nil {
			return nil, err
		}
		out = f.appendTo(out)
	}
	return out, nil
}

func (r jsonReader) entries(out []byte, fd protoreflect.FieldDescriptor, v any) ([]byte, error) {
	o, ok := v.(object)
	if !ok {
		return nil, errors.New("a map must be an object")
	}
	var entries [][2]field
	for _, name := range slices.Sorted(maps.Keys(o)) {
		key, keyErr := r.value(fd.MapKey(), name)
		value, err := r.value(fd.MapValue(), o[name])
		if err := cmp.Or(keyErr, err); err != nil {
			return nil, err
		}
		entries = append(entries, [2]field{key, value})
	}
	slices.SortStableFunc(entries, func(a, b [2]field) int { return cmp.Compare(int64(a[0].bits), int64(b[0].bits)) })
	for _, e := range entries {
		out = bytesField(fd.Number(), e[1].appendTo(e[0].appendTo(nil))).appendTo(out)
	}
	return out, nil
}

func (r jsonReader) value(fd protoreflect.FieldDescriptor, v any) (field, error) {
	switch {
	case fd.Message() != nil:
		data, err := r.message(fd.Message(), v)
		return field{number: fd.Number(), wire: wireTypeOf(fd.Kind()), data: data}, err
	case fd.Enum() != nil:
		return enumField(fd.Number(), fd.Enum(), v)
	}
	return scalarField(fd.Number(), fd.Kind(), v)
}

func enumField(number protowire.Number, e protoreflect.EnumDescriptor, v any) (field, error) {
	name, isName := v.(string)
	if !isName {
		return scalarField(number, protoreflect.Int32Kind, v)
	}
	value := e.Values().ByName(protoreflect.Name(name))
	if value == nil {
		return field{}, fmt.Errorf("%s has no value %s", e.FullName(), configparse.Quote(name))
	}
	return field{number: number, bits: uint64(value.Number())}, nil
}

func scalarField(number protowire.Number, kind protoreflect.Kind, v any) (field, error) {
	switch v := v.(type) {
	case string:
		return parseScalar(number, kind, v)
	case json.Number:
		return parseScalar(number, kind, string(v))
	case bool:
		return parseScalar(number, kind, strconv.FormatBool(v))
	case []any:
		if kind == protoreflect.BytesKind {
			return byteArray(number, v)
		}
	}
	return field{}, fmt.Errorf("a value of the type %s is missing, or is an array or object", kind)
}

// byteArray reads bytes that are given as numbers, with or without a sign.
func byteArray(number protowire.Number, items []any) (field, error) {
	data := make([]byte, len(items))
	for i, item := range items {
		text, _ := item.(json.Number)
		n, err := text.Int64()
		if data[i] = byte(n); err != nil || n < -128 || n > 255 {
			return field{}, errors.New("bytes must be base64, or an array of numbers from -128 to 255")
		}
	}
	return bytesField(number, data), nil
}
