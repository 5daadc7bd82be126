package assist

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/gridform/gridform/schema"
)

// page is a description in Markdown: paragraphs, and then a list of facts.
type page struct{ paragraphs, facts []string }

func (p *page) fact(format string, args ...any) {
	p.facts = append(p.facts, "- "+fmt.Sprintf(format, args...))
}

func (p *page) String() string {
	return strings.TrimSpace(strings.Join(p.paragraphs, "\n\n") + "\n\n" + strings.Join(p.facts, "\n"))
}

// prose keeps the punctuation of a declaration from being read as Markdown.
var prose = strings.NewReplacer("*", `\*`, "<", `\<`)

// code keeps a user's text from being read as Markdown.
func code(s string) string {
	const longest = 120
	if runes := []rune(s); len(runes) > longest {
		s = string(runes[:longest]) + "…"
	}
	s = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, cmp.Or(s, `""`))
	fence := "`"
	for strings.Contains(s, fence) {
		fence += "`"
	}
	if fence != "`" {
		s = " " + s + " "
	}
	return fence + s + fence
}

func codes(items []string) string { return "`" + strings.Join(items, "`, `") + "`" }

// pathOf returns a setting's name as explain and plan print it.
func pathOf(chain []*schema.Node, last ...string) string {
	start := max(slices.IndexFunc(chain, (*schema.Node).IsCache), 0) + 1
	var names []string
	for _, n := range chain[start:] {
		names = append(names, n.Name)
	}
	return cmp.Or(strings.Join(append(names, last...), "."), chain[len(chain)-1].Name)
}

func (v *view) describeAttribute(at place) string {
	a := at.attr
	p := &page{paragraphs: []string{fmt.Sprintf("**%s** (%s)", prose.Replace(pathOf(at.chain, a.Name)), a.Type.Kind), prose.Replace(a.Doc)}}
	if len(a.Type.Values) > 0 {
		p.fact("Values: %s", codes(a.Type.Values))
	}
	switch {
	case a.Required:
		p.fact("Required")
	case a.IfPresent != "":
		p.fact("Default: %s once %s is written, and otherwise %s", code(a.IfPresent), at.node().Name, code(a.Default))
	default:
		p.fact("Default: %s", defaultOf(a))
	}
	// An old form has been rewritten, and a free name has no declaration to look it up by.
	if n := v.effective(at.chain); n != nil && a.Removed == 0 && n.Decl.Attribute(a.Name) != nil {
		v.effectiveValue(p, at, n)
	}
	traits(p, at.chain, a.Traits)
	return p.String()
}

func defaultOf(a *schema.Attribute) string {
	if a.Default == "" {
		return "none"
	}
	return code(a.Default) + unitOf(a, a.Default)
}

// unitOf returns the unit of a canonical value, after a space.
func unitOf(a *schema.Attribute, value string) string {
	switch {
	case strings.HasPrefix(value, "-"):
	case a.Type.Kind == schema.KindDuration:
		return " ms"
	case a.Type.Kind == schema.KindSize:
		return " bytes"
	}
	return ""
}

func (v *view) effectiveValue(p *page, at place, n *schema.Node) {
	def, rest := v.definition(at.chain)
	holder, a := valueIn(n, at.attr)
	if a == nil {
		p.fact("Effective: %s, by default", defaultOf(at.attr))
		return
	}
	p.fact("Effective: %s, %s", shown(holder, a), v.origin(a.From, a.Pos, def))
	if def == nil || def.Parent == nil || a.From != def.Name || at.attr.NotInherited {
		return
	}
	if holder, inherited := valueIn(follow(def.Parent.Node, rest), at.attr); inherited != nil && inherited.From != schema.FromDefault {
		p.fact("Overrides: %s, %s", shown(holder, inherited), v.origin(inherited.From, inherited.Pos, def))
	}
}

// shown returns an evaluated value as it may be shown.
func shown(n *schema.Node, a *schema.Attr) string {
	switch {
	case n.IsSecret(a):
		return code(schema.Mask)
	case a.Unknown:
		return "not known (invalid, or a placeholder with no value)"
	case a.Spelling != "":
		return fmt.Sprintf("%s (%s%s)", code(a.Spelling), a.Value, unitOf(a.Decl, a.Value))
	}
	return code(schema.MaskURLs(a.Value)) + unitOf(a.Decl, a.Value)
}

// origin says where a value of def, which is nil outside a cache, was written.
func (v *view) origin(from string, pos schema.Position, def *schema.Definition) string {
	location, written := v.Locate(pos)
	origin := "set"
	switch {
	case from == schema.FromDefault:
		return "implied by other settings"
	case def != nil && from != def.Name:
		origin = "from " + code(from)
	case !written:
		return "by default"
	}
	if !written {
		return origin
	}
	file := pos.File()
	if rel, err := filepath.Rel(filepath.Dir(v.buffer.Path), file); err == nil {
		file = filepath.ToSlash(rel)
	}
	return origin + " at " + code(fmt.Sprintf("%s:%d", file, location.Range.Start.Line+1))
}

// traits adds what a setting says of itself, or leaves to the elements around it.
func traits(p *page, chain []*schema.Node, t schema.Traits) {
	for _, n := range slices.Backward(chain) {
		if t.Change = cmp.Or(t.Change, n.Decl.Change); t.Support == 0 {
			t.Support, t.Why = n.Decl.Support, n.Decl.Why
		}
	}
	switch t.Support {
	case schema.NoEffect:
		p.fact("Has no effect: %s", prose.Replace(t.Why))
	case schema.NotYet:
		p.fact("Has no effect yet: %s", prose.Replace(t.Why))
	case schema.Unsupported:
		p.fact("Not supported: %s", prose.Replace(t.Why))
	default:
		p.fact("Change: **%s**, %s", t.Change, consequence(t.Change))
	}
	instead := ""
	if t.Instead != "" {
		instead = "; use " + t.Instead
	}
	switch {
	case t.Removed != 0:
		p.fact("Removed in schema %s%s", t.Removed, instead)
	case t.Deprecated != 0:
		p.fact("Deprecated since schema %s%s", t.Deprecated, instead)
	case t.Since != 0:
		p.fact("Since schema %s", t.Since)
	}
}

func consequence(c schema.Change) string {
	switch c {
	case schema.Rebalance:
		return "applies when the file is saved, and moves entries between nodes"
	case schema.Restart:
		return "applies when the node next starts"
	case schema.Recreate:
		return "would lose the entries, so a server holds it back"
	default:
		return "applies when the file is saved"
	}
}

// describeKind tells of an element apart from any use of it.
func describeKind(chain []*schema.Node) *page {
	decl := chain[len(chain)-1].Decl
	p := &page{paragraphs: []string{"**" + prose.Replace(pathOf(chain)) + "**", prose.Replace(decl.Doc)}}
	traits(p, chain, decl.Traits)
	return p
}

// describeElement adds the values that the element comes to.
func (v *view) describeElement(chain []*schema.Node) string {
	p := describeKind(chain)
	def, rest := v.definition(chain)
	if def != nil && len(rest) == 0 {
		p.paragraphs[0] += " " + code(def.Name)
		if def.Parent != nil {
			p.paragraphs = append(p.paragraphs, "Inherits from "+lineage(def)+".")
		}
	}
	if n := v.effective(chain); n != nil {
		if values := v.values(n, def); len(values.facts) > 0 {
			return p.String() + "\n\n" + values.String()
		}
	}
	return p.String()
}

// maxListed is how many values or ancestors a description lists.
const maxListed = 25

func lineage(def *schema.Definition) string {
	var names []string
	for parent := def.Parent; parent != nil && len(names) < maxListed; parent = parent.Parent {
		names = append(names, code(parent.Name))
	}
	return strings.Join(names, ", then ")
}

// values lists what was written for n, and then its own defaults. Those of a whole cache would be too many.
func (v *view) values(n *schema.Node, def *schema.Definition) *page {
	all := n.Settings()
	settings := those(all, func(s schema.Setting) bool { return s.Attr != nil && (s.Pos.Line != 0 || def != nil) })
	if !n.IsCache() {
		settings = append(settings, those(all, func(s schema.Setting) bool {
			return s.Attr == nil && s.Decl != nil && !strings.Contains(s.Path, ".")
		})...)
	}
	p := &page{paragraphs: []string{"Effective values:"}}
	for _, s := range settings[:min(len(settings), maxListed)] {
		name := code(cmp.Or(s.Path, n.Name))
		switch {
		case s.Attr == nil:
			p.fact("%s: %s, by default", name, defaultOf(s.Decl))
		case s.Masked() == schema.Mask:
			p.fact("%s: %s, %s", name, code(schema.Mask), v.origin(s.From, s.Pos, def))
		default:
			p.fact("%s: %s, %s", name, shown(n, s.Attr), v.origin(s.From, s.Pos, def))
		}
	}
	if len(settings) > maxListed {
		p.fact("and %d more", len(settings)-maxListed)
	}
	return p
}
