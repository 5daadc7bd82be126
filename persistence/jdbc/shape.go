package jdbc

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/persistence/internal/sqldb"
)

const (
	protoStream = "application/x-protostream"
	jsonType    = "application/json"
)

func isWrapped(mediaType string) bool {
	return strings.HasPrefix(mediaType, protoStream) || strings.HasPrefix(mediaType, "application/x-java-object")
}

// shape is how keys, or values, lie in columns. A cache in ProtoStream has them wrapped.
// Any other has a message as JSON, and a single column as its text or bytes.
type shape struct {
	schemas   Protobuf
	mediaType string
	columns   []sqldb.Column
	// message may be an enum, and is nil for a plain column.
	message protoreflect.Descriptor
	cells   []cell
}

// cell is a column, and the way to its field from the message. A plain column or an enum has no path.
type cell struct {
	place int
	path  []protoreflect.FieldDescriptor
}

// document is ProtoStream's JSON, through which messages are read and made.
type document = map[string]any

func (sh *shape) places() (places []int) {
	for _, c := range sh.cells {
		places = append(places, c.place)
	}
	return places
}

// lone returns the place of the one column that is the whole of the shape, or -1 for a message.
func (sh *shape) lone() int {
	if len(sh.cells) == 1 && sh.cells[0].path == nil {
		return sh.cells[0].place
	}
	return -1
}

func (sh *shape) isPlain() bool { return sh.message == nil && !isWrapped(sh.mediaType) }

func (sh *shape) toArguments(data []byte) (args arguments, err error) {
	args = make(arguments, len(sh.columns))
	if sh.isPlain() {
		place := sh.cells[0].place
		args[place], err = sh.columns[place].Parse(string(data))
		return args, err
	}
	doc, err := sh.read(data)
	if err != nil {
		return nil, err
	}
	for _, c := range sh.cells {
		if value := c.in(doc); value != nil {
			column := sh.columns[c.place]
			if args[c.place], err = column.Parse(sh.fieldOf(c, doc["_type"]).toText(value, column)); err != nil {
				return nil, err
			}
		}
	}
	return args, nil
}

func (sh *shape) read(data []byte) (doc document, err error) {
	wrapped := sh.mediaType
	if !isWrapped(wrapped) { // by way of ProtoStream, which checks it against its schema
		wrapped = protoStream
		data, err = sh.schemas.Convert(data, jsonType, wrapped)
	}
	if err == nil {
		data, err = sh.schemas.Convert(data, wrapped, jsonType)
	}
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	_ = decoder.Decode(&doc) // what is not an object has no type
	_, isList := doc["_value"].([]any)
	switch {
	case sh.message != nil && doc["_type"] != string(sh.message.FullName()):
		return nil, fmt.Errorf("it is not a %s", sh.message.FullName())
	case sh.message == nil && (doc["_value"] == nil || isList):
		return nil, errors.New("it is not one string, number, boolean or array of bytes, and <schema> names no message for it")
	}
	return doc, nil
}

// in returns the cell's value in a document, or nil.
func (c cell) in(doc document) any {
	if c.path == nil {
		return doc["_value"]
	}
	last := c.path[len(c.path)-1]
	for _, field := range c.path[:len(c.path)-1] {
		doc, _ = doc[string(field.Name())].(document)
	}
	value := doc[string(last.Name())]
	switch {
	case value != nil || doc == nil || last.HasPresence():
		return value
	case last.Enum() != nil: // proto3 leaves out a zero
		return string(last.Enum().Values().Get(0).Name())
	case last.Kind() == protoreflect.BytesKind:
		return ""
	}
	return last.Default().Interface()
}

// fromRow returns nil if the shape's only column is NULL.
func (sh *shape) fromRow(r row) ([]byte, error) {
	doc := document{}
	if sh.message != nil {
		doc["_type"] = sh.message.FullName()
	}
	for _, c := range sh.cells {
		text, column := r[c.place], sh.columns[c.place]
		switch {
		case !text.Valid && c.path == nil:
			return nil, nil
		case !text.Valid:
			continue
		case sh.isPlain():
			return append([]byte{}, text.V...), nil
		case sh.message == nil:
			doc["_type"] = scalarOf(column.Kind)
		}
		field := sh.fieldOf(c, doc["_type"])
		if field.kind != protoreflect.BytesKind && !utf8.ValidString(text.V) {
			return nil, fmt.Errorf("the column %s is not text in UTF-8", column.Name)
		}
		c.set(doc, field.fromText(text.V, column))
	}
	data, err := json.Marshal(doc)
	if err != nil {
		return nil, err
	} else if isWrapped(sh.mediaType) {
		return sh.schemas.Convert(data, jsonType, sh.mediaType)
	} else if data, err = sh.schemas.Convert(data, jsonType, protoStream); err != nil {
		return nil, err
	}
	return sh.schemas.Convert(data, protoStream, jsonType)
}

func (c cell) set(doc document, value any) {
	name := "_value"
	for i, field := range c.path {
		if name = string(field.Name()); i < len(c.path)-1 {
			if doc[name] == nil {
				doc[name] = document{}
			}
			doc = doc[name].(document)
		}
	}
	doc[name] = value
}

// scalarOf returns the Protobuf type of a column that stands alone.
func scalarOf(kind sqldb.Kind) string {
	return [...]string{
		sqldb.Text: "string", sqldb.Bytes: "bytes", sqldb.Int32: "int32", sqldb.Int64: "int64", sqldb.Float: "float",
		sqldb.Double: "double", sqldb.Decimal: "double", sqldb.Bool: "bool", sqldb.Time: "fixed64",
	}[kind]
}

// field is the Protobuf type of a cell.
type field struct {
	kind protoreflect.Kind
	enum protoreflect.EnumDescriptor
}

func (sh *shape) fieldOf(c cell, scalar any) field {
	if enum, isEnum := sh.message.(protoreflect.EnumDescriptor); isEnum {
		return field{protoreflect.EnumKind, enum}
	} else if c.path != nil {
		return field{c.path[len(c.path)-1].Kind(), c.path[len(c.path)-1].Enum()}
	}
	for kind := protoreflect.DoubleKind; kind <= protoreflect.Sint64Kind; kind++ {
		if scalar == kind.String() {
			return field{kind: kind}
		}
	}
	return field{kind: protoreflect.StringKind}
}

func isWhole(column sqldb.Column) bool {
	return column.Kind == sqldb.Int32 || column.Kind == sqldb.Int64
}

// toText turns a field's value in a document into a column's text.
func (f field) toText(value any, column sqldb.Column) string {
	text := fmt.Sprint(value)
	switch f.kind {
	case protoreflect.BytesKind:
		data, _ := base64.StdEncoding.DecodeString(text) // the converter wrote it
		return string(data)
	case protoreflect.BoolKind:
		if isWhole(column) {
			return map[string]string{"true": "1", "false": "0"}[text]
		}
	case protoreflect.EnumKind:
		if v := f.enum.Values().ByName(protoreflect.Name(text)); v != nil && isWhole(column) {
			return strconv.Itoa(int(v.Number()))
		}
	case protoreflect.FloatKind, protoreflect.DoubleKind:
		if n, err := strconv.ParseFloat(text, 64); err == nil {
			return strconv.FormatFloat(n, 'f', -1, 64)
		}
	case protoreflect.Fixed64Kind: // a Java long, and so a date before 1970 is negative
		if n, err := strconv.ParseUint(text, 10, 64); err == nil {
			return strconv.FormatInt(int64(n), 10)
		}
	}
	return text
}

// fromText is the reverse of toText. The converter reads a string as any scalar.
func (f field) fromText(text string, column sqldb.Column) any {
	n, notWhole := strconv.ParseInt(text, 10, 64)
	switch {
	case f.kind == protoreflect.BytesKind:
		return []byte(text)
	case notWhole != nil:
	case f.kind == protoreflect.BoolKind:
		return n != 0
	case f.kind == protoreflect.EnumKind:
		return n
	case f.kind == protoreflect.Fixed64Kind:
		return uint64(n)
	case f.kind == protoreflect.StringKind && column.Kind == sqldb.Time:
		return time.UnixMilli(n).UTC().Format(time.RFC3339Nano)
	}
	return text
}
