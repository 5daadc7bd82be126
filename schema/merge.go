package schema

import "slices"

// Merge returns over laid on top of base, which are checked nodes and stay as
// they are. Attributes override one by one. Repeated elements merge if they
// have the same key; those with no key, and the children of an element
// declared to replace, are taken from over alone.
func Merge(base, over *Node) *Node {
	merged := *over
	merged.Attrs = slices.Clone(base.Attrs)
	for _, a := range over.Attrs {
		if old := merged.Attr(a.Name); old != nil {
			*old = a
		} else {
			merged.Attrs = append(merged.Attrs, a)
		}
	}
	if !over.Decl.Replaces {
		merged.Children = mergeChildren(base.Children, over.Children)
	}
	return &merged
}

// identity is equal for the two children that are to be merged.
type identity struct{ kind, key string }

// identify reports false for a repeated element that has no key.
func identify(n *Node) (identity, bool) {
	switch d := n.Decl; {
	case d.Cache != "":
		return identity{"cache", n.Text(d.Key)}, true // a name is unique across cache types
	case d.Choice != "":
		return identity{kind: d.Choice}, true
	case d.Key != "":
		return identity{n.Name, n.Text(d.Key)}, true
	default:
		return identity{kind: n.Name}, !d.Repeats
	}
}

func mergeChildren(base, over []*Node) []*Node {
	if len(base) == 0 || len(over) == 0 {
		return append(base[:len(base):len(base)], over...)
	}
	overridden := map[identity]bool{}
	for _, c := range over {
		if id, unique := identify(c); !unique {
			overridden[id] = true
		}
	}
	merged := make([]*Node, 0, len(base)+len(over))
	index := map[identity]int{}
	for _, c := range base {
		id, unique := identify(c)
		if unique {
			index[id] = len(merged)
		}
		if unique || !overridden[id] {
			merged = append(merged, c)
		}
	}
	for _, c := range over {
		id, unique := identify(c)
		i, found := index[id]
		// Each is merged once, so that a duplicate in over stays to be reported.
		delete(index, id)
		switch {
		case !unique || !found:
			merged = append(merged, c)
		case c.Decl.Choice != "" && c.Name != merged[i].Name:
			merged[i] = c
		default:
			merged[i] = Merge(merged[i], c)
		}
	}
	return merged
}

// Trimmed returns a cache without the settings that only other cache types
// have, which merging can bring. The result shares n's children.
func (n *Node) Trimmed() *Node {
	t := *n
	t.Attrs = slices.DeleteFunc(slices.Clone(n.Attrs), func(a Attr) bool { return n.Decl.Attribute(a.Name) == nil })
	t.Children = slices.DeleteFunc(slices.Clone(n.Children), func(c *Node) bool {
		return n.Decl.Child(c.Name) == nil && c.Decl != n.Decl.Extension
	})
	return &t
}
