package assist

import (
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/text"
	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// Hover describes the setting at an offset, or what a reference there names. It may return nil.
func Hover(w *workspace.Workspace, b *workspace.Buffer, offset int) *protocol.Hover {
	v, part, inName := at(w, b, offset)
	if v == nil {
		return nil
	}
	if !inName && v.mayBeKey(part) {
		part, inName = part.AsKey(), true
	}
	var description string
	p, span := v.place(part), part.Key
	if !inName {
		span = part.Literal
	}
	switch t, refers := v.reference(part, p, offset); {
	case refers && !inName:
		description = v.describeElement(t.chain)
	case p.attr != nil:
		description = v.describeAttribute(p)
	case p.declared != nil:
		description = v.describeElement(p.declared)
	case p.group:
		var kinds []string
		for _, m := range those(p.members, func(m *schema.Element) bool { return m.Removed == 0 }) {
			kinds = append(kinds, v.spell(m.Name))
		}
		description = "**" + p.members[0].Group + "**\n\nHolds any number of " + codes(kinds) + "."
	case p.isElement():
		description = v.describeElement(p.chain)
	default:
		return nil
	}
	return &protocol.Hover{Contents: markdown(description), Range: new(b.Range(span))}
}

func markdown(s string) protocol.MarkupContent {
	return protocol.MarkupContent{Kind: protocol.MarkupKindMarkdown, Value: s}
}

// Definition returns the template, other declaration or included file that is named at an offset. It may return nil.
func Definition(w *workspace.Workspace, b *workspace.Buffer, offset int) *protocol.Location {
	v, part, _ := at(w, b, offset)
	if v == nil {
		return nil
	}
	if href := part.Child("href"); href != nil && isHref(href) {
		part = href
	}
	if isHref(part) {
		if uri, exists := v.Included(part.Value); exists {
			return &protocol.Location{URI: uri}
		}
	} else if t, refers := v.reference(part, v.place(part), offset); refers {
		if location, written := v.Locate(t.node().Pos); written {
			return &location
		}
	}
	return nil
}

// reference returns what the value of a part names. Of a list, that is the item at the offset.
func (v *view) reference(part *outline.Node, p place, offset int) (target, bool) {
	if p.attr == nil {
		return target{}, false
	}
	name := part.Value
	if p.attr.Type.Kind == schema.KindList && part.Literal.Holds(offset) {
		name = v.tree.Of(wordAt(v.tree.Content, v.unquoted(part.Literal), offset))
	}
	return v.referent(p, name)
}

// unquoted returns a literal less its quotes, of which the second may be missing.
func (v *view) unquoted(literal text.Span) text.Span {
	quote := v.tree.Quote(literal)
	if literal.Start += len(quote); strings.HasSuffix(v.tree.Of(literal), quote) {
		literal.End -= len(quote)
	}
	return literal
}

// wordAt returns the part of a span that is between the spaces around an offset.
func wordAt(content string, s text.Span, offset int) text.Span {
	const spaces = " \t\n"
	offset = min(max(offset, s.Start), s.End)
	s.Start += strings.LastIndexAny(content[s.Start:offset], spaces) + 1
	if i := strings.IndexAny(content[offset:s.End], spaces); i >= 0 {
		s.End = offset + i
	}
	return s
}
