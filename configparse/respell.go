package configparse

import (
	"slices"
	"strings"
	"unicode"

	"github.com/gridform/gridform/schema"
)

// Infinispan has one parser for all formats, so it reads in XML the spellings
// that JSON and YAML need. This file turns them into the declared ones.

// respell rewrites n's attributes and children, but not what those hold.
func (b *binder) respell(n *schema.Node, decl *schema.Element) {
	if decl.OtherAttrs != nil {
		return
	}
	if text := n.Attr(schema.TextAttr); text != nil && decl.Name == "grouper" {
		text.Name = "class"
	}
	for i := len(n.Attrs) - 1; i >= 0; i-- {
		a := &n.Attrs[i]
		if decl.Attribute(a.Name) != nil {
			continue
		}
		if name := declaredForm(a.Name); decl.Attribute(name) != nil {
			a.Name = name
		} else if b.listAsElements(n, decl, name, *a) {
			n.Attrs = slices.Delete(n.Attrs, i, i+1)
		}
	}
	if !slices.ContainsFunc(n.Children, func(c *schema.Node) bool { return decl.Child(c.Name) == nil }) {
		return
	}
	var children []*schema.Node
	for _, c := range n.Children {
		children = append(children, ungroup(c, decl)...)
	}
	for _, c := range children {
		if name := declaredForm(c.Name); decl.Child(name) != nil {
			c.Name = name
		}
	}
	n.Children = children
}

func declaredForm(name string) string {
	if strings.IndexFunc(name, unicode.IsUpper) == 0 {
		return name // Infinispan keeps a leading capital, and so knows no such name
	}
	return kebab(name)
}

// listAsElements adds the elements that an attribute lists, and reports whether it is such a list.
func (b *binder) listAsElements(n *schema.Node, decl *schema.Element, name string, a schema.Attr) bool {
	element, attribute := name, schema.TextAttr
	switch decl.Name + " " + name {
	case "allow-list class", "allow-list regex":
	case "groups grouper":
		attribute = "class"
	case "serialization context-initializers":
		element, attribute = "context-initializer", "class"
	case "indexing indexed-entities":
		n, element = n.Ensure(name, a.Pos), "indexed-entity"
	default:
		return false
	}
	for item := range strings.FieldsSeq(a.Value) {
		if b.listed++; b.listed > maxItems {
			b.diags.Add(Error, "limit", a.Pos, "the lists have more than the limit of %d items", maxItems)
			break
		}
		n.Children = append(n.Children, &schema.Node{Name: element, Pos: a.Pos, Attrs: []schema.Attr{{Name: attribute, Value: item, Pos: a.Pos}}})
	}
	return true
}

// ungroup returns the members of an element such as <caches> or <properties a="b">, or else c itself.
func ungroup(c *schema.Node, parent *schema.Element) []*schema.Node {
	members := group(parent, declaredForm(c.Name))
	if len(members) == 0 || len(c.Attrs) > 0 && members[0].Attribute(schema.TextAttr) == nil || c.Attr(schema.TextAttr) != nil {
		return []*schema.Node{c}
	}
	holder := &schema.Node{}
	for _, a := range c.Attrs {
		holder.Children = append(holder.Children, &schema.Node{Name: members[0].Name, Pos: a.Pos, Attrs: []schema.Attr{
			{Name: members[0].Key, Value: a.Name, Pos: a.Pos}, {Name: schema.TextAttr, Value: a.Value, Pos: a.Pos},
		}})
	}
	holder.Children = append(holder.Children, c.Children...)
	moveComments(holder, 0, c.Comments)
	return holder.Children
}
