package legacy

import (
	"cmp"
	"strings"

	"github.com/gridform/gridform/schema"
)

// emit writes what the rules make of a merged element below parent, the counterpart of its own parent.
func (t *translator) emit(old *schema.Node, rule *element, parent *schema.Node) {
	if rule.lost != "" || rule.enabled != "" && cmp.Or(old.Text("enabled"), rule.enabled) != "true" {
		keepComments(old, parent)
		return
	}
	out := counterpart(old, rule, parent)
	commented := out
	for i, a := range old.Attrs {
		// Comments follow the first setting, which may land in an element of its own.
		if holder := emitAttribute(a, rule.attribute(a.Name), old.Pos, out); i == 0 && rule.to == "" {
			commented = holder
		}
	}
	commented.Comments = append(commented.Comments, old.Comments...)
	for _, a := range rule.attrs {
		if a.implied != "" {
			imply(out, a.to[0], a.implied, old.Pos)
		}
	}
	for _, c := range old.Children {
		if inner := rule.child(c.Name); inner != nil {
			t.emit(c, inner, out)
		} else {
			out.Children = append(out.Children, c.Clone())
		}
	}
	out.EndComments = append(out.EndComments, old.EndComments...)
	if rule.finish != nil {
		rule.finish(t, old, out)
	}
}

func counterpart(old *schema.Node, rule *element, parent *schema.Node) *schema.Node {
	if !rule.repeats {
		return ensure(parent, rule.to, old.Pos)
	}
	path, name := splitPath(rule.to)
	holder, out := ensure(parent, path, old.Pos), &schema.Node{Name: name, Pos: old.Pos}
	holder.Children = append(holder.Children, out)
	return out
}

// emitAttribute returns the element that got the value, or else out. Those that
// it adds are placed at pos. rule is nil for an attribute that a function set.
func emitAttribute(a schema.Attr, rule *attribute, pos schema.Position, out *schema.Node) *schema.Node {
	if rule == nil {
		return out
	}
	if rule.values != nil {
		a.Value = cmp.Or(rule.values[strings.ToUpper(strings.TrimSpace(a.Value))], a.Value)
	}
	holder := out
	for _, to := range rule.to {
		path, name := splitPath(to)
		holder = ensure(out, path, pos)
		holder.Put(name, a)
	}
	return holder
}
