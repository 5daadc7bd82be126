package outline

import (
	"regexp"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// These edits change as little as they can, so comments and layout stay.

func edit(start, end int, with string) text.Edit {
	return text.Edit{Span: text.Span{Start: start, End: end}, New: with}
}

// Quote returns the quote with which a span starts, or "".
func (t *Tree) Quote(s text.Span) string {
	if literal := t.Of(s); strings.HasPrefix(literal, `"`) || strings.HasPrefix(literal, "'") {
		return literal[:1]
	}
	return ""
}

// Indent returns the white space that puts a new line at the column of an offset.
func (t *Tree) Indent(offset int) string {
	before := t.Content[strings.LastIndexByte(t.Content[:offset], '\n')+1 : offset]
	return strings.Map(func(r rune) rune {
		if r == '\t' {
			return r
		}
		return ' '
	}, strings.TrimPrefix(before, text.BOM))
}

// Rename changes the name of n, and keeps its prefix.
func (t *Tree) Rename(n *Node, name string) []text.Edit {
	var edits []text.Edit
	for _, span := range []text.Span{n.Key, n.closing} {
		if written := t.Of(span); written != "" {
			start := max(strings.LastIndexByte(written, ':')+1, len(t.Quote(span)))
			edits = append(edits, edit(span.Start+start, span.Start+max(start, len(strings.TrimRight(written, `"'`))), name))
		}
	}
	return edits
}

// SetValue replaces the scalar of n, and keeps its quotes if they will do.
func (t *Tree) SetValue(n *Node, value string) text.Edit {
	literal := t.literal(value)
	switch written := t.Quote(n.Literal); {
	case n.Kind == Content:
		literal = escapeXML(value)
	case written == "'" && quote(value) == `"`+value+`"` && !strings.ContainsAny(value, "'&<"):
		literal = "'" + value + "'"
	case written != "" && t.Format == configparse.YAML:
		literal = quote(value)
	case written == "" && t.Format == configparse.JSON && jsonWord.MatchString(value):
		literal = value
	}
	return text.Edit{Span: n.Literal, New: literal}
}

var (
	jsonWord = regexp.MustCompile(`^(true|false|-?(0|[1-9]\d*))$`)
	yamlWord = regexp.MustCompile(`^(-\d|\w)[\w./*+-]*$`)
)

func (t *Tree) literal(value string) string {
	switch {
	case t.Format == configparse.XML:
		return `"` + escapeXML(value) + `"`
	case t.Format == configparse.YAML && yamlWord.MatchString(value) && !strings.EqualFold(value, "null"):
		return value
	}
	return quote(value)
}

// Remove takes n out, with its comma, and with its lines if nothing else is on them.
func (t *Tree) Remove(n *Node) []text.Edit {
	var edits []text.Edit
	start, end := n.Start, n.End
	if n.Kind == Attribute {
		return append(edits, edit(len(strings.TrimRight(t.Content[:start], spaces)), end, ""))
	}
	if i := slices.Index(n.Parent.Children, n); n.Parent.Flow {
		if comma := t.commaAfter(n); comma >= 0 {
			end = len(t.Content) - len(strings.TrimLeft(t.Content[comma+1:], blanks))
		} else if i > 0 {
			if comma = t.commaAfter(n.Parent.Children[i-1]); comma >= 0 {
				edits = append(edits, edit(comma, comma+1, ""))
			}
			if width, first := indentation(t.Content, start); !first {
				start -= width
			}
		}
	}
	rest := strings.TrimLeft(t.Content[end:], blanks)
	if width, first := indentation(t.Content, start); first && (rest == "" || rest[0] == '\n') {
		start, end = start-width, len(t.Content)-len(strings.TrimPrefix(rest, "\n"))
	}
	return append(edits, edit(start, end, ""))
}

// commaAfter returns the offset of the comma that follows n, or -1.
func (t *Tree) commaAfter(n *Node) int {
	s := &scanner{src: t.Content, at: n.End, json: t.Format == configparse.JSON}
	if s.skipFlowSpace(spaces); s.has(",") {
		return s.at
	}
	return -1
}

// LacksComma reports whether a key in braces runs into the next one.
func (t *Tree) LacksComma(n *Node) bool {
	siblings := n.Parent.Children
	return n.Parent.Flow && siblings[len(siblings)-1] != n && t.commaAfter(n) < 0
}

// Replace puts the attributes and children of settings where old is.
func (t *Tree) Replace(old *Node, settings *schema.Node) []text.Edit {
	var edits []text.Edit
	if old.Kind == Element {
		edits, settings = t.Insert(old.Parent, &schema.Node{Attrs: settings.Attrs}), &schema.Node{Children: settings.Children}
	}
	parts := t.parts(settings, old.Parent.Flow, t.Indent(old.Start))
	if len(parts) == 0 {
		return append(edits, t.Remove(old)...)
	}
	return append(edits, text.Edit{Span: old.Span, New: strings.Join(parts, t.separator(old))})
}

// Insert adds the attributes and children of settings to n. In XML, n must have a child element if settings has.
func (t *Tree) Insert(n *Node, settings *schema.Node) []text.Edit {
	var edits []text.Edit
	next := n.Children
	if n.Kind == Element {
		end := n.Key.End
		for ; len(next) > 0 && next[0].Kind == Attribute; next = next[1:] {
			end = next[0].End
		}
		if len(settings.Attrs) > 0 {
			edits = append(edits, edit(end, end, " "+strings.Join(t.parts(&schema.Node{Attrs: settings.Attrs}, false, ""), " ")))
		}
		settings = &schema.Node{Children: settings.Children}
	}
	switch {
	case len(settings.Attrs)+len(settings.Children) == 0:
	case len(next) > 0:
		at, separator := next[0].Start, t.separator(next[0])
		edits = append(edits, edit(at, at, strings.Join(t.parts(settings, n.Flow, t.Indent(at)), separator)+separator))
	case n.Kind == Field:
		edits = t.Replace(n, &schema.Node{Children: []*schema.Node{{Name: n.Name, Attrs: settings.Attrs, Children: settings.Children}}})
	}
	return edits
}

// separator returns what goes between n and a new sibling.
func (t *Tree) separator(n *Node) string {
	separator := " "
	if _, first := indentation(t.Content, n.Start); first || n.Kind == Field && !n.Parent.Flow {
		separator = "\n" + t.Indent(n.Start)
	}
	if n.Parent.Flow {
		return "," + separator
	}
	return separator
}

// parts writes each attribute and child of n.
func (t *Tree) parts(n *schema.Node, inFlow bool, indent string) []string {
	key := func(name string) string { return t.literal(name) + ":" }
	var parts []string
	for _, a := range n.Attrs {
		if t.Format == configparse.XML {
			parts = append(parts, a.Name+"="+t.literal(a.Value))
		} else {
			parts = append(parts, key(a.Name)+" "+t.literal(a.Value))
		}
	}
	for _, c := range n.Children {
		inner, newline := t.parts(c, inFlow, indent+"  "), "\n"+indent+"  "
		switch {
		case t.Format == configparse.XML:
			tag := "<" + strings.Join(append([]string{c.Name}, inner[:len(c.Attrs)]...), " ")
			if len(c.Children) == 0 {
				parts = append(parts, tag+"/>")
			} else {
				parts = append(parts, tag+">"+newline+strings.Join(inner[len(c.Attrs):], newline)+"\n"+indent+"</"+c.Name+">")
			}
		case inFlow:
			parts = append(parts, key(c.Name)+" {"+strings.Join(inner, ", ")+"}")
		default:
			parts = append(parts, key(c.Name)+newline+strings.Join(inner, newline))
		}
	}
	return parts
}
