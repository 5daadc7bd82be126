package wire

import (
	"slices"
	"strings"
)

// The ways in which a media type is sent.
const (
	noMediaType = iota
	numberedMediaType
	namedMediaType
)

// maxMediaType is in bytes, with the parameters.
const maxMediaType = 1 << 10

var mediaTypes = [...]string{
	1: "application/x-java-object", 2: "application/json", 3: "application/octet-stream", 4: "application/pdf",
	5: "application/rtf", 6: "application/zip", 7: "image/gif", 8: "image/jpeg", 9: "image/png", 10: "text/css",
	11: "text/csv", 12: "application/x-protostream", 13: "text/plain", 14: "text/html",
	15: "application/x-jboss-marshalling", 17: "application/unknown",
}

// mediaType returns one as HTTP would write it, or "" if there is none.
func (r *Reader) mediaType() string {
	text := r.scratch[:0]
	switch form := r.Byte(); form {
	case noMediaType:
		return ""
	case numberedMediaType:
		if n := r.length(); n < len(mediaTypes) && mediaTypes[n] != "" {
			text = append(text, mediaTypes[n]...)
		} else {
			r.malformed("no media type has the number %d", n)
		}
	case namedMediaType:
		text = append(text, r.bytes()...)
	default:
		r.malformed("a media type cannot begin with %d", form)
	}
	// Java sends the parameters of a named type twice: in the name, and after it.
	inName := slices.Contains(text, ';')
	for n := r.items(); n > 0 && r.Err() == nil && len(text) <= maxMediaType; n-- {
		if p := r.pair(); !inName {
			text = append(append(append(append(text, "; "...), p.Key...), '='), p.Value...)
		}
	}
	if len(text) > maxMediaType {
		r.malformed("a media type may have %d bytes", maxMediaType)
		return ""
	}
	r.scratch = text
	return r.name(text)
}

func appendMediaType(b []byte, text string) []byte {
	if text == "" {
		return append(b, noMediaType)
	}
	name, params, hasParams := strings.Cut(text, ";")
	if n := slices.Index(mediaTypes[:], name); n > 0 && name != "" {
		b = appendCount(append(b, numberedMediaType), n)
	} else {
		b = AppendBytes(append(b, namedMediaType), name)
	}
	if !hasParams {
		return append(b, 0)
	}
	b = appendCount(b, strings.Count(params, ";")+1)
	for param := range strings.SplitSeq(params, ";") {
		name, value, _ := strings.Cut(strings.TrimSpace(param), "=")
		b = AppendBytes(AppendBytes(b, name), value)
	}
	return b
}
