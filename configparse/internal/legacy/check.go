package legacy

import (
	"errors"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// check reports what an element has that is unknown, invalid or lost. It drops
// the first two, so that later steps find a rule for all but other modules' elements.
func (t *translator) check(n *schema.Node, rule *element) { t.checkIn(n, rule, false) }

// checkIn names no loss if quiet is set, because that of an enclosing element is named.
func (t *translator) checkIn(n *schema.Node, rule *element, quiet bool) {
	if rule.lost != "" && !quiet {
		t.lose(n.Name, rule.lost, n.Pos)
		quiet = true
	}
	if rule.before != nil {
		rule.before(t, n)
	}
	written := n.Attrs
	n.Attrs = nil
	for _, a := range written {
		if t.checkAttribute(n, &a, rule, quiet) {
			n.Attrs = append(n.Attrs, a)
		}
	}
	n.Children = slices.DeleteFunc(n.Children, func(c *schema.Node) bool {
		switch inner := rule.child(c.Name); {
		case inner != nil:
			t.checkIn(c, inner, quiet)
		case !rule.extensible || !isOtherModule(c.Namespace):
			t.unknown("element", c.Name, c.Pos, rule)
			return true
		}
		return false
	})
	if rule.after != nil {
		rule.after(t, n)
	}
}

func isOtherModule(namespace string) bool {
	name, _ := splitNamespace(namespace)
	return name != "" && name != coreNamespace && !slices.Contains(storeNamespaces, name)
}

// checkAttribute reports whether n is to keep a.
func (t *translator) checkAttribute(n *schema.Node, a *schema.Attr, owner *element, quiet bool) bool {
	switch rule := owner.attribute(a.Name); {
	case a.Name == schema.TextAttr:
		t.fail("unexpected-text", a.Pos, n.Name+" cannot hold text", `settings are attributes, as in name="value", and a comment goes in <!-- -->`)
	case rule == nil:
		t.unknown("attribute", a.Name, a.Pos, owner)
	case n.Attr(a.Name) != nil:
		t.fail("duplicate-attribute", a.Pos, a.Name+" is given twice", "remove one of them")
	case rule.choice != nil:
		return t.choose(n, a, *rule.choice)
	default:
		if rule.lost != "" && !quiet {
			t.lose(a.Name+" of "+n.Name, rule.lost, a.Pos)
		}
		return true
	}
	return false
}

func (t *translator) unknown(kind, name string, pos schema.Position, parent *element) {
	var known []string
	for _, a := range parent.attrs {
		known = append(known, a.name)
	}
	for _, c := range parent.children {
		known = append(known, c.name)
	}
	hint := schema.DidYouMean(name, known)
	switch {
	case kind == "element" && parent.attribute(name) != nil:
		hint = "it is an attribute: write " + name + `="…" in the tag of ` + parent.name
	case kind == "attribute" && parent.child(name) != nil:
		hint = "it is an element: write <" + name + "> inside " + parent.name
	case parent.name == schema.Language().Name && schema.Language().Child(name) != nil:
		hint = "it came with schema 7.0, and cannot be mixed with the older language"
	case hint == "" && len(known) > 0 && len(known) <= 8:
		hint = "it takes " + strings.Join(known, ", ")
	}
	t.fail("unknown-"+kind, pos, parent.name+" has no "+kind+" "+t.Quote(name), hint)
}

// choose makes canonical a value on which the translation depends, and reports
// whether it is valid. A placeholder counts as its default.
func (t *translator) choose(n *schema.Node, a *schema.Attr, choice schema.Type) bool {
	const hint = "run gridform convert --upgrade, and put the placeholder in the setting that replaces this one"
	subject := a.Name + " of " + n.Name
	text, ok := t.Defaults(a.Value)
	if !ok {
		t.fail("invalid-value", a.Pos, subject+" decides how the file is translated, so its placeholder needs a default", "give one after a colon")
		return false
	}
	if text != a.Value {
		t.warn("placeholder-ignored", a.Pos, subject+" always takes its placeholder's default", hint)
	}
	value, err := choice.Parse(text)
	if problem, failed := errors.AsType[*schema.ValueError](err); failed {
		t.fail("invalid-value", a.Pos, "the value "+t.Quote(text)+" of "+a.Name+" "+problem.Problem, problem.Hint)
		return false
	}
	a.Value = value
	return true
}
