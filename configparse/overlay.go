package configparse

import "github.com/gridform/gridform/schema"

// Overlay returns one document's root laid over another's. Neither is changed.
func Overlay(base, over *schema.Node) (*schema.Node, Diagnostics) {
	var diags Diagnostics
	// A shorthand in base must not outrank the longhand in over.
	var expand func(n *schema.Node) *schema.Node
	expand = func(n *schema.Node) *schema.Node {
		expandShorthands(n, &diags)
		for _, c := range n.Children {
			expand(c)
		}
		return n
	}
	merged := schema.Merge(expand(base.Clone()), expand(over.Clone()))
	for _, cache := range Caches(merged) {
		*cache = *cache.Trimmed() // over may have changed its type
	}
	return merged, diags
}

// expandShorthands replaces the shorthands among n's attributes with what they stand for.
func expandShorthands(n *schema.Node, ds *Diagnostics) {
	for _, decl := range n.Decl.Attributes {
		if len(decl.ShorthandFor) == 0 || n.Attr(decl.Name) == nil {
			continue
		}
		a := *n.Attr(decl.Name)
		n.Unset(a.Name)
		for _, path := range decl.ShorthandFor {
			if other := n.Get(path).Attr; other != nil && other.Value != a.Value {
				ds.Add(Warning, "overridden", other.Pos, "this is ignored, because %s of %s is set too", a.Name, n.Name).
					WithHint("remove one of them").See(a.Pos, "it is set here")
			}
			n.Put(path, a)
		}
	}
}
