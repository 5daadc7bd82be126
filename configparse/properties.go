package configparse

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/gridform/gridform/schema"
)

// ParseProperties reads a Java properties file, in UTF-8, UTF-16 or, as Java
// writes it, Latin-1. Of a key that is given twice, the last value counts.
func ParseProperties(name string, data []byte) (map[string]string, Diagnostics) {
	var diags Diagnostics
	if enc, _ := encodingOf(data); enc == nil && !utf8.Valid(data) && len(data) <= MaxFileSize {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data) // every byte has a meaning there
	}
	src := newSource(name, data, schema.Position{}, &diags)
	if src == nil {
		return nil, diags
	}
	const blank = " \t\f"
	lines := strings.Split(src.Text, "\n")
	src.Text = "" // any value may be a secret, so no line is ever shown
	properties := map[string]string{}
	for i := 0; i < len(lines); i++ {
		pos := schema.Position{Source: src, Line: i + 1, Column: 1}
		line := strings.TrimLeft(lines[i], blank)
		if line == "" || line[0] == '#' || line[0] == '!' {
			continue
		}
		var joined strings.Builder
		for continues(line) {
			joined.WriteString(line[:len(line)-1])
			if line = ""; i+1 < len(lines) {
				i++
				line = strings.TrimLeft(lines[i], blank)
			}
		}
		key, value := cutProperty(joined.String() + line)
		key, keyOK := unescapeProperty(key)
		value, valueOK := unescapeProperty(value)
		if !keyOK || !valueOK {
			diags.Add(Error, "syntax", pos, `invalid properties: \u is not followed by four hexadecimal digits`).
				WithHint(`write a plain backslash as \\`)
			continue
		}
		properties[key] = value
	}
	return properties, diags
}

// continues reports whether a line ends in an odd number of backslashes.
func continues(line string) bool { return (len(line)-len(strings.TrimRight(line, `\`)))%2 == 1 }

func cutProperty(line string) (key, value string) {
	const blank = " \t\f"
	for i := 0; i < len(line); i++ {
		if line[i] == '\\' {
			i++
		} else if strings.IndexByte("=:"+blank, line[i]) >= 0 {
			value = strings.TrimLeft(line[i:], blank)
			if value != "" && (value[0] == '=' || value[0] == ':') {
				value = strings.TrimLeft(value[1:], blank)
			}
			return line[:i], value
		}
	}
	return line, ""
}

func unescapeProperty(s string) (string, bool) {
	if !strings.Contains(s, `\`) {
		return s, true
	}
	var units []uint16 // as Java has them, so that escaped surrogates pair up
	runes := []rune(s)
	for i := 0; i < len(runes); i++ {
		r := runes[i]
		if r == '\\' && i+1 < len(runes) {
			i++
			if r = runes[i]; r == 'u' {
				unit, err := strconv.ParseUint(string(runes[i+1:min(i+5, len(runes))]), 16, 16)
				if i += 4; err != nil || i >= len(runes) {
					return "", false
				}
				units = append(units, uint16(unit))
				continue
			}
			if control := strings.IndexRune("tnrf", r); control >= 0 {
				r = rune("\t\n\r\f"[control])
			}
		}
		units = utf16.AppendRune(units, r)
	}
	return string(utf16.Decode(units)), true
}
