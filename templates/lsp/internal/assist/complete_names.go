package assist

import (
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// names offers the elements, attributes and keys that the part's parent may still have.
func (c *completer) names() {
	span := c.part.Key
	if c.part.Kind == outline.Content {
		span = c.part.Literal
	}
	typed := c.tree.Of(span)
	if !span.Holds(c.cursor) || strings.ContainsAny(typed, " \t\n") || c.part.Kind == outline.Field && strings.Contains(typed, ":") {
		return
	}
	p := c.place(c.part.Parent)
	if p.group && len(p.members) == 1 && p.members[0].Key == "" && c.part.Kind == outline.Field {
		p = p.inside(p.members[0]) // its members have no name, so their settings come at once
	}
	switch {
	case p.top:
		c.roots(span)
	case p.members != nil && c.part.Kind != outline.Attribute:
		for _, member := range p.members {
			if member.ByKey || c.part.Kind != outline.Field {
				c.element(span, p, member, p.group && c.part.Parent.Kind != outline.Item)
			}
		}
	case p.isElement():
		c.settings(span, p)
	}
}

// roots offers what a file most often starts with.
func (c *completer) roots(span text.Span) {
	if c.part.Kind != outline.Field && slices.ContainsFunc(c.part.Parent.Children, func(n *outline.Node) bool {
		return n != c.part && n.Kind == outline.Element
	}) {
		return // XML has one root
	}
	c.element(span, place{}, schema.Language(), false)
	root := place{}.inside(schema.Language())
	for _, child := range schema.Language().Children {
		c.element(span, root, child, false)
	}
	for _, cache := range those(container().Children, func(e *schema.Element) bool { return e.Cache != "" }) {
		c.element(span, root.inside(container()), cache, false)
	}
}

func (c *completer) settings(span text.Span, p place) {
	n := p.node()
	if c.part.Kind == outline.Attribute || c.part.Kind == outline.Field {
		for _, a := range n.Decl.Attributes {
			// The parser takes a lone word for the value of an element's only attribute.
			isSet := c.isWritten(a.Name) || n.Attr(a.Name) != nil && (!c.part.Parent.Bare || len(n.Decl.Attributes) > 1)
			if a.Name != schema.TextAttr && !isSet && !isFormerName(a) && c.exists(p, a.Traits) {
				c.attribute(span, place{chain: p.chain, attr: a})
			}
		}
	}
	if c.part.Kind == outline.Attribute {
		return
	}
	for _, child := range n.Decl.Children {
		excluded := slices.ContainsFunc(n.Children, func(sibling *schema.Node) bool {
			return sibling.Decl == child && !child.Repeats || child.Choice != "" && sibling.Decl.Choice == child.Choice
		})
		switch {
		case excluded:
		case c.part.Kind != outline.Field:
			c.element(span, p, child, false)
		case child.Group != "":
			c.group(span, p, child)
		case child.ByKey || !c.isWritten(child.Name): // a key that repeats takes a list
			c.element(span, p, child, child.ByKey)
		}
	}
}

// isWritten reports whether a sibling of the part has that name.
func (c *completer) isWritten(name string) bool {
	return slices.ContainsFunc(c.part.Parent.Children, func(n *outline.Node) bool {
		return n != c.part && n.Kind == c.part.Kind && sameName(n.Local(), name)
	})
}

// exists reports whether the file's schema has a setting.
func (c *completer) exists(p place, t schema.Traits) bool {
	version := c.version(p)
	if version == 0 {
		version = schema.Newest
	}
	return t.Since <= version && (t.Removed == 0 || version < t.Removed)
}

func isDated(t schema.Traits) bool { return t.Deprecated != 0 || t.Removed != 0 }

func isFormerName(a *schema.Attribute) bool { return a.Deprecated != 0 && len(a.ShorthandFor) > 0 }

// name adds an offer that replaces the part's name. All of the snippet is written only if nothing follows the name yet.
func (c *completer) name(span text.Span, o offer, snippet string) {
	quote := c.tree.Quote(span)
	o.filter, o.edit = quote+o.label, text.Edit{Span: span, New: snippet}
	switch part := c.part; {
	case part.Kind == outline.Content:
		o.snippet, o.edit.New = true, "<"+snippet
	case part.Partial && len(part.Children) == 0:
		o.snippet = true
	case part.Kind == outline.Field:
		o.edit.New = c.key(o.label)
	default:
		o.edit.New = o.label
	}
	c.add(o)
}

func (c *completer) attribute(span text.Span, p place) {
	a := p.attr
	name := c.spell(a.Name)
	snippet := c.field(name, c.scalar(a.Type.Kind == schema.KindList))
	if c.part.Kind == outline.Attribute {
		name = c.prefixed(a.Namespace, name)
		snippet = name + `="$1"`
	}
	c.name(span, offer{
		label: name, detail: a.Type.Kind.String(), kind: protocol.CompletionItemKindProperty, dated: isDated(a.Traits),
		describe: func() string { return c.describeAttribute(p) },
	}, snippet)
}

// element offers a child of p. withName puts it under a name, as JSON and YAML write a cache.
func (c *completer) element(span text.Span, p place, decl *schema.Element, withName bool) {
	if !c.exists(p, decl.Traits) {
		return
	}
	name := c.spell(decl.Name)
	snippet := c.field(name, c.body(decl))
	switch {
	case c.part.Kind != outline.Field:
		name, snippet = c.tag(p, decl)
	case withName && !c.part.Partial:
		return // a name is being changed
	case withName:
		snippet = c.named(name)
	}
	c.name(span, offer{
		label: name, kind: protocol.CompletionItemKindStruct, dated: isDated(decl.Traits),
		describe: func() string { return describeKind(p.inside(decl).chain).String() },
	}, snippet)
}

// group offers the key that collects a kind of element.
func (c *completer) group(span text.Span, p place, member *schema.Element) {
	if !c.exists(p, member.Traits) || c.isWritten(member.Group) {
		return
	}
	name := c.spell(member.Group)
	c.name(span, offer{label: name, kind: protocol.CompletionItemKindModule, dated: isDated(member.Traits)}, c.field(name, c.nested(member.Key == "")))
}
