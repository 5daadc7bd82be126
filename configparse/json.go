package configparse

import (
	"encoding/json"
	"errors"
	"io"
	"strconv"
	"strings"

	"github.com/gridform/gridform/schema"
)

type jsonReader struct {
	*parser
	text    string
	decoder *json.Decoder
	loc     *locator
}

func isJSON(text string) bool { return json.Valid([]byte(text)) }

func (p *parser) readJSON(src *schema.Source) *value {
	r := &jsonReader{parser: p, text: blankComments(src.Text), loc: newLocator(src)}
	if strings.TrimSpace(r.text) == "" {
		p.reportEmpty(src)
		return nil
	}
	// Only Unmarshal gives the offset of every syntax error; Token then meets none.
	if !isJSON(r.text) {
		r.reportSyntax(json.Unmarshal([]byte(r.text), new(json.RawMessage)))
		return nil
	}
	r.decoder = json.NewDecoder(strings.NewReader(r.text))
	r.decoder.UseNumber()
	return r.value(0)
}

func (r *jsonReader) reportSyntax(err error) {
	offset := len(r.text)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		offset = max(int(syntax.Offset)-1, 0)
	}
	message, hint := err.Error(), ""
	switch before := strings.TrimSpace(r.text[:offset]); {
	case strings.Contains(message, "exceeded max depth"):
		r.exceed(r.loc.at(offset), "the nesting is deeper than the limit of %d levels", maxDepth)
		return
	case strings.Contains(message, "unexpected end"):
		message, hint = "the file ends too soon", "close every { and ["
	case strings.HasSuffix(before, ",") && strings.ContainsAny(r.text[offset:offset+1], "}]"):
		message, hint, offset = "a comma follows the last item", "remove it", len(strings.TrimRight(r.text[:offset], " \t\n"))-1
	case strings.Contains(message, "after object key:value pair"), strings.Contains(message, "after array element"):
		hint = "a comma may be missing before it"
	case strings.Contains(message, "looking for beginning"):
		hint = "keys and text go in straight double quotes"
	}
	r.errorf("syntax", r.loc.at(offset), "invalid JSON: %s", message).WithHint(hint)
}

// next returns the next token and where it starts.
func (r *jsonReader) next() (json.Token, schema.Position) {
	rest := strings.TrimLeft(r.text[r.decoder.InputOffset():], " \t\n,:")
	pos := r.loc.at(len(r.text) - len(rest))
	token, err := r.decoder.Token()
	if err != nil && !errors.Is(err, io.EOF) {
		r.errorf("syntax", pos, "invalid JSON: %v", err)
		r.exhausted = true
	}
	return token, pos
}

// value returns nil if a limit was reached.
func (r *jsonReader) value(depth int) *value {
	token, pos := r.next()
	if !r.spend(pos, depth) {
		return nil
	}
	v := &value{kind: scalar, pos: pos}
	switch t := token.(type) {
	case nil:
		v.kind = null
	case string:
		v.text = t
	case json.Number:
		v.text = t.String()
	case bool:
		v.text = strconv.FormatBool(t)
	case json.Delim:
		if !r.collection(v, t, depth) {
			return nil
		}
	}
	return v
}

func (r *jsonReader) collection(v *value, opening json.Delim, depth int) bool {
	if v.kind = sequence; opening == '{' {
		v.kind = mapping
	}
	for r.decoder.More() {
		var f field
		if v.kind == mapping {
			key, pos := r.next()
			f.key, _ = key.(string)
			f.pos = pos
		}
		if f.value = r.value(depth + 1); f.value == nil {
			return false
		}
		if v.kind == mapping {
			v.fields = append(v.fields, f)
		} else {
			v.items = append(v.items, f.value)
		}
	}
	r.next()
	return true
}

// blankComments overwrites // and /* */ comments, which Infinispan allows, with
// spaces, so that every offset stays the same.
func blankComments(text string) string {
	if !strings.Contains(text, "/") {
		return text
	}
	out := []byte(text)
	for i, inString := 0, false; i < len(text); i++ {
		switch {
		case inString && text[i] == '\\':
			i++
		case text[i] == '"':
			inString = !inString
		case !inString && text[i] == '/':
			end := i + commentLength(text[i:])
			for j := i; j < end; j++ {
				if out[j] != '\n' {
					out[j] = ' '
				}
			}
			if end == i {
				return string(out) // a stray slash, which the decoder will report
			}
			i = end - 1
		}
	}
	return string(out)
}

func commentLength(text string) int {
	if strings.HasPrefix(text, "//") {
		line, _, _ := strings.Cut(text, "\n")
		return len(line)
	}
	if rest, ok := strings.CutPrefix(text, "/*"); ok {
		if end := strings.Index(rest, "*/"); end >= 0 {
			return end + len("/**/")
		}
	}
	return 0
}
