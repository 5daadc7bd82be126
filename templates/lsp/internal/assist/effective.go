package assist

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// definition returns what the cache in a chain resolves to, and the rest of the chain. It is nil if there is no cache.
func (v *view) definition(chain []*schema.Node) (*schema.Definition, []*schema.Node) {
	i := slices.IndexFunc(chain, (*schema.Node).IsCache)
	if i < 0 || v.Config() == nil {
		return nil, nil
	}
	for def := range v.Config().Definitions() { // by position first, since the name may be a placeholder
		if samePlace(def.Pos, chain[i].Pos) {
			return def, chain[i+1:]
		}
	}
	return v.Config().Definition(chain[i].Text("name")), chain[i+1:]
}

// samePlace compares positions from two readings of the draft.
func samePlace(a, b schema.Position) bool {
	return a.Line != 0 && a.Line == b.Line && a.Column == b.Column && a.File() == b.File()
}

// effective returns the last element of a chain after overlays, placeholders and inheritance, or nil.
func (v *view) effective(chain []*schema.Node) *schema.Node {
	if def, rest := v.definition(chain); def != nil {
		return follow(def.Node, rest)
	}
	if v.Config() == nil || slices.ContainsFunc(chain, (*schema.Node).IsCache) {
		return nil
	}
	return follow(v.Config().Settings, chain[1:])
}

// follow returns the element below n that written ones have become, or nil.
func follow(n *schema.Node, chain []*schema.Node) *schema.Node {
	for _, written := range chain {
		same := slices.Collect(n.All(written.Name))
		i := slices.IndexFunc(same, func(c *schema.Node) bool { return samePlace(c.Pos, written.Pos) })
		if key := written.Decl.Key; i < 0 {
			i = slices.IndexFunc(same, func(c *schema.Node) bool {
				return !c.Decl.Repeats || key != "" && c.Text(key) == written.Text(key)
			})
		}
		switch {
		case i >= 0:
			n = same[i]
		case written.Decl.Optional:
			return nil
		default: // it has only its defaults
			n = &schema.Node{Name: written.Name, Decl: written.Decl}
		}
	}
	return n
}

// valueIn returns the value of an attribute of n, and its element. A shorthand has that of what it stands for.
func valueIn(n *schema.Node, decl *schema.Attribute) (*schema.Node, *schema.Attr) {
	name := decl.Name
	if len(decl.ShorthandFor) > 0 {
		name = decl.ShorthandFor[0]
	}
	if i := strings.LastIndexByte(name, '.'); i >= 0 {
		n, name = n.Find(name[:i]), name[i+1:]
	}
	a := n.Attr(name)
	return n, a
}

// target is something that a reference can name.
type target struct {
	name  string
	chain []*schema.Node
}

func (t target) node() *schema.Node { return t.chain[len(t.chain)-1] }

// targets returns what the attribute at p can name.
func (v *view) targets(p place) []target {
	kind := p.attr.RefersTo
	if kind == "" || v.Config() == nil {
		return nil
	}
	var targets []target
	var walk func(chain []*schema.Node)
	walk = func(chain []*schema.Node) {
		n := chain[len(chain)-1]
		if name := n.Text(n.Decl.Key); name != "" && (n.Decl.Name == kind || n.Decl.Group == kind) {
			targets = append(targets, target{name, chain})
		}
		for _, c := range n.Children {
			walk(append(slices.Clip(chain), c))
		}
	}
	walk([]*schema.Node{v.Config().Settings})

	// A cache refers to its parent, and anything else to a cache that holds entries.
	heir, _ := v.definition(p.chain)
	definitions := slices.Collect(v.Config().Definitions())
	if p.node().IsCache() {
		definitions = append(definitions, templates.BuiltIns()...)
	}
	for _, def := range definitions {
		if def.Decl.Group == kind && (p.node().IsCache() || !def.Template) && !inherits(def, heir) {
			targets = append(targets, target{def.Name, append(place{}.inside(schema.Language()).inside(container()).chain, def.Node)})
		}
	}
	return targets
}

// inherits reports whether def is ancestor, or one of its heirs.
func inherits(def, ancestor *schema.Definition) bool {
	for def != nil && def != ancestor {
		def = def.Parent
	}
	return def != nil
}

// referent returns what a name in the attribute at p stands for, if anything.
func (v *view) referent(p place, name string) (target, bool) {
	targets := v.targets(p)
	if n := v.effective(p.chain); n != nil && strings.Contains(name, "${") {
		name = n.Text(p.attr.Name)
	}
	i := slices.IndexFunc(targets, func(t target) bool { return t.name == name })
	if i < 0 {
		i = slices.IndexFunc(targets, func(t target) bool {
			return !p.node().IsCache() && slices.Contains(strings.Fields(t.node().Text("aliases")), name)
		})
	}
	if i < 0 {
		return target{}, false
	}
	return targets[i], true
}
