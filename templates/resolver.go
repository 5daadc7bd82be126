package templates

import (
	"maps"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// Declaration is a cache or template as it was written, after [configparse.Check].
type Declaration struct {
	Node *schema.Node
	// Remote declarations came over an API, and may not read the environment.
	Remote bool
	// Orphaned declarations have left the files. They keep their name, but give
	// up their wildcards, and any alias that another cache wants.
	Orphaned bool
}

// Resolver resolves configurations in one scope. It remembers its recent work
// by the nodes' addresses, so a small change to a large configuration is cheap,
// and an unchanged definition is the same pointer. It is not safe for concurrent use.
type Resolver struct {
	scope         configparse.Scope
	recent, older map[*schema.Node]*evaluated
	last          *pass
}

// evaluated is what a Resolver remembers of a declaration.
type evaluated struct {
	own   *schema.Node
	diags configparse.Diagnostics
	gaps  []schema.Gap
	last  *resolved
}

// NewResolver returns a resolver whose placeholders take their values from scope.
func NewResolver(scope configparse.Scope) *Resolver { return &Resolver{scope: scope} }

// Resolve always returns a Config. If there are errors, [Config.Problems] says
// which of its parts cannot be used.
func (r *Resolver) Resolve(settings *schema.Node, decls []Declaration) (*Config, configparse.Diagnostics) {
	if !r.revise(settings, decls) {
		r.last = r.resolveAll(settings, decls)
	}
	return r.last.config, slices.Clone(r.last.diags)
}

func (r *Resolver) resolveAll(settings *schema.Node, decls []Declaration) *pass {
	c := &Config{
		index:    make(map[string]int, len(decls)),
		aliases:  map[string]string{},
		problems: map[string]configparse.Diagnostics{},
	}
	p := &pass{config: c, written: settings, declared: len(decls), entries: make(map[string]*entry, len(decls)), heirs: map[string]bool{}, noticed: map[string]bool{}}
	p.settings(settings, r.scope)

	memory := make(map[*schema.Node]*evaluated, len(decls))
	for _, decl := range decls {
		memory[decl.Node] = r.evaluate(decl)
		p.declare(&entry{Declaration: decl, evaluated: memory[decl.Node]})
	}
	r.recent, r.older = memory, r.recent

	for _, e := range p.ordered {
		c.index[e.name] = len(c.ordered)
		c.ordered = append(c.ordered, p.resolve(e))
		if def := e.resolved.def; def.Template && isWildcard(e.name) && !e.Orphaned {
			c.wildcards = append(c.wildcards, def)
		}
	}
	p.checkContainer()
	return p
}

func (r *Resolver) evaluate(decl Declaration) *evaluated {
	for _, memory := range [...]map[*schema.Node]*evaluated{r.recent, r.older} {
		if e := memory[decl.Node]; e != nil {
			return e
		}
	}
	scope := r.scope
	if decl.Remote {
		scope.Env = nil
	}
	e := &evaluated{}
	e.own, e.diags = configparse.Evaluate(decl.Node, scope)
	e.gaps = e.own.Gaps()
	checkName(e.own, &e.diags)
	return e
}

// pass is the work of resolving one configuration.
type pass struct {
	config   *Config
	written  *schema.Node // the settings
	declared int          // more than there are entries, if some have no name of their own
	entries  map[string]*entry
	ordered  []*entry
	heirs    map[string]bool // the names that some declaration inherits from
	chain    []*entry        // those being resolved, each the heir of the next
	noticed  map[string]bool
	lenient  bool
	diags    configparse.Diagnostics
}

type entry struct {
	Declaration
	*evaluated
	name     string
	visiting bool
	// rootless entries have a parent that cannot be had, so their settings are not all known.
	rootless bool
	resolved *resolved
}

// report records diagnostics, and their errors against the named definition.
func (p *pass) report(name string, diags ...configparse.Diagnostic) {
	p.diags = append(p.diags, diags...)
	for _, d := range diags {
		if d.Severity == configparse.Error {
			p.config.problems[name] = append(slices.Clip(p.config.problems[name]), d)
		}
	}
}

func (p *pass) settings(written *schema.Node, scope configparse.Scope) {
	settings, diags := configparse.Evaluate(written, scope)
	p.config.Settings, p.lenient = settings, scope.Lenient
	if server := settings.Find("server"); server != nil {
		serverChecker{server, p.dangling(), &diags}.check()
	}
	p.report("", diags...)
	p.reportGaps(settings.Gaps())
}

func (p *pass) dangling() configparse.Severity {
	if p.lenient {
		return configparse.Warning
	}
	return configparse.Error
}

func (p *pass) declare(e *entry) {
	e.name = e.own.Text("name")
	p.report(e.name, e.diags...)
	p.reportGaps(e.gaps)
	if first := p.entries[e.name]; first != nil && e.name != "" {
		var diags configparse.Diagnostics
		diags.Add(configparse.Error, "duplicate-name", e.own.Pos, "the name %s is declared twice", configparse.Quote(e.name)).
			WithHint("caches and templates share one set of names").See(first.own.Pos, "it is first declared here")
		p.report(e.name, diags...)
	} else if e.name != "" {
		p.entries[e.name] = e
		p.ordered = append(p.ordered, e)
		p.heirs[e.own.Text("configuration")] = true
	}
}

func (p *pass) resolve(e *entry) *resolved {
	if e.resolved != nil {
		return e.resolved
	}
	e.visiting, p.chain = true, append(p.chain, e)
	parent := p.parentOf(e)
	e.visiting, p.chain = false, p.chain[:len(p.chain)-1]

	if e.last == nil || e.last.parent != parent {
		e.last = inherit(e.own, parent)
	}
	e.resolved = e.last
	if !e.rootless {
		p.reportFindings(e)
	}
	return e.resolved
}

func (p *pass) parentOf(e *entry) *resolved {
	reference := e.own.Attr("configuration")
	if reference == nil {
		return nil
	}
	var diags configparse.Diagnostics
	switch parent := p.entries[reference.Value]; {
	case reference.Unknown:
	case parent != nil && parent.visiting:
		diags.Add(configparse.Error, "inheritance-cycle", reference.Pos, "the inheritance is a cycle: %s", p.cycleFrom(parent)).
			WithHint("remove the configuration attribute from one of them").See(parent.own.Pos, "the cycle starts here")
	case parent != nil:
		r := p.resolve(parent)
		e.rootless = parent.rootless
		if problems := p.config.problems[parent.name]; len(problems) > 0 && len(p.config.problems[e.name]) == 0 {
			p.config.problems[e.name] = problems
		}
		return r
	case builtIn(reference.Value) != nil:
		return builtIn(reference.Value)
	default:
		diags.Add(configparse.Error, "unknown-template", reference.Pos, "there is no template or cache named %s", configparse.Quote(reference.Value)).
			WithHint(p.suggest(reference.Value, "declare it, or load the file that does together with this one"))
	}
	p.report(e.name, diags...)
	e.rootless = true
	return nil
}

func (p *pass) suggest(name, fallback string) string {
	const worthSuggesting = 100 // diagnostics; each suggestion reads every name
	if len(p.config.problems) > worthSuggesting {
		return fallback
	}
	return suggestOr(name, slices.Sorted(maps.Keys(p.entries)), fallback)
}

func (p *pass) cycleFrom(start *entry) string {
	const shown = 20
	cycle := p.chain[slices.Index(p.chain, start):]
	var names []string
	for _, e := range cycle[:min(len(cycle), shown)] {
		names = append(names, e.name)
	}
	if len(cycle) > shown {
		names = append(names, "…")
	}
	return strings.Join(append(names, start.name), " -> ")
}

func (p *pass) reportFindings(e *entry) {
	for _, f := range e.resolved.findings {
		if f.incomplete && e.resolved.def.Template && p.heirs[e.name] {
			f.Severity, f.Hint = configparse.Warning, "its heirs may add what is missing, but Infinispan refuses such a template"
		}
		if !e.resolved.inherited(f) {
			p.report(e.name, f.Diagnostic)
		}
	}
}

// reportGaps tells of every setting that is not honoured. One that is harmless is named once.
func (p *pass) reportGaps(gaps []schema.Gap) {
	for _, gap := range gaps {
		path := strings.TrimPrefix(gap.Path, "cache-container.")
		switch gap.Support {
		case schema.Unsupported:
			p.diags.Add(configparse.Warning, "unsupported", gap.Pos, "%s is not supported: %s", path, gap.Why).
				WithHint("gridform serve refuses to run with it")
		case schema.NotYet:
			p.diags.Add(configparse.Warning, "not-implemented", gap.Pos, "%s has no effect yet: %s", path, gap.Why)
		case schema.NoEffect:
			if !p.noticed[path] {
				p.noticed[path] = true
				p.diags.Add(configparse.Notice, "no-effect", gap.Pos, "%s has no effect: %s", path, gap.Why)
			}
		case schema.Honoured:
		}
	}
}
