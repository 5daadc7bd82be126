// Package assist answers what an editor asks about a place in a buffer. It has no
// list of settings: the parser says what each part of the text is, the
// declarations what that means, and the resolver what it comes to.
package assist

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// view is a buffer's outline, matched to the declarations.
type view struct {
	*workspace.Draft
	w      *workspace.Workspace
	buffer *workspace.Buffer
	tree   *outline.Tree
	bound  map[*outline.Node]place
	// camel is how many more keys are in camelCase than in kebab-case.
	camel int
}

// place is what a part of the text stands for. The zero value is nothing known.
type place struct {
	// chain leads from <infinispan> to the element that the part is, or is in.
	chain []*schema.Node
	// attr is set if the part is an attribute of that element.
	attr *schema.Attribute
	// members is set if the part is no element itself, and holds one of these kinds.
	members []*schema.Element
	// group tells a key such as caches from the name of one member.
	group bool
	// declared is the element that such a name stands for, once it has its kind.
	declared []*schema.Node
	top      bool
}

func (p place) node() *schema.Node { return p.chain[len(p.chain)-1] }

func (p place) isElement() bool { return p.chain != nil && p.attr == nil && p.members == nil }

// inside returns the place of an element that the parser did not see.
func (p place) inside(decl *schema.Element) place {
	return place{chain: append(slices.Clip(p.chain), &schema.Node{Name: decl.Name, Decl: decl})}
}

func newView(w *workspace.Workspace, b *workspace.Buffer, tree *outline.Tree) *view {
	v := &view{Draft: w.Draft(b, tree), w: w, buffer: b, tree: tree, bound: map[*outline.Node]place{}}
	if v.Written != nil {
		v.bind([]*schema.Node{v.Written})
	}
	return v
}

// bind records what the parser made of each part. Of the elements that it puts
// at one position the innermost wins, and of the uses of a YAML anchor the first.
func (v *view) bind(chain []*schema.Node) {
	n := chain[len(chain)-1]
	if part := v.Node(n.Pos); part != nil && standsFor(part, n) {
		if old, taken := v.bound[part]; !taken || old.attr != nil || slices.Contains(chain, old.node()) {
			v.bound[part] = place{chain: chain}
			v.noteSpelling(part, n.Name)
		}
	}
	for _, a := range n.Attrs {
		if part := v.Node(a.Pos); part != nil && v.bound[part].chain == nil && sameName(part.Local(), a.Name) {
			v.bound[part] = place{chain: chain, attr: a.Decl}
			v.noteSpelling(part, a.Name)
		}
	}
	for _, c := range n.Children {
		v.bind(append(slices.Clip(chain), c))
	}
}

// standsFor is false for an element that the parser only put around what part is.
func standsFor(part *outline.Node, n *schema.Node) bool {
	return part.Kind == outline.Item || sameName(part.Local(), n.Name) || isNameOf(part, n)
}

func isNameOf(part *outline.Node, n *schema.Node) bool {
	return part.Kind != outline.Element && n.Decl.Key != "" && n.Text(n.Decl.Key) == part.Name
}

var separators = strings.NewReplacer("-", "", "_", "")

// sameName reports whether a key is a declared name, in any of its spellings.
func sameName(key, name string) bool {
	return key == name || strings.EqualFold(separators.Replace(key), separators.Replace(name))
}

func (v *view) noteSpelling(part *outline.Node, name string) {
	switch {
	case !strings.Contains(name, "-"):
	case part.Local() == name:
		v.camel--
	case part.Local() == configparse.YAML.Spell(name):
		v.camel++
	}
}

// spell writes a name as most in the file are written.
func (v *view) spell(name string) string {
	switch {
	case v.camel < 0 || v.tree.Format == configparse.XML:
		return name
	case v.camel > 0:
		return configparse.YAML.Spell(name)
	}
	return v.tree.Format.Spell(name)
}

// place returns what a part stands for.
func (v *view) place(part *outline.Node) place {
	if part.Kind == outline.Document {
		return place{top: true}
	}
	p, isBound := v.bound[part]
	if !isBound {
		return guess(part, v.place(part.Parent))
	}
	// In {name: {kind: …}}, the parser puts the element at its name.
	if n := p.node(); p.attr == nil && len(p.chain) > 1 && isNameOf(part, n) &&
		slices.ContainsFunc(part.Children, func(c *outline.Node) bool { return sameName(c.Local(), n.Name) }) {
		outer := p.chain[:len(p.chain)-1]
		return place{chain: outer, members: namedKinds(outer[len(outer)-1].Decl), declared: p.chain}
	}
	return p
}

// guess places a part that the parser made nothing of: a group, or something unfinished.
func guess(part *outline.Node, outer place) place {
	key := part.Local()
	switch {
	case part.Kind == outline.Item, part.Kind == outline.Content, part.Name == outline.MergeKey:
		return outer
	case outer.top:
		root := place{}.inside(schema.Language())
		if sameName(key, root.node().Name) {
			return root
		}
		if named(root.node().Decl.Children, key) != nil {
			return guess(part, root)
		}
		return guess(part, root.inside(container()))
	case outer.chain == nil || outer.attr != nil:
		return place{}
	case outer.members != nil:
		return guessMember(part, outer)
	}
	decl := outer.node().Decl
	if i := slices.IndexFunc(decl.Attributes, func(a *schema.Attribute) bool { return sameName(key, a.Name) }); i >= 0 && part.Kind != outline.Element {
		return place{chain: outer.chain, attr: decl.Attributes[i]}
	}
	if part.Kind == outline.Attribute {
		return place{}
	}
	if child := named(decl.Children, key); child != nil {
		return outer.inside(child)
	}
	if members := those(decl.Children, func(c *schema.Element) bool { return c.Group != "" && sameName(key, c.Group) }); members != nil {
		return place{chain: outer.chain, members: members, group: true}
	}
	if kinds := namedKinds(decl); kinds != nil && part.Kind == outline.Field {
		return place{chain: outer.chain, members: kinds}
	}
	return place{}
}

func guessMember(part *outline.Node, outer place) place {
	switch member := named(outer.members, part.Local()); {
	case member != nil && outer.declared != nil && outer.declared[len(outer.declared)-1].Decl == member:
		return place{chain: outer.declared}
	case member != nil:
		return outer.inside(member)
	case outer.group && part.Kind == outline.Field && outer.members[0].ByKey:
		return place{chain: outer.chain, members: outer.members}
	}
	return place{}
}

func container() *schema.Element { return schema.Language().Child("cache-container") }

// namedKinds returns the children that JSON and YAML write under their names.
func namedKinds(decl *schema.Element) []*schema.Element {
	return those(decl.Children, func(c *schema.Element) bool { return c.ByKey })
}

func named(elements []*schema.Element, key string) *schema.Element {
	if i := slices.IndexFunc(elements, func(e *schema.Element) bool { return sameName(key, e.Name) }); i >= 0 {
		return elements[i]
	}
	return nil
}

// those returns the items that match, or nil.
func those[T any](items []T, match func(T) bool) []T {
	var matching []T
	for _, item := range items {
		if match(item) {
			matching = append(matching, item)
		}
	}
	return matching
}

// mayBeKey reports whether a YAML word stands where settings go, and so is a key that lacks its colon.
func (v *view) mayBeKey(part *outline.Node) bool {
	if !part.Bare {
		return false
	}
	p := v.place(part)
	return p.attr == nil && (!p.isElement() || !isText(p.node().Decl))
}

// isText reports whether JSON and YAML write an element as a scalar.
func isText(decl *schema.Element) bool {
	return decl.Attribute(schema.TextAttr) != nil && len(decl.Attributes) == 1
}

// version returns the schema that a place is read by, or zero for the newest.
func (v *view) version(p place) schema.Version {
	if v.Target != 0 {
		return v.Target
	}
	for _, n := range slices.Backward(p.chain) {
		if version := versionOf(n.Namespace); version != 0 {
			return version
		}
	}
	return 0
}

func versionOf(namespace string) schema.Version {
	version, _ := schema.ParseVersion(namespace[strings.LastIndexByte(namespace, ':')+1:]) // zero if it has none
	return version
}

// isHref reports whether a part is the path of an included file.
func isHref(part *outline.Node) bool {
	return part.Kind == outline.Attribute && part.Name == "href" && part.Parent.Local() == "include"
}

// at returns the view of the configuration at an offset, with the part that the cursor is on or just after.
func at(w *workspace.Workspace, b *workspace.Buffer, offset int) (v *view, part *outline.Node, inName bool) {
	for _, offset := range []int{offset, offset - 1} {
		if tree := b.Tree().Focus(offset); tree != nil {
			if part, inName = tree.At(offset); part != nil {
				return newView(w, b, tree), part, inName
			}
		}
	}
	return nil, nil, false
}
