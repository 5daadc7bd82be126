// Package derive makes the JSON Schema, the XSDs and the reference page from the declarations.
package derive

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/gridform/gridform/schema"
)

// names gives each element a name of its own, for a schema's definitions.
type names struct {
	of      map[*schema.Element]string
	taken   map[string]bool
	ordered []*schema.Element
}

func nameElements() *names {
	n := &names{of: map[*schema.Element]string{}, taken: map[string]bool{}}
	n.add(schema.Language(), "")
	return n
}

func (n *names) add(e *schema.Element, parent string) {
	if n.of[e] != "" {
		return
	}
	name := e.Name
	if n.taken[name] {
		name = parent + "." + name
	}
	n.of[e], n.taken[name], n.ordered = name, true, append(n.ordered, e)
	for _, c := range e.Children {
		n.add(c, name)
	}
}

// describe returns a setting's description, with what an editor should also show.
func describe(t schema.Traits) string {
	text := t.Doc
	if status := versions(t); status != "" {
		text += " " + status
	}
	if t.Support > schema.Honoured {
		text += " " + support(t.Support, t.Why)
	}
	return text
}

func versions(t schema.Traits) string {
	var text string
	switch {
	case t.Removed != 0:
		text = "Removed in " + t.Removed.String()
	case t.Deprecated != 0:
		text = "Deprecated in " + t.Deprecated.String()
	default:
		return ""
	}
	if t.Instead != "" {
		text += "; use " + t.Instead
	}
	return text + "."
}

func support(level schema.Support, why string) string {
	label := map[schema.Support]string{schema.NoEffect: "No effect", schema.NotYet: "No effect yet", schema.Unsupported: "Unsupported"}[level]
	return fmt.Sprintf("%s: %s.", label, why)
}

// The patterns below are in the dialect that JSON Schema and XSD share, and match a whole value.

const placeholderPattern = `.*[$][{].*[}].*`

// anyCase matches one of the words in any case, with - and _ alike.
func anyCase(words ...string) string {
	var patterns []string
	for _, word := range words {
		var b strings.Builder
		for _, r := range word {
			switch {
			case unicode.IsLetter(r):
				fmt.Fprintf(&b, "[%c%c]", unicode.ToUpper(r), unicode.ToLower(r))
			case r == '-' || r == '_':
				b.WriteString(`[_\-]`)
			default:
				b.WriteString(regexp.QuoteMeta(string(r)))
			}
		}
		patterns = append(patterns, b.String())
	}
	return "(" + strings.Join(patterns, "|") + ")"
}

// pattern returns what the text of a value must match, or "" for anything.
func pattern(t schema.Type) string {
	const whole, decimal = `[+\-]?[0-9]+`, `[+\-]?[0-9]*[.]?[0-9]+`
	var p string
	switch t.Kind {
	case schema.KindBool:
		p = anyCase("true", "false", "yes", "no", "y", "n", "on", "off")
	case schema.KindInt:
		p = whole
	case schema.KindFloat:
		p = decimal + `[.]?([eE]` + whole + `)?[fFdD]?`
	case schema.KindDuration:
		p = whole + "|" + decimal + `\s*` + anyCase("ms", "s", "m", "h", "d")
	case schema.KindSize:
		p = whole + "|" + decimal + `\s*([KkMmGgTt][Ii]?)?[Bb]`
	case schema.KindMediaType:
		p = `[A-Za-z0-9_.+*\-]+/[A-Za-z0-9_.+*\-]+\s*(;.*)?`
	case schema.KindEnum:
		p = anyCase(spellings(t)...)
	case schema.KindList, schema.KindString:
		return ""
	}
	return `\s*(` + p + `)\s*|` + placeholderPattern
}

func spellings(t schema.Type) []string {
	return append(t.Values[:len(t.Values):len(t.Values)], sortedKeys(t.Synonyms)...)
}

// needed reports whether an element cannot be written without the attribute. A
// key can come from a map or a file's name instead.
func needed(e *schema.Element, a *schema.Attribute) bool { return a.Required && a.Name != e.Key }

func namespaceOf(e *schema.Element, outer string) string { return cmp.Or(e.Namespace, outer) }
