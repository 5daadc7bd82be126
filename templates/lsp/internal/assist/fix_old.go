package assist

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// replacements returns the ways to be rid of a deprecated part, the best first.
func (v *view) replacements(part *outline.Node) []fix {
	p := v.place(part)
	if p.declared != nil { // the problem is at the name, and the kind is below it
		part = part.Children[0]
		p = v.place(part)
	}
	if part.Kind == outline.Item || len(p.chain) < 2 || p.members != nil {
		return nil
	}
	owner, old := p.chain, p.node().Decl.Traits
	if p.attr != nil {
		old = p.attr.Traits
	} else {
		owner = owner[:len(owner)-1]
	}
	if old.Instead == "" {
		return []fix{{"Remove " + part.Local(), v.tree.Remove(part), false}}
	}
	successor, _, _ := strings.Cut(old.Instead, " ")
	if p.attr != nil && slices.Equal(p.attr.ShorthandFor, []string{successor}) {
		return []fix{{"Change to " + v.spell(successor), v.tree.Rename(part, v.spell(successor)), true}}
	}
	var fixes []fix
	if p.attr == nil {
		fixes = v.renaming(part, p.node().Decl, owner[len(owner)-1].Decl, successor)
	}
	return append(fixes, v.rewriting(part, owner, old.Name)...)
}

// renaming gives an element the name of the sibling that took over from it, if that is its like.
func (v *view) renaming(part *outline.Node, old, parent *schema.Element, successor string) []fix {
	i := slices.IndexFunc(parent.Children, func(c *schema.Element) bool {
		return c.Optional && c.Template == old.Template && (c.Name == successor || string(c.Cache) == successor)
	})
	if i < 0 {
		return nil
	}
	decl := parent.Children[i]
	edits := v.tree.Rename(part, v.spell(decl.Name))
	switch xmlns := part.Child("xmlns"); {
	case decl.Namespace == old.Namespace:
	case part.Name != part.Local():
		return nil // its prefix, and those of its children, are of the old module
	case xmlns != nil && decl.Namespace == "":
		edits = append(edits, v.tree.Remove(xmlns)...)
	case xmlns != nil:
		edits = append(edits, v.tree.SetValue(xmlns, strings.Replace(xmlns.Value, old.Namespace, decl.Namespace, 1)))
	}
	return []fix{{"Change to " + v.spell(decl.Name), edits, false}}
}

// rewriting writes out what the parser turns an old form into. owner leads to the element that has it.
func (v *view) rewriting(old *outline.Node, owner []*schema.Node, name string) []fix {
	// An old form in a cache may set anything in that cache.
	depth, holder := len(owner)-1, old.Parent
	if cache := slices.IndexFunc(owner, (*schema.Node).IsCache); cache >= 0 {
		depth = cache
	}
	for p := v.place(holder); !p.isElement() || p.node() != owner[depth]; p = v.place(holder) {
		if holder = holder.Parent; holder == nil {
			return nil // that cache is in the file that includes this one
		}
	}
	n := owner[depth]
	for _, outer := range slices.Backward(owner[:depth]) {
		n = &schema.Node{Name: outer.Name, Children: []*schema.Node{n}}
	}
	n, _ = configparse.Check(n) // its problems are the file's, which are known
	for range depth {
		if len(n.Children) != 1 {
			return nil
		}
		n = n.Children[0]
	}
	settings, kept := v.derived(n, old, name)
	paths := pathsIn(settings, "")
	switch {
	case kept:
		return nil
	case len(paths) == 0: // newer settings overrule all of it
		return []fix{{"Remove " + old.Local(), v.tree.Remove(old), true}}
	}
	return []fix{{"Replace " + old.Local() + " with " + strings.Join(paths, ", "), v.graft(holder, settings, old), true}}
}

// derived returns the settings below n that come from old, spelled as in the file. kept is set if the parser has left old as it was.
func (v *view) derived(n *schema.Node, old *outline.Node, name string) (settings *schema.Node, kept bool) {
	settings = &schema.Node{Name: v.spell(n.Name)}
	kept = v.Node(n.Pos) == old && n.Name == name
	for _, a := range n.Attrs {
		if !v.Node(a.Pos).Within(old) {
			continue
		}
		kept = kept || a.Decl.Removed != 0 || a.Decl.Deprecated != 0
		if current, err := a.Decl.Type.Parse(a.Value); err == nil && a.Decl.Type.Kind == schema.KindEnum {
			a.Value = current
		}
		settings.Attrs = append(settings.Attrs, schema.Attr{Name: v.spell(a.Name), Value: a.Value})
		kept = kept || a.Name == schema.TextAttr // only attributes can be written
	}
	for _, c := range n.Children {
		inner, innerKept := v.derived(c, old, name)
		if kept = kept || innerKept; len(inner.Attrs)+len(inner.Children) > 0 {
			settings.Children = append(settings.Children, inner)
		}
	}
	return settings, kept
}

func pathsIn(n *schema.Node, prefix string) []string {
	var paths []string
	for _, a := range n.Attrs {
		paths = append(paths, prefix+a.Name)
	}
	for _, c := range n.Children {
		paths = append(paths, pathsIn(c, prefix+c.Name+".")...)
	}
	return paths
}

// graft adds settings to a part, using the elements that it has, and takes old out of it.
func (v *view) graft(part *outline.Node, settings *schema.Node, old *outline.Node) []text.Edit {
	var edits []text.Edit
	fresh := &schema.Node{Attrs: settings.Attrs, Children: slices.Clone(settings.Children)}
	for _, existing := range part.Children {
		if existing == old || existing.Kind == outline.Attribute {
			continue
		}
		inner := &schema.Node{}
		if i := slices.IndexFunc(fresh.Children, func(c *schema.Node) bool { return sameName(existing.Local(), c.Name) }); i >= 0 {
			inner = fresh.Children[i]
			fresh.Children = slices.Delete(fresh.Children, i, i+1)
		}
		if inner.Name != "" || old.Within(existing) {
			edits = append(edits, v.graft(existing, inner, old)...)
		}
	}
	if part == old.Parent {
		return append(edits, v.tree.Replace(old, fresh)...)
	}
	return append(edits, v.tree.Insert(part, fresh)...)
}
