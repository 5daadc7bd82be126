package configparse

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gridform/gridform/schema"
)

// Evaluate returns a copy of a checked node with its placeholders resolved, its
// values canonical and its shorthands written out. A value that it reports is
// marked [schema.Attr.Unknown]. Overlays are merged first, since only the whole
// has to hold what is required.
func Evaluate(n *schema.Node, s Scope) (*schema.Node, Diagnostics) {
	e := evaluator{scope: s}
	return e.element(n, ""), e.diags
}

type evaluator struct {
	scope Scope
	diags Diagnostics
}

func (e *evaluator) element(written *schema.Node, from string) *schema.Node {
	n := &schema.Node{Name: written.Name, Decl: written.Decl, Pos: written.Pos, Namespace: written.Namespace}
	n.Attrs = slices.Clone(written.Attrs)
	for i := range n.Attrs {
		e.attribute(n, &n.Attrs[i])
	}
	if n.IsCache() {
		from = n.Text("name")
	}
	n.From = from
	for i := range n.Attrs {
		n.Attrs[i].From, n.Attrs[i].Comments = from, nil
	}
	if len(written.Children) > 0 {
		n.Children = make([]*schema.Node, len(written.Children))
	}
	for i, c := range written.Children {
		n.Children[i] = e.element(c, from)
	}
	expandShorthands(n, &e.diags)
	if n.Text(schema.TextAttr) == "" {
		n.Unset(schema.TextAttr) // XML cannot tell empty content from none
	}
	e.complete(n)
	e.checkKeys(n)
	return n
}

func (e *evaluator) attribute(n *schema.Node, a *schema.Attr) {
	if a.Unknown {
		return
	}
	text, ok := e.scope.resolve(a, &e.diags)
	if !ok {
		a.Unknown = true
		return
	}
	if a.Name == schema.TextAttr && n.Decl.Attribute("value") == nil {
		text = strings.TrimSpace(text)
	}
	canonical, err := a.Decl.Type.Parse(text)
	if !utf8.ValidString(text) || strings.ContainsFunc(text, isUnwritable) {
		err = &schema.ValueError{Problem: "has a control character, or is not UTF-8 text"}
	}
	if err != nil {
		reportValue(n, a, text, err, &e.diags)
		a.Unknown = true
		return
	}
	if kind := a.Decl.Type.Kind; text != canonical && (kind == schema.KindSize || kind == schema.KindDuration) {
		a.Spelling = strings.TrimSpace(text)
	}
	a.Value, a.Literal = canonical, true
}

// isUnwritable reports whether XML cannot hold a character, even escaped.
func isUnwritable(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}

// reportValue reports that a, which came to text, has no valid value.
func reportValue(n *schema.Node, a *schema.Attr, text string, err error, ds *Diagnostics) {
	subject := "the value " + Quote(text) + " of " + a.Name
	if text == "" || n.IsSecret(a) {
		subject = "the value of " + a.Name
	}
	if text != a.Value {
		subject += ", from its placeholder,"
	}
	d := ds.Add(Error, "invalid-value", a.Pos, "%s %v", subject, err)
	if problem, ok := errors.AsType[*schema.ValueError](err); ok {
		d.Hint = problem.Hint
	}
}

// complete adds what the element's presence implies, and reports what is missing.
func (e *evaluator) complete(n *schema.Node) {
	for _, decl := range n.Decl.Attributes {
		switch {
		case decl.IfPresent == "" && !decl.Required || n.Attr(decl.Name) != nil:
		case decl.IfPresent != "":
			n.Put(decl.Name, schema.Attr{Value: decl.IfPresent, Pos: n.Pos, From: n.From, Literal: true})
		default:
			e.diags.Add(Error, "missing-attribute", n.Pos, "%s needs the attribute %s", n.Name, decl.Name).
				WithHint("add it")
		}
	}
}

// checkKeys reports children that have one name. Caches are left to the
// resolver, which also sees those of other files and of the API.
func (e *evaluator) checkKeys(n *schema.Node) {
	if len(n.Children) < 2 {
		return
	}
	type identity struct{ element, key string }
	seen := map[identity]*schema.Node{}
	for _, c := range n.Children {
		id := identity{c.Name, c.Text(c.Decl.Key)}
		if id.key == "" || c.IsCache() {
			continue
		}
		if first := seen[id]; first != nil {
			severity := Error
			if c.Decl.Attribute(schema.TextAttr) != nil || !c.Decl.Attribute(c.Decl.Key).Required {
				severity = Warning
			}
			e.diags.Add(severity, "duplicate-name", c.Pos, "the %s %s is declared twice", c.Name, Quote(id.key)).
				WithHint("rename or remove one of them").See(first.Pos, "it is first declared here")
		}
		seen[id] = c
	}
}
