package templates

import (
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// mostRevised is how many edits are worth looking at one by one.
const mostRevised = 32

// revise brings the last pass up to date if all that differs is a few caches whose
// edits touch nothing else, which spares a walk over the others. If it reports false, it has changed no result.
func (r *Resolver) revise(settings *schema.Node, decls []Declaration) bool {
	p := r.last
	// Only a whole pass forgets the nodes that are no longer declared.
	if p == nil || len(decls) != p.declared || len(decls) != len(p.ordered) || len(r.recent) > 2*len(decls) || !sameSettings(settings, p.written) {
		return false
	}
	edits, diags := map[int]*entry{}, slices.Clone(p.diags)
	for i, old := range p.ordered {
		if decls[i] == old.Declaration {
			continue
		}
		edits[i] = &entry{Declaration: decls[i], evaluated: r.evaluate(decls[i]), name: old.name}
		if r.recent[decls[i].Node] = edits[i].evaluated; len(edits) > mostRevised || !p.canReplace(old, edits[i], diags) {
			return false
		}
	}
	config := *p.config
	config.ordered = slices.Clone(config.ordered)
	for i, e := range edits {
		p.ordered[i], p.entries[e.name], config.ordered[i] = e, e, e.resolved
	}
	p.config, p.diags = &config, diags
	return true
}

func sameSettings(a, b *schema.Node) bool {
	return a.Decl == b.Decl && len(a.Attrs)+len(b.Attrs) == 0 && slices.Equal(a.Children, b.Children)
}

// canReplace reports whether e is as sound as old, gets the same warnings, and
// relates to the others as old does. It moves those warnings in diags to their new places.
func (p *pass) canReplace(old, e *entry, diags configparse.Diagnostics) bool {
	if old.own.Decl.Template || e.own.Decl.Template || p.heirs[old.name] || len(p.config.problems[old.name]) > 0 || old.Orphaned != e.Orphaned ||
		!sameValue(old.own, e.own, "name") || !sameValue(old.own, e.own, "configuration") {
		return false
	}
	before, after := p.alone(new(*old)), p.alone(e)
	if !sameValue(old.resolved.def.Node, e.resolved.def.Node, "aliases") ||
		!slices.EqualFunc(before, after, func(a, b configparse.Diagnostic) bool { return a.Message == b.Message && a.Severity == b.Severity }) {
		return false
	}
	for i, d := range before {
		switch matches := func(other configparse.Diagnostic) bool { return other.Message == d.Message && other.Pos == d.Pos }; {
		case slices.ContainsFunc(diags, matches):
			diags[slices.IndexFunc(diags, matches)] = after[i]
		case d.Code != "no-effect": // which is said once, and perhaps of another
			return false
		}
	}
	return true
}

func sameValue(a, b *schema.Node, name string) bool {
	x, y := a.Attr(name), b.Attr(name)
	return x == nil && y == nil || known(x) && known(y) && x.Value == y.Value
}

// alone resolves a cache, and returns what is to be said of it but for clashes of names.
func (p *pass) alone(e *entry) configparse.Diagnostics {
	config := &Config{Settings: p.config.Settings, wildcards: p.config.wildcards, problems: map[string]configparse.Diagnostics{}}
	one := &pass{config: config, entries: p.entries, heirs: p.heirs, noticed: map[string]bool{}, lenient: p.lenient}
	one.report(e.name, e.diags...)
	one.reportGaps(e.gaps)
	e.resolved = nil
	one.resolve(e)
	one.checkWildcards(e)
	one.checkRoles(e)
	return one.diags
}
