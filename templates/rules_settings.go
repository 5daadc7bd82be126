package templates

import (
	"net/url"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// This file has the rules on settings outside the caches. Each takes an element that may be nil.

func checkCollector(tracing *schema.Node, ds *configparse.Diagnostics) {
	if endpoint := tracing.Attr("collector-endpoint"); known(endpoint) {
		if u, err := url.Parse(endpoint.Value); err != nil || u.Scheme == "" {
			ds.Add(configparse.Error, "invalid-value", endpoint.Pos, "the value of collector-endpoint is not a URL").
				WithHint("write one such as http://localhost:4318")
		}
	}
}

func checkMetricNames(metrics *schema.Node, ds *configparse.Diagnostics) {
	if legacy := metrics.Attr("legacy"); legacy != nil && (legacy.Unknown || legacy.Value == "true") {
		return
	}
	for _, name := range []string{"prefix", "names-as-tags"} {
		if a := metrics.Attr(name); known(a) && a.Value != a.Decl.Default {
			ds.Add(configparse.Notice, "no-effect", a.Pos, "metrics.%s has no effect: as in Infinispan 16, it shapes only the legacy names", name).
				WithHint(`add legacy="true" to keep the names that start with vendor_`)
		}
	}
}

func checkRaftMembers(transport *schema.Node, ds *configparse.Diagnostics) {
	members, name := transport.Attr("raft-members"), transport.Attr("node-name")
	if !known(members) || members.Value == "" || name != nil && name.Unknown {
		return
	}
	if !slices.Contains(transport.Get("raft-members").List(), transport.Text("node-name")) {
		ds.Add(configparse.Error, "unknown-reference", members.Pos, "raft-members does not list this node").
			WithHint("set node-name to one of the members")
	}
}

func checkCounters(counters *schema.Node, ds *configparse.Diagnostics) {
	checkNamesIn(counters, ds)
	weak := map[string]*schema.Node{}
	for c := range counters.All("weak-counter") {
		weak[c.Text("name")] = c
	}
	for c := range counters.All("strong-counter") {
		name := configparse.Quote(c.Text("name"))
		if other := weak[c.Text("name")]; other != nil {
			ds.Add(configparse.Error, "duplicate-name", c.Pos, "the counter %s is declared twice", name).See(other.Pos, "the other is here")
		}
		lower, initial, upper := c.Get("lower-bound"), c.Get("initial-value"), c.Get("upper-bound")
		if initial.Attr != nil && initial.Attr.Unknown {
			continue
		}
		if known(lower.Attr) && initial.Int() < lower.Int() || known(upper.Attr) && initial.Int() > upper.Int() {
			ds.Add(configparse.Error, "invalid-value", c.Pos, "the counter %s starts at %s, outside its bounds", name, initial.Text).
				WithHint("set initial-value between lower-bound and upper-bound")
		}
	}
}

func checkLocks(locks *schema.Node, ds *configparse.Diagnostics) {
	checkNamesIn(locks, ds)
	if owners := locks.Attr("num-owners"); known(owners) && owners.Value != "-1" && locks.Get("num-owners").Int() < 1 {
		ds.Add(configparse.Error, "invalid-value", owners.Pos, "a lock cannot have %s owners", owners.Value).WithHint("give 1 or more, or -1 for every node")
	}
}

func checkNamesIn(group *schema.Node, ds *configparse.Diagnostics) {
	if group == nil {
		return
	}
	for _, c := range group.Children {
		if name := c.Attr("name"); known(name) && nameProblem(name.Value) != "" {
			ds.Add(configparse.Error, "invalid-name", name.Pos, "the name %s %s", configparse.Quote(name.Value), nameProblem(name.Value))
		}
	}
}

func checkExecutors(container, threads *schema.Node, ds *configparse.Diagnostics) {
	var pools []string
	if threads != nil {
		for _, c := range threads.Children {
			if c.Name != "thread-factory" {
				pools = append(pools, c.Text("name"))
			}
		}
	}
	for _, work := range []string{"listener", "expiration", "eviction", "non-blocking", "blocking"} {
		if pool := container.Attr(work + "-executor"); known(pool) && !slices.Contains(pools, pool.Value) {
			ds.Add(configparse.Error, "unknown-reference", pool.Pos, "there is no thread pool named %s", configparse.Quote(pool.Value)).
				WithHint(suggestOr(pool.Value, pools, "declare it under threads"))
		}
	}
}

// checkStacks only warns, because files from before the built-in stacks use their names.
func checkStacks(jgroups *schema.Node, ds *configparse.Diagnostics) {
	if jgroups == nil {
		return
	}
	for _, stack := range jgroups.Children {
		if name := stack.Text("name"); slices.Contains([]string{"tcp", "udp", "kubernetes", "ec2", "google", "azure", "tunnel"}, name) {
			ds.Add(configparse.Warning, "built-in-stack", stack.Pos, "Infinispan 16 has a stack named %s, and refuses a second", configparse.Quote(name)).
				WithHint("rename this one")
		}
	}
}
