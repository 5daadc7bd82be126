package configparse

import (
	"slices"
	"strings"
	"unicode"

	"github.com/gridform/gridform/schema"
)

// JSON and YAML do not say which keys are attributes, elements, names or mere
// groups. This file asks the declarations, and builds the nodes that the same
// configuration has in XML. Keys that it does not know are passed on for the
// binder to report.

// namespaceKey is where Infinispan looks for a JSON file's schema version.
const namespaceKey = "_namespace"

// declareNamespace gives the file's own root, and the elements put around it, the namespace that v states.
func declareNamespace(n *schema.Node, v *value) {
	i := slices.IndexFunc(v.fields, func(f field) bool { return f.key == namespaceKey })
	for pos := n.Pos; i >= 0 && n.Pos == pos; n = n.Children[0] {
		if n.Namespace = ownNamespace(v.fields[i].value.text); len(n.Children) == 0 {
			return
		}
	}
}

// content fills n from the value of its key.
func (p *parser) content(n *schema.Node, decl *schema.Element, v *value) {
	switch v.kind {
	case mapping:
		for _, f := range v.fields {
			p.field(n, decl, f)
		}
		n.EndComments = append(v.endComments, n.EndComments...)
	case sequence:
		for _, item := range v.items {
			p.listItem(n, decl, decl.Children, item)
		}
	case scalar:
		if a := soleAttribute(decl); a != nil {
			n.Attrs = append(n.Attrs, schema.Attr{Name: a.Name, Value: v.text, Pos: v.pos})
		} else if decl.Array && v.text != "" && decl.Children[0].Key == schema.TextAttr {
			p.listItem(n, decl, decl.Children, v)
		} else if v.text != "" {
			d := p.errorf("wrong-shape", v.pos, "%s holds settings, and this is %s", decl.Name, v.kind)
			if names := slices.Concat(attributeNames(decl), childNames(decl)); len(names) > 0 {
				d.Hint = "give it a map with keys such as " + strings.Join(names[:min(len(names), 3)], ", ")
			}
		}
	case null:
	}
}

// soleAttribute returns the attribute that a scalar in the element's place stands for, or nil.
func soleAttribute(decl *schema.Element) *schema.Attribute {
	if text := decl.Attribute(schema.TextAttr); text != nil {
		return text
	}
	if len(decl.Attributes) == 1 && len(decl.Children) == 0 {
		return decl.Attributes[0]
	}
	return nil
}

// field adds what one key of n's map stands for.
func (p *parser) field(n *schema.Node, decl *schema.Element, f field) {
	name := kebab(f.key)
	attr, child := decl.Attribute(name), decl.Child(name)
	if child == nil {
		child = strayStore(decl, name)
	}
	members := group(decl, name)
	switch keyed := keyedChild(decl.Children, child, f); {
	case keyed != nil && members == nil:
		p.keyed(n, keyed, f)
	case attr != nil && (child == nil || f.value.isText()):
		p.attribute(n, attr.Name, attr.Type.Kind, f)
	case child != nil:
		p.children(n, child, f)
	case members != nil:
		p.group(n, members, f)
	default:
		p.undeclared(n, decl, f)
	}
}

func (p *parser) attribute(n *schema.Node, name string, kind schema.Kind, f field) {
	a := schema.Attr{Name: name, Value: f.value.text, Pos: f.pos, Comments: f.comments}
	if !f.value.isText() || f.value.kind == sequence && kind != schema.KindList && len(f.value.items) != 1 {
		a.Unknown = true
		d := p.errorf("wrong-shape", f.pos, "%s takes a single value, and this is %s", name, f.value.kind)
		if kind == schema.KindList {
			d.Message = name + " takes a list of names"
		}
	} else if f.value.kind == sequence {
		var items []string
		for _, item := range f.value.items {
			if kind == schema.KindList && strings.ContainsFunc(strings.TrimSpace(item.text), unicode.IsSpace) && !strings.Contains(item.text, "${") {
				p.errorf("invalid-value", item.pos, "an item of %s cannot hold a space", name).WithHint("make it two items")
			}
			items = append(items, item.text)
		}
		a.Value = strings.Join(items, " ")
	}
	n.Attrs = append(n.Attrs, a)
}

// children adds the element that f is or, if f is a list of them, the elements.
func (p *parser) children(n *schema.Node, decl *schema.Element, f field) {
	if f.value.kind != sequence || !decl.Repeats {
		p.child(n, decl, f)
		return
	}
	first := len(n.Children)
	for _, item := range f.value.items {
		p.listItem(n, nil, []*schema.Element{decl}, item)
	}
	moveComments(n, first, f.comments)
}

func (p *parser) child(n *schema.Node, decl *schema.Element, f field) *schema.Node {
	c := &schema.Node{Name: decl.Name, Pos: f.pos, Comments: f.comments}
	if kebab(f.key) == decl.Name { // otherwise the key is a name, which may hold colons
		c.Namespace = ownNamespace(qualifier(f.key))
	}
	p.content(c, decl, f.value)
	n.Children = append(n.Children, c)
	return c
}

// moveComments gives the comments of a key that has no node to the first child that it brought.
func moveComments(n *schema.Node, first int, comments []string) {
	if first < len(n.Children) {
		n.Children[first].Comments = append(comments, n.Children[first].Comments...)
	} else {
		n.EndComments = append(n.EndComments, comments...)
	}
}

// keyedChild returns the member that f declares if it has the form {name: {member: …}}.
// A cache may be named like a setting, so that form wins over the element
// that f's key names, unless the inner key is one of that element's own.
func keyedChild(members []*schema.Element, named *schema.Element, f field) *schema.Element {
	if len(f.value.fields) != 1 {
		return nil
	}
	inner := kebab(f.value.fields[0].key)
	if named != nil && (named.Child(inner) != nil || named.Attribute(inner) != nil) {
		return nil
	}
	return find(members, func(m *schema.Element) bool { return m.Name == inner && m.Key != "" })
}

func find(members []*schema.Element, match func(*schema.Element) bool) *schema.Element {
	if i := slices.IndexFunc(members, match); i >= 0 {
		return members[i]
	}
	return nil
}

// keyed adds the element of {name: {member: …}}.
func (p *parser) keyed(n *schema.Node, decl *schema.Element, f field) {
	inner := f.value.fields[0]
	inner.comments = append(f.comments, inner.comments...)
	inner.pos = f.pos // the name is what a reader looks for
	c := p.child(n, decl, inner)
	c.EndComments = append(c.EndComments, f.value.endComments...)
	p.name(c, decl, f)
}

// name gives c the name that its key in a map is.
func (p *parser) name(c *schema.Node, decl *schema.Element, f field) {
	switch own := c.Attr(decl.Key); {
	case own == nil:
		c.Attrs = slices.Insert(c.Attrs, 0, schema.Attr{Name: decl.Key, Value: f.key, Pos: f.pos})
	case own.Value != f.key && decl.Attribute(decl.Key).Required:
		p.errorf("conflicting-names", own.Pos, "the %s has two names, %s and %s", decl.Name, Quote(f.key), Quote(own.Value)).
			WithHint("remove this one").See(f.pos, "the other is here")
	}
}

// group adds the members that a key such as caches or properties collects.
func (p *parser) group(n *schema.Node, members []*schema.Element, f field) {
	first := len(n.Children)
	switch f.value.kind {
	case mapping:
		for _, inner := range f.value.fields {
			p.member(n, members, inner)
		}
	case sequence:
		for _, item := range f.value.items {
			p.listItem(n, nil, members, item)
		}
	case scalar:
		p.listItem(n, nil, members, f.value)
	case null:
	}
	moveComments(n, first, f.comments)
	n.EndComments = append(n.EndComments, f.value.endComments...)
}

// member adds what one key of a group's map stands for.
func (p *parser) member(n *schema.Node, members []*schema.Element, f field) {
	named := find(members, func(m *schema.Element) bool { return m.Name == kebab(f.key) })
	sole := members[0]
	switch keyed := keyedChild(members, named, f); {
	case keyed != nil:
		p.keyed(n, keyed, f)
	case named != nil && (f.value.kind != scalar || sole.Key == ""):
		p.children(n, named, f)
	case len(members) == 1 && sole.Key != "":
		p.name(p.child(n, sole, f), sole, f)
	case len(members) == 1:
		p.child(n, sole, field{pos: f.pos, value: &value{kind: mapping, fields: []field{f}}})
	default:
		p.reportMember(members, f)
	}
}

func (p *parser) reportMember(members []*schema.Element, f field) {
	var names []string
	for _, m := range members {
		names = append(names, m.Name)
	}
	if len(f.value.fields) == 1 {
		inner := f.value.fields[0]
		if hint := schema.DidYouMean(inner.key, names); hint != "" {
			p.errorf("unknown-element", inner.pos, "%s has no %s", members[0].Group, Quote(inner.key)).WithHint(hint)
			return
		}
	}
	d := p.errorf("wrong-shape", f.pos, "%s must hold exactly one key, which gives its type", Quote(f.key))
	if d.Hint = schema.DidYouMean(f.key, names); d.Hint == "" {
		d.Hint = "indent its settings under a key such as " + names[0]
	}
}

// listItem adds one item of a list of members. parent is set if the list is the
// value of an element, whose own attributes the items may then give too.
func (p *parser) listItem(n *schema.Node, parent *schema.Element, members []*schema.Element, item *value) {
	if item.kind == null {
		return
	}
	if decl := unwrapped(parent, members, item); decl != nil {
		p.child(n, decl, field{pos: item.pos, value: item})
		return
	}
	if item.kind != mapping {
		p.errorf("wrong-shape", item.pos, "the items of this list are maps, and this is %s", item.kind)
	}
	for _, f := range item.fields {
		if parent != nil {
			p.field(n, parent, f)
		} else {
			p.member(n, members, f)
		}
	}
}

// unwrapped returns the member whose settings a list item holds directly, as in
// [{name: a}], and nil for an item that names its kind, as in [{interface: {name: a}}].
func unwrapped(parent *schema.Element, members []*schema.Element, item *value) *schema.Element {
	if len(members) == 0 || !members[0].Repeats || len(members) > 1 && (parent == nil || !parent.Array) {
		return nil
	}
	first := members[0]
	if item.kind == scalar {
		return first
	}
	if item.kind != mapping {
		return nil
	}
	if len(item.fields) > 0 {
		f := item.fields[0]
		named := find(members, func(m *schema.Element) bool { return m.Name == kebab(f.key) })
		if named == first || !declares(first, f.key) && (named != nil || keyedChild(members, nil, f) != nil || isNamed(first, item)) {
			return nil
		}
	}
	fitting := find(members, func(m *schema.Element) bool {
		return m.Repeats && !slices.ContainsFunc(item.fields, func(f field) bool { return !declares(m, f.key) })
	})
	if fitting != nil {
		return fitting
	}
	return first
}

// isNamed reports whether item is {name: value}, for a property or the like.
func isNamed(decl *schema.Element, item *value) bool {
	return len(item.fields) == 1 && decl.Key != "" && decl.Key != schema.TextAttr && decl.Attribute(schema.TextAttr) != nil
}

func declares(decl *schema.Element, key string) bool {
	name := kebab(key)
	return decl.Attribute(name) != nil || decl.Child(name) != nil || group(decl, name) != nil
}

// undeclared keeps a key that the declaration does not list.
func (p *parser) undeclared(n *schema.Node, decl *schema.Element, f field) {
	isAttr := f.value.kind == scalar || f.value.kind == sequence && f.value.isText()
	sole := find(decl.Children, func(c *schema.Element) bool { return c.ByKey && len(decl.Children) == 1 })
	switch {
	case isAttr && decl.OtherAttrs != nil:
		p.attribute(n, f.key, schema.KindList, f)
	case isAttr:
		n.Attrs = append(n.Attrs, schema.Attr{Name: f.key, Pos: f.pos})
	case decl.OtherChildren != nil:
		first := len(n.Children)
		p.children(n, decl.OtherChildren, f)
		for _, c := range n.Children[first:] {
			c.Name = f.key
		}
	case decl.Extension != nil && isOtherModule(qualifier(f.key)):
		c := p.child(n, decl.Extension, f)
		c.Namespace = qualifier(f.key)
		c.Name = f.key[len(c.Namespace)+1:]
	case sole != nil && len(f.value.fields) > 0 && declares(sole, f.value.fields[0].key):
		p.name(p.child(n, sole, f), sole, f) // roles: {admin: {permissions: …}}
	default:
		n.Children = append(n.Children, &schema.Node{Name: f.key, Pos: f.pos})
	}
}
