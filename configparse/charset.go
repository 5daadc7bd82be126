package configparse

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/gridform/gridform/schema"
)

var (
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']*)`)
	newlines         = strings.NewReplacer("\r\n", "\n", "\r", "\n")
)

// newSource decodes a file to UTF-8 with plain newlines. It returns nil if it cannot.
func newSource(name string, data []byte, includedAt schema.Position, ds *Diagnostics) *schema.Source {
	src := &schema.Source{Name: name, IncludedAt: includedAt}
	if len(data) > MaxFileSize {
		ds.Add(Error, "limit", schema.Position{Source: src}, "the file is larger than the limit of %d MiB", MaxFileSize>>20)
		return nil
	}
	text, err := decode(data)
	src.Text = newlines.Replace(text)
	if err != nil {
		ds.Add(Error, "encoding", schema.Position{Source: src, Line: 1, Column: 1}, "%v", err).WithHint("save the file as UTF-8")
		return nil
	}
	if at := firstBadByte(src.Text); at >= 0 {
		ds.Add(Error, "encoding", newLocator(src).at(at), "the byte 0x%02X is not UTF-8 text", src.Text[at]).
			WithHint("save the file as UTF-8; XML may instead declare its encoding")
		return nil
	}
	return src
}

func decode(data []byte) (string, error) {
	enc, err := encodingOf(data)
	if enc != nil {
		data, err = enc.NewDecoder().Bytes(data)
	}
	return strings.TrimPrefix(string(data), "\uFEFF"), err
}

// encodingOf returns nil for UTF-8.
func encodingOf(data []byte) (encoding.Encoding, error) {
	switch {
	case len(data) < 2:
		return nil, nil
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}), data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}), data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	m := declaredEncoding.FindSubmatch(data[:min(len(data), 1024)])
	if m == nil {
		return nil, nil
	}
	switch strings.NewReplacer("-", "", "_", "").Replace(strings.ToLower(string(m[1]))) {
	case "utf8", "usascii", "ascii", "utf16": // real UTF-16 was seen above; this is a stale declaration
		return nil, nil
	case "iso88591", "latin1":
		return charmap.ISO8859_1, nil
	case "iso885915", "latin9":
		return charmap.ISO8859_15, nil
	case "windows1252", "cp1252":
		return charmap.Windows1252, nil
	}
	if !bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return nil, nil // ASCII reads the same in any encoding that could have declared itself
	}
	return nil, fmt.Errorf("the declared encoding %s is not supported", Quote(string(m[1])))
}

func firstBadByte(text string) int {
	for i, r := range text {
		if r == 0 || r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
			return i
		}
	}
	return -1
}
