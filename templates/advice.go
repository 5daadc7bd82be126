package templates

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// advice warns of what is valid, and likely to hurt.
func (f *Files) advice() configparse.Diagnostics {
	var diags configparse.Diagnostics
	inherited := map[string]bool{f.Config.Settings.Find("cache-container").Text("default-cache"): true}
	for _, r := range f.Config.ordered {
		inherited[r.own.Text(string(schema.Parent))] = true
	}
	for def := range f.Config.Definitions() {
		switch {
		case len(f.Config.Problems(def.Name)) > 0:
		case !def.Template || isWildcard(def.Name):
			for _, finding := range adviseOn(def) {
				diags = append(diags, finding.Diagnostic)
			}
		case !inherited[def.Name]:
			diags.Add(configparse.Warning, "unused-template", def.Pos, "nothing in these files inherits from the template %s", configparse.Quote(def.Name)).
				WithHint("remove it, unless caches are made from it through an API")
		}
	}
	for _, n := range append([]*schema.Node{f.Settings}, f.Caches...) {
		literalSecrets(n, &diags)
	}
	checkDiscovery(f.Config.Settings, &diags)
	checkMetricNames(f.Config.Settings.Find("cache-container.metrics"), &diags)
	return diags
}

func adviseOn(def *schema.Definition) []finding {
	c := &checker{Definition: def}
	c.forbid(rule{code: "single-owner", problem: "keeps one copy of each entry, so any node that fails takes entries with it",
		hint: "set owners to 2, unless the entries can be had again", warning: true}, setting(c.Node, "owners", is("1")))
	c.forbid(rule{code: "scattered-as-distributed", problem: "is scattered, which gridform runs as a distributed cache with two owners", notice: true},
		given(c.Type == schema.Scattered))
	c.forbid(rule{code: "l1-not-used", problem: "is linearizable by DENY_READ_WRITES, so gridform keeps no L1 copies of its entries",
		hint: "remove l1-lifespan, or choose ALLOW_READS", notice: true},
		setting(c.Node, "l1-lifespan", positive), setting(c.Node, "partition-handling.when-split", is("DENY_READ_WRITES")), not(c.async()))
	stores := c.Find("persistence")
	if stores == nil {
		stores = &schema.Node{}
	} else {
		count, size := setting(c.Node, "memory.max-count", positive), setting(c.Node, "memory.max-size", positive)
		c.forbid(rule{code: "passivation-without-bound", problem: "has passivation and no limit, so nothing is evicted and its store stays empty",
			hint: "add max-count or max-size, or turn passivation off", warning: true},
			on(stores, "passivation"), given(len(stores.Children) > 0), not(count), not(size))
	}
	shared := slices.ContainsFunc(stores.Children, func(store *schema.Node) bool {
		a := store.Attr("shared")
		return a != nil && (a.Unknown || a.Value == "true")
	})
	c.forbid(rule{code: "invalidation-without-store", problem: "is an invalidation cache with no shared store, so other nodes cannot read what one has written",
		hint: "add a shared store, unless the application reloads missing entries itself", warning: true},
		given(c.Type == schema.Invalidation && !shared))
	return c.findings
}

// literalSecrets looks through a node as it was written.
func literalSecrets(n *schema.Node, ds *configparse.Diagnostics) {
	for i := range n.Attrs {
		a := &n.Attrs[i]
		if a.Value != "" && a.Pos.Line != 0 && !strings.Contains(a.Value, "${") && (n.IsSecret(a) || schema.MaskURLs(a.Value) != a.Value) {
			ds.Add(configparse.Warning, "literal-secret", a.Pos, "%s has a password or other secret written in the file", n.Name).
				WithHint("use a placeholder, such as ${env.PASSWORD}")
		}
	}
	for _, c := range n.Children {
		literalSecrets(c, ds)
	}
}
