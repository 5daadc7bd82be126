package configparse

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gridform/gridform/schema"
)

// Write returns a checked node as a file of its own, which [Parse] reads back
// the same. It keeps placeholders and secrets, and comments where the format has them.
func Write(n *schema.Node, f Format) []byte {
	if n = forWriting(n, f); f == XML {
		return writeXML(n)
	}
	w := valueWriter{spell: f.Spell}
	root := &value{kind: mapping, fields: []field{w.field(n)}}
	if f == YAML {
		return writeYAML(root)
	}
	return writeJSON(root)
}

// valueWriter is the reverse of shape.go, and picks the forms that Infinispan writes.
type valueWriter struct{ spell func(name string) string }

func textValue(text string) *value { return &value{kind: scalar, text: text} }

// isKeyed is false for a lone cache with a namespace, which Infinispan takes from the outermost key.
func isKeyed(n *schema.Node) bool {
	return n.Decl.ByKey && n.Attr(n.Decl.Key) != nil && n.Namespace == ""
}

// field returns n as a key of its parent's map.
func (w valueWriter) field(n *schema.Node) field {
	f := field{key: w.spell(n.Name), value: w.value(n), comments: n.Comments}
	if n.Name != n.Decl.Name {
		f.key = n.Name
	}
	if n.Namespace != "" {
		f.key = n.Namespace + ":" + f.key
	}
	if isKeyed(n) {
		f.comments = nil
		return field{key: n.Text(n.Decl.Key), value: &value{kind: mapping, fields: []field{f}}, comments: n.Comments}
	}
	return f
}

func (w valueWriter) value(n *schema.Node) *value {
	if len(n.Attrs) == 1 && n.Attrs[0].Name == schema.TextAttr && len(n.Children) == 0 {
		return textValue(strings.TrimSpace(n.Attrs[0].Value))
	}
	if n.Name == "grouper" && len(n.Attrs) == 1 { // Infinispan reads several only as a list of names
		return textValue(n.Attrs[0].Value)
	}
	if n.Decl.Array && len(n.Attrs) == 0 && len(n.Children) > 0 &&
		!slices.ContainsFunc(n.Children, func(c *schema.Node) bool { return c.Decl != n.Decl.Children[0] || !c.Decl.Repeats }) {
		return w.list(n.Children)
	}
	v := &value{kind: mapping, endComments: n.EndComments}
	for _, a := range n.Attrs {
		if !isKeyed(n) || a.Name != n.Decl.Key {
			v.fields = append(v.fields, w.attribute(a))
		}
	}
	attributes, count := len(v.fields), map[string]int{}
	for _, run := range runs(n) {
		switch {
		case repeatsByKey(n, run):
			v.fields = append(v.fields, w.numbered(run, count)...)
		case run[0].Name == "indexed-entities": // Infinispan misreads a YAML list of names after an element
			v.fields = slices.Insert(v.fields, attributes, w.run(run)...)
		default:
			v.fields = append(v.fields, w.run(run)...)
		}
	}
	return v
}

// repeatsByKey reports whether Infinispan needs a key for each of these children, and cannot read them as a list or group.
func repeatsByKey(parent *schema.Node, run []*schema.Node) bool {
	if run[0].Name == "property" { // outside a store, it turns the keys of a group into kebab-case
		return parent.Decl.Attribute("shared") == nil && slices.ContainsFunc(run, func(n *schema.Node) bool {
			return kebab(n.Text("name")) != n.Text("name")
		})
	}
	return run[0].Decl.Name == "remote-site" || parent.Decl.Name == "persistence" && run[0].Decl.Namespace == "" && run[0].Namespace == ""
}

// numbered writes site, 2:site and so on. Infinispan drops a key's prefix, and of equal keys in JSON it keeps one.
func (w valueWriter) numbered(nodes []*schema.Node, count map[string]int) []field {
	var fields []field
	for _, n := range nodes {
		if text := n.Attr(schema.TextAttr); text != nil && n.Name == "property" {
			n.Put("value", *text)
			n.Unset(schema.TextAttr)
		}
		f := w.field(n)
		if count[n.Name]++; count[n.Name] > 1 {
			f.key = strconv.Itoa(count[n.Name]) + ":" + f.key
		}
		fields = append(fields, f)
	}
	return fields
}

func (w valueWriter) attribute(a schema.Attr) field {
	f := field{key: w.spell(a.Name), value: textValue(a.Value), comments: a.Comments}
	if a.Name != a.Decl.Name {
		f.key = a.Name
	}
	if a.Decl.Namespace != "" {
		f.key = a.Decl.Namespace + ":" + f.key
	}
	// A placeholder may stand for several items, or have spaces in its default.
	if a.Decl.Type.Kind == schema.KindList && !strings.Contains(a.Value, "${") {
		f.value = &value{kind: sequence}
		for item := range strings.FieldsSeq(a.Value) {
			f.value.items = append(f.value.items, textValue(item))
		}
	}
	return f
}

func (w valueWriter) list(nodes []*schema.Node) *value {
	list := &value{kind: sequence}
	for _, n := range nodes {
		item := w.value(n)
		if len(item.fields) > 0 {
			item.fields[0].comments = slices.Concat(n.Comments, item.fields[0].comments)
		}
		list.items = append(list.items, item)
	}
	return list
}

// runs collects the children that share a key. Where order matters, as among
// stores and filter rules, only neighbours do, and the key may come twice.
func runs(n *schema.Node) [][]*schema.Node {
	ordered := n.Decl.Replaces || n.Decl.OtherChildren != nil
	var all [][]*schema.Node
	index := map[string]int{}
	for _, c := range n.Children {
		key := c.Name
		if c.Decl.Group != "" {
			key = c.Decl.Group
		}
		if i, seen := index[key]; seen && (!ordered || i == len(all)-1) {
			all[i] = append(all[i], c)
		} else {
			index[key] = len(all)
			all = append(all, []*schema.Node{c})
		}
	}
	return all
}

func (w valueWriter) run(nodes []*schema.Node) []field {
	decl := nodes[0].Decl
	var fields []field
	switch {
	case decl.ByKey:
		for _, n := range nodes {
			fields = append(fields, w.field(n))
		}
	case decl.Group != "" && decl.Key != "":
		for _, n := range nodes {
			fields = append(fields, field{key: n.Text(decl.Key), value: textValue(n.Text(schema.TextAttr) + n.Text("value")), comments: n.Comments})
		}
	case decl.Group != "":
		return []field{{key: w.spell(decl.Group), value: w.list(nodes)}}
	default:
		f := w.field(nodes[0])
		if len(nodes) > 1 {
			f.value, f.comments = w.list(nodes), nil
		}
		return []field{f}
	}
	if decl.Group == "" {
		return fields
	}
	return []field{{key: w.spell(decl.Group), value: &value{kind: mapping, fields: fields}}}
}
