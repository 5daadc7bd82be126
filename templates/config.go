package templates

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// Config is a resolved configuration. It never changes, and goroutines may share it.
type Config struct {
	// Settings is the evaluated <infinispan> element without its caches and templates.
	Settings *schema.Node

	ordered   []*resolved
	index     map[string]int // in ordered, by name; edits share it
	wildcards []*schema.Definition
	aliases   map[string]string
	// problems are the errors that make a definition unusable, by its name;
	// those of the settings are under "".
	problems map[string]configparse.Diagnostics
}

// Definitions yields the caches and templates in the order of their declarations.
func (c *Config) Definitions() iter.Seq[*schema.Definition] {
	return func(yield func(*schema.Definition) bool) {
		for _, r := range c.ordered {
			if !yield(r.def) {
				return
			}
		}
	}
}

// Since yields the caches and templates that are not the very same in an earlier configuration, or have problems.
func (c *Config) Since(earlier *Config) iter.Seq[*schema.Definition] {
	return func(yield func(*schema.Definition) bool) {
		for i, r := range c.ordered {
			if (!earlier.has(i, r) || len(c.problems) > 0 && len(c.problems[r.def.Name]) > 0) && !yield(r.def) {
				return
			}
		}
	}
}

func (c *Config) named(name string) *resolved {
	if at, exists := c.index[name]; exists {
		return c.ordered[at]
	}
	return nil
}

// has looks first at the place where r most likely is.
func (c *Config) has(likely int, r *resolved) bool {
	return likely < len(c.ordered) && c.ordered[likely] == r || c.named(r.def.Name) == r
}

// Definition returns the cache or template with that name, or nil. The
// templates that Infinispan ships, such as org.infinispan.DIST_SYNC, are found too.
func (c *Config) Definition(name string) *schema.Definition {
	if r := c.named(name); r != nil {
		return r.def
	}
	if r := builtIn(name); r != nil {
		return r.def
	}
	return nil
}

// Problems returns the errors that make a definition unusable, those of what it
// inherits from included. For the name "", it returns those of the settings.
func (c *Config) Problems(name string) configparse.Diagnostics { return c.problems[name] }

// Aliases yields each alias with the name of its cache.
func (c *Config) Aliases() iter.Seq2[string, string] { return maps.All(c.aliases) }

// Match returns the template whose wildcards match a name, or nil if none does.
// It is an error if several do.
func (c *Config) Match(name string) (*schema.Definition, configparse.Diagnostics) {
	matches := c.matches(name)
	if len(matches) == 0 {
		return nil, nil
	}
	if len(matches) == 1 {
		return matches[0], nil
	}
	var diags configparse.Diagnostics
	diags.Add(configparse.Error, "ambiguous-wildcard", matches[0].Pos, "the name %s matches the templates %s", configparse.Quote(name), listNames(matches)).
		WithHint("name the template to use, or make the wildcards exclude each other").See(matches[1].Pos, "the other is here")
	return nil, diags
}

func (c *Config) matches(name string) []*schema.Definition {
	var matches []*schema.Definition
	for _, template := range c.wildcards {
		if matchGlob(template.Name, name) {
			matches = append(matches, template)
		}
	}
	return matches
}

// Effective returns the definition that a name has or would get: that of a cache,
// template or alias, or else of the template whose wildcards match. It is nil if there is none.
func (c *Config) Effective(name string) (*schema.Definition, configparse.Diagnostics) {
	if def := c.Definition(cmp.Or(c.aliases[name], name)); def != nil {
		return def, nil
	}
	template, diags := c.Match(name)
	if template == nil {
		return nil, diags
	}
	return &schema.Definition{Name: name, Type: template.Type, Parent: template, Node: template.Node}, nil
}

// Instantiate returns the declaration of a cache that has nothing but a template.
func Instantiate(name string, template *schema.Definition) *schema.Node {
	return schema.Cache(template.Type, name, schema.Parent.Is(template.Name))
}

// Refusals returns the settings of an evaluated node that a server must not run without.
func Refusals(n *schema.Node) configparse.Diagnostics {
	var diags configparse.Diagnostics
	for _, gap := range slices.DeleteFunc(n.Gaps(), func(g schema.Gap) bool { return g.Support != schema.Unsupported }) {
		diags.Add(configparse.Error, "unsupported", gap.Pos, "%s is not supported: %s", gap.Path, gap.Why).WithHint("remove it")
	}
	return diags
}
