package configparse

import (
	"regexp"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// plainName is what a user may call an element or attribute, so that every format can write it.
var plainName = regexp.MustCompile(`^[A-Za-z_][\w.-]*$`)

// binder matches nodes to their declarations, in place. What has none is
// reported and dropped, so every later stage can rely on Decl.
type binder struct {
	diags  *Diagnostics
	target schema.Version
	listed int // the elements made from lists, which the readers could not count
}

// element binds n. version is that of the enclosing element's namespace, or zero.
func (b *binder) element(n *schema.Node, decl *schema.Element, version schema.Version) {
	n.Decl = decl
	version = b.versionOf(n, version)
	b.checkVersion(decl.Traits, n.Pos, version)
	b.respell(n, decl)
	b.attributes(n, version)

	written := n.Children
	n.Children = n.Children[:0:0]
	var strays []*schema.Node
	single := map[string]int{} // the index of each child that cannot repeat, by name or choice
	for _, c := range written {
		if store := strayStore(decl, c.Name); store != nil {
			b.element(c, store, version)
			strays = append(strays, c)
		} else if childDecl := b.declarationOf(c, decl); childDecl != nil {
			b.element(c, childDecl, version)
			b.adopt(n, c, single)
		}
	}
	if len(strays) > 0 {
		persistence := n.Ensure("persistence", strays[0].Pos)
		persistence.Children = append(persistence.Children, strays...)
	}
}

func (b *binder) attributes(n *schema.Node, version schema.Version) {
	kept := n.Attrs[:0]
	var seen map[string]schema.Position
	if len(n.Attrs) > 1 {
		seen = make(map[string]schema.Position, len(n.Attrs))
	}
	for _, a := range n.Attrs {
		if a.Decl = n.Decl.Attribute(a.Name); a.Decl == nil && (plainName.MatchString(a.Name) || a.Name == schema.TextAttr) {
			a.Decl = n.Decl.OtherAttrs
			if !isOtherModule(n.Namespace) || strings.Contains(n.Namespace, "jgroups") {
				a.Name = separate(a.Name, '_') // as JGroups spells its properties
			}
		}
		first, repeated := seen[a.Name]
		switch {
		case a.Decl == nil && a.Name == schema.TextAttr:
			b.diags.Add(Error, "unexpected-text", a.Pos, "%s cannot hold text", n.Name).
				WithHint(`settings are attributes, as in name="value", and a comment goes in <!-- -->`)
		case a.Decl == nil:
			b.unknown("unknown-attribute", "attribute", a.Name, a.Pos, n.Decl)
		case repeated:
			b.diags.Add(Error, "duplicate-attribute", a.Pos, "%s is given twice", a.Name).
				WithHint("remove one of them").See(first, "it is first given here")
		default:
			b.checkVersion(a.Decl.Traits, a.Pos, version)
			if kept = append(kept, a); seen != nil {
				seen[a.Name] = a.Pos
			}
		}
	}
	n.Attrs = kept
}

func (b *binder) declarationOf(n *schema.Node, parent *schema.Element) *schema.Element {
	decl := parent.Child(n.Name)
	switch {
	case decl != nil:
		return decl
	case parent.OtherChildren != nil && plainName.MatchString(n.Name):
		return parent.OtherChildren
	case parent.Extension != nil && isOtherModule(n.Namespace) && plainName.MatchString(n.Name):
		return parent.Extension
	}
	b.unknown("unknown-element", "element", n.Name, n.Pos, parent)
	return nil
}

// adopt adds c to n, unless an earlier child rules it out or takes it in.
func (b *binder) adopt(n, c *schema.Node, single map[string]int) {
	if c.Decl.Repeats {
		n.Children = append(n.Children, c)
		return
	}
	slot := c.Name
	if c.Decl.Choice != "" {
		slot = "one " + c.Decl.Choice
	}
	i, taken := single[slot]
	if !taken {
		single[slot] = len(n.Children)
		n.Children = append(n.Children, c)
		return
	}
	first := n.Children[i]
	if first.Name != c.Name {
		b.diags.Add(Error, "conflicting-elements", c.Pos, "%s takes %s, and has both %s and %s", n.Name, slot, first.Name, c.Name).
			WithHint("remove one of them").See(first.Pos, "the other is here")
		return
	}
	b.diags.Add(Warning, "duplicate-element", c.Pos, "%s is given twice, and the later settings win", c.Name).
		WithHint("join the two").See(first.Pos, "it is first given here")
	if b.diags.Count(Warning) <= maxDiagnostics || len(first.Children) < maxDiagnostics {
		n.Children[i] = schema.Merge(first, c)
	} else {
		b.diags.Add(Error, "limit", c.Pos, "more than the limit of %d elements are given twice", maxDiagnostics)
	}
}

func (b *binder) unknown(code, kind, name string, pos schema.Position, parent *schema.Element) {
	d := b.diags.Add(Error, code, pos, "%s has no %s %s", parent.Name, kind, Quote(name))
	if len(*b.diags) <= maxDiagnostics {
		d.Hint = suggest(name, kind, parent)
	}
}

// suggest says what was probably meant by a name that parent does not have.
func suggest(name, kind string, parent *schema.Element) string {
	canonical := kebab(name)
	switch {
	case kind == "element" && parent.Attribute(name) != nil:
		return "it is an attribute: write " + name + `="…" in the tag of ` + parent.Name
	case kind == "attribute" && parent.Child(name) != nil:
		return "it is an element: write <" + name + "> inside " + parent.Name
	case name == "include":
		return `to include a file, write xi:include in XML and declare xmlns:xi="` + includeNamespace + `"`
	}
	if home := homeOf(canonical, parent); home != "" {
		return home
	}
	candidates := slices.Concat(attributeNames(parent), childNames(parent))
	for _, c := range parent.Children {
		if c.Group != "" {
			candidates = append(candidates, c.Group)
		}
	}
	if hint := schema.DidYouMean(name, candidates); hint != "" {
		return hint
	}
	if candidates = slices.Compact(candidates); len(candidates) > 0 && len(candidates) <= 8 {
		return "it takes " + strings.Join(candidates, ", ")
	}
	return ""
}

// homeOf says where a name belongs, if it is right but in the wrong place.
func homeOf(name string, parent *schema.Element) string {
	has := func(e *schema.Element) bool {
		a, c := e.Attribute(name), e.Child(name)
		return a != nil && a.Removed == 0 || c != nil && c.Removed == 0
	}
	if has(parent) {
		return ""
	}
	var types []string
	for _, c := range group(schema.Language().Child(containerPath), "caches") {
		if !c.Template && c.Removed == 0 && has(c) {
			types = append(types, c.Name)
		}
	}
	if parent.Cache != "" && len(types) > 0 {
		return "it is a setting of " + strings.Join(types, " and ")
	}
	if c := find(parent.Children, func(c *schema.Element) bool { return c.Removed == 0 && has(c) }); c != nil {
		if c.Cache != "" {
			return "it belongs in a cache"
		}
		return "it belongs in " + c.Name
	}
	return ""
}
