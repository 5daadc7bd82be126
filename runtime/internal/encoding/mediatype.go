// Package encoding converts keys and values between media types, so that what
// one protocol's client writes, another's can read.
//
// A handler parses its client's types with [Parse], asks the view's [Schemas]
// for a [Codec], and passes each key and value through that. Both steps allocate
// nothing, and the codec does nothing, when the client speaks the cache's own types.
package encoding

import (
	"errors"
	"fmt"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// The errors of this package wrap one of these.
var (
	// ErrUnsupported is about the types, whatever the data.
	ErrUnsupported = errors.New("unsupported media type")
	// ErrMalformed is about one key or value.
	ErrMalformed = errors.New("cannot convert")
)

// The base types that conversion knows. Any other is opaque bytes.
const (
	Text        = "text/plain"
	OctetStream = "application/octet-stream"
	JSON        = "application/json"
	XML         = "application/xml"
	ProtoStream = "application/x-protostream"
	Form        = "application/x-www-form-urlencoded"
	JavaObject  = "application/x-java-object"
	Unknown     = "application/unknown"
)

// maxMediaType bounds the text of a media type, in bytes.
const maxMediaType = 1024

// MediaType is a media type with the parameters that bear on its bytes. The zero
// value is application/unknown: bytes that nobody has said anything about.
type MediaType struct {
	// Base is type/subtype in lower case, or "" if it is unknown.
	Base string
	// Charset is in upper case, and "" for UTF-8.
	Charset string
	// Encoding is "hex", "base64" or "".
	Encoding string
	// Class is the parameter "type": a Java class, or the message of an unwrapped ProtoStream.
	Class string
	// Unwrapped is the parameter wrapped=false.
	Unwrapped bool

	// objects marks the ProtoStream that stands in for a cache of Java objects.
	objects bool
}

// Parse reads a media type. "", */* and application/unknown all give the zero value.
func Parse(text string) (MediaType, error) {
	if len(text) > maxMediaType {
		return MediaType{}, fmt.Errorf("%w: it is longer than the limit of %d bytes", ErrUnsupported, maxMediaType)
	}
	// By hand, because package mime refuses Java type names such as [B.
	base, params, _ := strings.Cut(text, ";")
	m := MediaType{Base: strings.ToLower(strings.TrimSpace(base))}
	if m.Base == "" || m.Base == "*/*" || m.Base == Unknown {
		m.Base = ""
	} else if kind, subtype, _ := strings.Cut(m.Base, "/"); !isToken(kind) || !isToken(subtype) {
		return MediaType{}, fmt.Errorf("%w: %s is not of the form type/subtype", ErrUnsupported, configparse.Quote(text))
	}
	for param := range strings.SplitSeq(params, ";") {
		name, value, _ := strings.Cut(param, "=")
		switch name, value = strings.ToLower(strings.TrimSpace(name)), strings.Trim(value, " \t\"'"); name {
		case "charset":
			if m.Charset = ""; !strings.EqualFold(value, "UTF-8") && !strings.EqualFold(value, "UTF8") {
				m.Charset = strings.ToUpper(value)
			}
		case "encoding":
			if m.Encoding = strings.ToLower(value); m.Encoding != "hex" && m.Encoding != "base64" {
				return MediaType{}, fmt.Errorf("%w: the encoding is %s, and must be hex or base64", ErrUnsupported, configparse.Quote(value))
			}
		case "type":
			m.Class = value
		case "wrapped":
			m.Unwrapped = value == "false"
		}
	}
	if strings.ContainsFunc(m.Charset+m.Class, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return MediaType{}, fmt.Errorf("%w: %s has a parameter that is not one ASCII word", ErrUnsupported, configparse.Quote(text))
	}
	return m, nil
}

func isToken(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9') && !strings.ContainsRune("!#$&^_.+*-", r)
	})
}

// String returns a text that Parse reads back.
func (m MediaType) String() string {
	text := m.Base
	if text == "" {
		text = Unknown
	}
	for _, p := range [...][2]string{{"charset", m.Charset}, {"encoding", m.Encoding}, {"type", m.Class}} {
		if p[1] != "" {
			text += "; " + p[0] + "=" + p[1]
		}
	}
	if m.Unwrapped {
		text += "; wrapped=false"
	}
	return text
}

// Readable returns the type in which to give what is stored as m to a client that takes any.
func (m MediaType) Readable() MediaType {
	switch {
	case m.objects:
		return MediaType{Base: Text}
	case m.Base == ProtoStream:
		return MediaType{Base: JSON}
	}
	return m
}

// Types are the media types of a cache's keys and values, or of a client's.
type Types struct{ Key, Value MediaType }

// StorageOf returns the types of the bytes that a cache holds. With no JVM to
// keep Java objects in, a cache of those holds them as ProtoStream.
func StorageOf(def *schema.Definition) Types {
	return Types{Stored(schema.KeyMediaType.In(def)), Stored(schema.ValueMediaType.In(def))}
}

// Stored returns the type of the bytes that a cache holds, given the one that its definition names.
func Stored(text string) MediaType {
	m, err := Parse(text)
	if err != nil {
		m, _ = Parse(strings.Split(text, ";")[0]) // the schema has checked that much
	}
	if m.Base == JavaObject {
		return MediaType{Base: ProtoStream, objects: true}
	}
	return m
}
