package templates

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// This file has the rules on names, and those that span the container.

// InternalPrefix starts the names of the caches that a node keeps for itself.
const InternalPrefix = "___gridform."

func checkName(n *schema.Node, ds *configparse.Diagnostics) {
	if name := n.Attr("name"); known(name) {
		if problem := nameProblem(name.Value); problem != "" {
			ds.Add(configparse.Error, "invalid-name", name.Pos, "the name %s %s", configparse.Quote(name.Value), problem)
		} else if isWildcard(name.Value) && !n.Decl.Template {
			ds.Add(configparse.Error, "invalid-name", name.Pos, "the name %s has a wildcard, which only a template's may", configparse.Quote(name.Value)).
				WithHint("declare it as a " + n.Name + "-configuration")
		}
	}
	if aliases := n.Get("aliases"); known(aliases.Attr) {
		for _, alias := range aliases.List() {
			if problem := nameProblem(alias); problem != "" {
				ds.Add(configparse.Error, "invalid-name", aliases.Attr.Pos, "the alias %s %s", configparse.Quote(alias), problem)
			}
		}
	}
}

func nameProblem(name string) string {
	switch {
	case strings.TrimSpace(name) == "":
		return "is empty"
	case utf8.RuneCountInString(name) > schema.MaxNameLength:
		return "is longer than the limit of 255 characters"
	case !utf8.ValidString(name):
		return "is not UTF-8 text"
	case strings.ContainsFunc(name, unicode.IsControl):
		return "has a control character"
	case strings.HasPrefix(name, InternalPrefix):
		return "starts with " + InternalPrefix + ", as only those of gridform's own caches do"
	}
	return ""
}

func (p *pass) checkContainer() {
	for _, orphans := range []bool{false, true} { // orphans get the aliases that are left
		for _, e := range p.ordered {
			if e.Orphaned == orphans && !e.resolved.def.Template {
				p.claimAliases(e)
				p.checkWildcards(e)
				p.checkRoles(e)
			}
		}
	}
	p.checkDefaultCache()

	var diags configparse.Diagnostics
	container := p.config.Settings.Find("cache-container")
	checkCollector(container.Find("tracing"), &diags)
	checkRolePattern(container.Find("security.authorization.cluster-role-mapper.name-rewriter.regex-principal-transformer").Attr("pattern"), &diags)
	checkRaftMembers(container.Find("transport"), &diags)
	checkCounters(container.Find("counters"), &diags)
	checkLocks(container.Find("clustered-locks"), &diags)
	checkExecutors(container, p.config.Settings.Find("threads"), &diags)
	checkStacks(p.config.Settings.Find("jgroups"), &diags)
	p.report("", diags...)
}

func (p *pass) claimAliases(e *entry) {
	aliases := e.resolved.def.Attr("aliases")
	if !known(aliases) {
		return
	}
	var diags configparse.Diagnostics
	for alias := range strings.FieldsSeq(aliases.Value) {
		switch named, holder := p.entries[alias], p.entries[p.config.aliases[alias]]; {
		case named == e || holder == e:
		case named == nil && holder == nil:
			p.config.aliases[alias] = e.name
		case e.Orphaned:
		case named != nil:
			diags.Add(configparse.Error, "duplicate-name", aliases.Pos, "the alias %s of %s is the name of another cache or template", configparse.Quote(alias), configparse.Quote(e.name)).
				See(named.own.Pos, "that is declared here")
		default:
			diags.Add(configparse.Error, "duplicate-name", aliases.Pos, "the alias %s of %s is taken by %s", configparse.Quote(alias), configparse.Quote(e.name), configparse.Quote(holder.name)).
				See(holder.own.Pos, "that is declared here")
		}
	}
	p.report(e.name, diags...)
}

// checkWildcards warns a user who may expect a declared cache to get a wildcard's settings.
func (p *pass) checkWildcards(e *entry) {
	if e.own.Attr("configuration") != nil || e.Remote {
		return
	}
	if matches := p.config.matches(e.name); len(matches) > 0 {
		p.diags.Add(configparse.Warning, "wildcard-not-applied", e.own.Pos,
			"%s is declared, so it takes nothing from %s: wildcards serve only undeclared names", configparse.Quote(e.name), listNames(matches)).
			WithHint("to inherit, set configuration to " + configparse.Quote(matches[0].Name))
	}
}

func checkRolePattern(pattern *schema.Attr, diags *configparse.Diagnostics) {
	if !known(pattern) {
		return
	}
	if _, err := regexp.Compile(pattern.Value); err != nil {
		diags.Add(configparse.Error, "invalid-value", pattern.Pos, "the pattern cannot be used: %v", err)
	}
}

var defaultRoles = []string{"admin", "application", "deployer", "observer", "monitor"}

func (p *pass) checkRoles(e *entry) {
	own := e.resolved.def.Find("security.authorization")
	if own.Text("enabled") != "true" {
		return
	}
	var diags configparse.Diagnostics
	global := p.config.Settings.Find("cache-container.security.authorization")
	if global == nil {
		diags.Add(p.dangling(), "authorization-disabled", own.Pos, "%s checks roles, but the container has no authorization", configparse.Quote(e.name)).
			WithHint("add security.authorization to cache-container")
	} else if roles := own.Get("roles"); known(roles.Attr) {
		var names []string
		for role := range global.Find("roles").All("role") {
			names = append(names, role.Text("name"))
		}
		if names == nil {
			names = defaultRoles
		}
		for _, role := range roles.List() {
			if !slices.Contains(names, role) {
				// Not an error, since a role can also be made while the cluster runs.
				diags.Add(configparse.Warning, "unknown-reference", roles.Attr.Pos, "there is no role named %s", configparse.Quote(role)).
					WithHint(suggestOr(role, names, "declare it in the container's security.authorization"))
			}
		}
	}
	p.report(e.name, diags...)
}

func (p *pass) checkDefaultCache() {
	name := p.config.Settings.Find("cache-container").Attr("default-cache")
	if !known(name) || p.config.aliases[name.Value] != "" {
		return
	}
	var diags configparse.Diagnostics
	switch e := p.entries[name.Value]; {
	case e == nil:
		diags.Add(configparse.Error, "unknown-reference", name.Pos, "the default cache %s is not declared", configparse.Quote(name.Value)).
			WithHint(p.suggest(name.Value, "declare it, or remove default-cache"))
	case e.resolved.def.Template:
		diags.Add(configparse.Warning, "unknown-reference", name.Pos, "the default cache %s is a template, which holds no entries", configparse.Quote(name.Value)).
			See(e.own.Pos, "it is declared here")
	}
	p.report("", diags...)
}
