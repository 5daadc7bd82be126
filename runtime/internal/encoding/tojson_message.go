package encoding

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"
)

func (w *jsonWriter) message(m protoreflect.MessageDescriptor, data []byte, withType bool) error {
	defer w.leave()
	if err := w.enter(); err != nil {
		return err
	}
	if m.FullName() == wrapperType {
		return w.whole(data, inField)
	}
	fields, err := fieldsOf(data)
	if err != nil {
		return err
	}
	if w.raw("{"); withType {
		w.raw(`"_type":"`, string(m.FullName()), `"`)
	}
	for len(fields) > 0 {
		n := 1
		for n < len(fields) && fields[n].number == fields[0].number {
			n++
		}
		// One that the schema lacks is from a later version of it.
		if fd := m.Fields().ByNumber(fields[0].number); fd != nil {
			w.comma()
			w.raw(`"`, string(fd.Name()), `":`)
			if err := w.field(fd, fields[:n]); err != nil {
				return within(fd, err)
			}
		}
		fields = fields[n:]
	}
	w.raw("}")
	return nil
}

// fieldsOf returns a message's fields in the order of their numbers.
func fieldsOf(data []byte) (fields []field, err error) {
	for len(data) > 0 {
		var f field
		if f, data, err = nextField(data); err != nil {
			return nil, err
		}
		fields = append(fields, f)
	}
	slices.SortStableFunc(fields, func(a, b field) int { return cmp.Compare(a.number, b.number) })
	return fields, nil
}

// field writes all the occurrences of one.
func (w *jsonWriter) field(fd protoreflect.FieldDescriptor, all []field) error {
	switch {
	case fd.Name() == typeMember:
		return errReservedName
	case fd.IsMap():
		return w.entries(fd, all)
	case fd.IsList():
		return w.list(fd, all)
	}
	last := all[len(all)-1]
	if fd.Message() != nil && len(all) > 1 { // the parts of a message are merged
		last.data = nil
		for _, f := range all {
			last.data = append(last.data, f.data...)
		}
	}
	return w.value(fd, last, fd.Message() != nil && fd.Message().Fields().Len() > 1)
}

func (w *jsonWriter) list(fd protoreflect.FieldDescriptor, all []field) (err error) {
	w.raw("[")
	for _, f := range all {
		item := field{wire: wireTypeOf(fd.Kind())}
		if f.wire != protowire.BytesType || item.wire == f.wire || fd.Message() != nil {
			w.comma()
			err = w.value(fd, f, true)
		} else {
			for packed := f.data; len(packed) > 0 && err == nil; {
				if item, packed, err = item.readValue(packed); err == nil {
					w.comma()
					err = w.value(fd, item, true)
				}
			}
		}
		if err != nil {
			return err
		}
	}
	w.raw("]")
	return nil
}

func (w *jsonWriter) entries(fd protoreflect.FieldDescriptor, all []field) error {
	w.raw("{")
	for _, entry := range all {
		fields, err := fieldsOf(entry.data)
		if err != nil || entry.wire != protowire.BytesType {
			return errNotProtobuf
		}
		key, value := field{wire: wireTypeOf(fd.MapKey().Kind())}, field{wire: wireTypeOf(fd.MapValue().Kind())}
		for _, f := range fields {
			if f.number == fd.MapKey().Number() {
				key = f
			} else if f.number == fd.MapValue().Number() {
				value = f
			}
		}
		w.comma()
		text, _ := formatScalar(fd.MapKey().Kind(), key)
		if err := cmp.Or(checkWire(fd.MapKey(), key), w.quoted(text)); err != nil {
			return err
		}
		w.raw(":")
		if err := w.value(fd.MapValue(), value, false); err != nil {
			return err
		}
	}
	w.raw("}")
	return nil
}

func checkWire(fd protoreflect.FieldDescriptor, f field) error {
	if f.wire != wireTypeOf(fd.Kind()) {
		return fmt.Errorf("it was not written as the type %s, which the schema has", fd.Kind())
	}
	return nil
}

func (w *jsonWriter) value(fd protoreflect.FieldDescriptor, f field, withType bool) error {
	switch err := checkWire(fd, f); {
	case err != nil:
		return err
	case len(w.out) > maxSize:
		return errTooLarge
	case fd.Message() != nil:
		return w.message(fd.Message(), f.data, withType)
	case fd.Enum() != nil:
		w.enum(fd.Enum(), f)
		return nil
	}
	return w.scalar(fd.Kind(), f)
}

// enum writes a value that the schema lacks as its number.
func (w *jsonWriter) enum(e protoreflect.EnumDescriptor, f field) {
	if v := e.Values().ByNumber(protoreflect.EnumNumber(f.bits)); v != nil {
		w.raw(`"`, string(v.Name()), `"`)
	} else {
		w.raw(strconv.Itoa(int(int32(f.bits))))
	}
}

func (w *jsonWriter) scalar(kind protoreflect.Kind, f field) error {
	text, quoted := formatScalar(kind, f)
	if quoted {
		return w.quoted(text)
	}
	w.raw(text)
	return nil
}

func (w *jsonWriter) quoted(text string) error {
	if !utf8.ValidString(text) {
		return errNotUTF8
	}
	quoted, err := json.Marshal(text)
	w.out = append(w.out, quoted...)
	return err
}
