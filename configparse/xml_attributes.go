package configparse

import (
	"encoding/xml"
	"strings"
)

// attributeSpan is what encoding/xml does not say of an attribute.
type attributeSpan struct {
	name   int    // offset in the tag
	quoted string // the value as written
}

// attributeSpans finds the attributes of a start tag that is known to be well-formed.
func attributeSpans(tag string) []attributeSpan {
	const space = " \t\n"
	var spans []attributeSpan
	for at := strings.IndexAny(tag, space); at >= 0; {
		name := len(tag) - len(strings.TrimLeft(tag[at:], space))
		open := strings.IndexAny(tag[name:], `"'`)
		if open < 0 {
			break
		}
		open += name
		at = open + 1 + strings.IndexByte(tag[open+1:], tag[open]) + 1
		spans = append(spans, attributeSpan{name, tag[open:at]})
	}
	return spans
}

var attributeSpace = strings.NewReplacer("\n", " ", "\t", " ")

// normalise turns the newlines and tabs that were typed into spaces, as XML
// requires and encoding/xml does not do. Those written as &#10; stay.
func (s attributeSpan) normalise(value string) string {
	if !strings.ContainsAny(s.quoted, "\n\t") {
		return value
	}
	token, _ := xml.NewDecoder(strings.NewReader("<a a=" + attributeSpace.Replace(s.quoted) + "/>")).RawToken()
	if start, ok := token.(xml.StartElement); ok {
		return start.Attr[0].Value
	}
	return value
}
