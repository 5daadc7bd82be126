package encoding

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/runtime/internal/container"
)

// maxSize bounds what a conversion may make, in bytes.
const maxSize = container.MaxValueSize

var errTooLarge = fmt.Errorf("the result is larger than the limit of %d bytes", maxSize)

// Converter turns bytes of one media type into another's. It never changes its
// argument, though the result may share memory with it. A nil Converter stands
// for bytes that pass unchanged.
type Converter func([]byte) ([]byte, error)

// Apply converts data, also if c is nil.
func (c Converter) Apply(data []byte) ([]byte, error) {
	if c == nil {
		return data, nil
	}
	return c(data)
}

// Codec converts between one client and one cache: In is towards the cache. The zero value converts nothing.
type Codec struct{ KeyIn, KeyOut, ValueIn, ValueOut Converter }

// Codec returns the converters between a client's types and a cache's. It holds
// while s does, so one that is kept must be made anew when the view changes.
func (s *Schemas) Codec(client, storage Types) (c Codec, err error) {
	if client == storage {
		return c, nil
	}
	var errs [4]error
	key := storage.Key.forKeys(client.Key)
	c.KeyIn, errs[0] = s.Converter(client.Key, key)
	c.KeyOut, errs[1] = s.Converter(key, client.Key)
	c.ValueIn, errs[2] = s.Converter(client.Value, storage.Value)
	c.ValueOut, errs[3] = s.Converter(storage.Value, client.Value)
	for _, err := range errs {
		if err != nil {
			return Codec{}, err
		}
	}
	return c, nil
}

// forKeys returns what a client's keys are converted to. One media type is often
// given for keys and values alike, and a key in text is then still just that text.
func (m MediaType) forKeys(client MediaType) MediaType {
	if k := client.kind(); (k == text || k == binary) && m.kind() != wrapped {
		if m.kind() == opaque || m.Base == JSON || m.Base == XML {
			m.Base = Text
		}
	}
	return m
}

// kind is what a type's bytes are once its charset and encoding are undone.
type kind int

const (
	opaque kind = iota
	unknown
	binary
	text     // in UTF-8
	document // JSON in UTF-8
	wrapped  // a ProtoStream WrappedMessage
)

func (m MediaType) kind() kind {
	switch {
	case m.Base == "":
		return unknown
	case m.Base == OctetStream, m.Base == JavaObject && (m.Class == "" || m.isJavaBytes()):
		return binary
	case m.Base == JSON:
		return document
	case m.Base == ProtoStream, m.Base == JavaObject && javaScalar(m.Class) != nil:
		return wrapped
	case m.Base == XML, m.Base == Form, m.Base == "application/yaml", strings.HasPrefix(m.Base, "text/"):
		return text
	}
	return opaque
}

func (m MediaType) isJavaBytes() bool {
	return m.Base == JavaObject && (m.Class == "ByteArray" || m.Class == "Bytes")
}

// Converter returns the converter from one type to another, which is nil if the
// bytes stay as they are. s may be nil, and then has only ProtoStream's own types.
func (s *Schemas) Converter(from, to MediaType) (Converter, error) {
	if from == to || from.Base == ProtoStream && to.Base == ProtoStream && from.Encoding == to.Encoding && from.Class == to.Class {
		return nil, nil
	}
	source, target := from.kind(), to.kind()
	bridge, ok := s.bridge(from, to)
	if !ok {
		return nil, fmt.Errorf("%w: there is no conversion from %s to %s", ErrUnsupported, from, to)
	}
	// Bytes of no particular kind have no charset to convert from or to.
	decodeFrom, decodeTo := target != unknown && target != binary, source != unknown && source != binary
	in, inErr := s.layers(from, decodeFrom || source == wrapped)
	out, outErr := s.layers(to, decodeTo || target == wrapped)
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnsupported, err)
	}
	var steps []Converter
	for _, l := range in {
		steps = append(steps, l.decode)
	}
	if bridge != nil {
		steps = append(steps, bridge)
	}
	for _, l := range slices.Backward(out) {
		steps = append(steps, l.encode)
	}
	if steps == nil {
		return nil, nil
	}
	return chain(from, to, steps), nil
}

func chain(from, to MediaType, steps []Converter) Converter {
	return func(data []byte) (_ []byte, err error) {
		for _, step := range steps {
			if data, err = step(data); err == nil && len(data) > maxSize {
				err = errTooLarge
			}
			if err != nil {
				return nil, fmt.Errorf("%w %s to %s: %w", ErrMalformed, from, to, err)
			}
		}
		return data, nil
	}
}

// bridge returns the step from one type's kind to the other's, and whether there is a way.
func (s *Schemas) bridge(from, to MediaType) (Converter, bool) {
	switch source, target := from.kind(), to.kind(); {
	case source == unknown, target == unknown, source == target && from.Base == to.Base:
		return nil, true
	case source == opaque, target == opaque:
		return nil, source == binary || target == binary || from.objects || to.objects
	case source == wrapped:
		return s.unwrapper(from, to), true
	case target == wrapped && to.Base == JavaObject:
		return wrapString, true // which the type's layer unwraps again
	case target == wrapped:
		return s.wrapper(source), true
	case target == document:
		return checkJSON, from.Base != XML
	case to.Base == XML:
		return toXML, source != document
	}
	return nil, true
}

func (s *Schemas) unwrapper(from, to MediaType) Converter {
	switch target := to.kind(); {
	case target == wrapped:
		return nil
	case target == binary && from.Base == ProtoStream:
		return unwrapBytes
	case target == document && from.Base == ProtoStream:
		return s.toJSON
	case target == document:
		return s.toPlainJSON
	}
	return s.toText
}

func (s *Schemas) wrapper(source kind) Converter {
	switch source {
	case binary:
		return wrapBytes
	case document:
		return s.fromJSON
	default:
		return wrapString
	}
}
