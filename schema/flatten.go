package schema

import (
	"fmt"
	"strings"
)

// Setting is one line of a flattened configuration.
type Setting struct {
	Value
	// Decl is nil for an element that has nothing but its presence to show.
	Decl   *Attribute
	Change Change
	// Within is the path of the outermost optional element around the setting,
	// such as "persistence.file-store", or "".
	Within string
	// From names the declaring cache or template, or is FromDefault.
	From string
	Pos  Position

	secret bool
}

// Settings flattens an evaluated node into every setting that has a value,
// defaults included, in the order of the declarations. A repeated element has
// its key in the path, as in "backups.backup[NYC].strategy", or from the second
// on its number.
func (n *Node) Settings() []Setting {
	var f flattener
	f.element(n, n.Decl, n.Decl.Traits, "", "")
	return f.settings
}

type flattener struct{ settings []Setting }

// element flattens n, which is nil for a group that only has its defaults.
func (f *flattener) element(n *Node, decl *Element, traits Traits, prefix, within string) {
	for _, a := range decl.Attributes {
		if decl.Key != a.Name && (decl.Cache == "" || a.Name != "configuration") {
			f.attribute(n, a.Name, a, traits, prefix, within)
		}
	}
	if n != nil && decl.OtherAttrs != nil {
		for _, a := range n.Attrs {
			if a.Decl == decl.OtherAttrs {
				f.attribute(n, a.Name, a.Decl, traits, prefix, within)
			}
		}
	}
	for _, child := range decl.Children {
		if !child.Optional && child.Removed == 0 {
			f.element(n.child(child.Name), child, child.within(traits), prefix+child.Name+".", within)
		}
	}
	if n == nil {
		return
	}
	seen := map[string]int{}
	for _, c := range n.Children {
		if !c.Decl.Optional && c.Decl.Removed == 0 {
			continue
		}
		path := prefix + c.Name
		if key := c.Text(c.Decl.Key); key != "" {
			path += "[" + key + "]"
		}
		if seen[path]++; seen[path] > 1 {
			path += fmt.Sprintf("[%d]", seen[path])
		}
		f.optional(c, c.Decl.within(traits), path, within)
	}
}

func (f *flattener) optional(n *Node, traits Traits, path, within string) {
	if within == "" {
		within = path
	}
	before := len(f.settings)
	f.element(n, n.Decl, traits, path+".", within)
	if len(f.settings) == before {
		f.settings = append(f.settings, Setting{
			Value: Value{Path: path, Text: "true"}, Change: traits.Change, Within: within, From: n.From, Pos: n.Pos,
		})
	}
}

func (f *flattener) attribute(n *Node, name string, decl *Attribute, outer Traits, prefix, within string) {
	s := Setting{
		Value: Value{Path: prefix + name, Text: decl.Default},
		Decl:  decl, Change: decl.within(outer).Change, Within: within, From: FromDefault,
	}
	if name == TextAttr {
		s.Path = strings.TrimSuffix(prefix, ".")
	}
	if a := n.Attr(name); a != nil {
		s.Text, s.Attr, s.From, s.Pos, s.secret = a.Value, a, a.From, a.Pos, n.IsSecret(a)
	} else if decl.Default == "" || decl.Removed != 0 {
		return
	}
	f.settings = append(f.settings, s)
}
