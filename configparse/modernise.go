package configparse

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// Upgrade rewrites the document in a later schema. [Parse] has replaced the old
// forms that have an exact successor. This takes out what that schema lacks, and
// returns a warning for each thing that is lost or changes its meaning.
func (d *Document) Upgrade(to schema.Version) Diagnostics {
	m := moderniser{to: to}
	m.element(d.Root)
	top := d.fragment()
	if top.Namespace == "" {
		top.Namespace = schema.Language().Namespace
		if _, parent := findRoot(top.Name, top); parent == serverPath || top.Name == serverPath {
			top.Namespace = schema.Language().Child(serverPath).Namespace
		}
		top.Namespace += ":" + to.String()
	}
	return m.diags
}

type moderniser struct {
	to    schema.Version
	diags Diagnostics
}

func (m *moderniser) lacks(t schema.Traits) bool {
	return t.Removed != 0 && t.Removed <= m.to || t.Since > m.to
}

func (m *moderniser) lose(t schema.Traits, pos schema.Position) {
	d := m.diags.Add(Warning, "not-carried-over", pos, "%s is left out, because schema %s does not have it", t.Name, m.to)
	if t.Instead != "" {
		d.Hint = "use " + t.Instead
	}
}

func (m *moderniser) element(n *schema.Node) {
	if !isOtherModule(n.Namespace) {
		if n.Namespace = ""; n.Decl.Namespace != "" {
			n.Namespace = n.Decl.Namespace + ":" + m.to.String()
		}
	}
	for _, a := range slices.Clone(n.Attrs) {
		if !m.lacks(a.Decl.Traits) {
			continue
		}
		if n.Unset(a.Name); len(a.Decl.ShorthandFor) == 0 || a.Decl.Since > m.to {
			m.lose(a.Decl.Traits, a.Pos)
			continue
		}
		for _, path := range a.Decl.ShorthandFor {
			n.Put(path, a)
		}
	}
	n.Children = slices.DeleteFunc(n.Children, func(c *schema.Node) bool {
		if m.lacks(c.Decl.Traits) && !m.replace(c, n.Decl) {
			m.lose(c.Decl.Traits, c.Pos)
			return true
		}
		m.element(c)
		return false
	})
}

// replace turns n into the element that comes nearest to it, if one does.
func (m *moderniser) replace(n *schema.Node, parent *schema.Element) bool {
	var name, difference string
	switch {
	case n.Decl.Since > m.to:
		return false
	case n.Decl.Cache == schema.Scattered:
		name, difference = strings.Replace(n.Name, string(schema.Scattered), string(schema.Distributed), 1), "which keeps two copies too"
	case n.Name == "single-file-store":
		name, difference = "file-store", "whose files are different"
	case n.Name == "leveldb-store":
		name, difference = "rocksdb-store", "whose files are different"
	default:
		return false
	}
	m.diags.Add(Warning, "not-carried-over", n.Pos, "%s becomes %s, %s", n.Name, name, difference)
	before := *n
	n.Name, n.Decl = name, parent.Child(name)
	*n = *n.Trimmed()
	for _, a := range before.Attrs {
		if decl := n.Decl.Attribute(a.Name); decl == nil {
			m.lose(a.Decl.Traits, a.Pos)
		} else {
			n.Attr(a.Name).Decl = decl
		}
	}
	for _, c := range before.Children {
		if !slices.Contains(n.Children, c) {
			m.lose(c.Decl.Traits, c.Pos)
		}
	}
	return true
}
