package node

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// A protocol lets in whoever has CREATE. What more a change needs depends on its content, and is decided here.

// RequestOf describes a client as the source of a change.
func RequestOf(c *security.Client, source raftmeta.Source) Request {
	return Request{Source: source, Author: c.Author(), Client: c}
}

func (r Request) check(v *View, a security.Action) error {
	if r.Client == nil {
		return nil
	}
	return r.Client.Check(v.Policy, a)
}

func (r Request) needsAdmin(v *View, name, why string) error {
	if err := r.check(v, security.Action{Need: security.Admin, Operation: "define", Resource: name}); err != nil {
		return fmt.Errorf("%w, which it takes to %s", err, why)
	}
	return nil
}

// reachOf says how a declaration would use the node's own access to files, hosts or properties, or is "".
func reachOf(n *schema.Node) string {
	for _, a := range n.Attrs {
		switch {
		case !a.Literal && strings.Contains(a.Value, "${"):
			return "use a placeholder"
		case slices.Contains([]string{"path", "relative-to", "location"}, a.Name):
			return "name a path"
		}
	}
	for _, c := range n.Children {
		contained := []string{"file-store", "single-file-store", "soft-index-file-store", "rocksdb-store", "leveldb-store", "cluster-loader"}
		if n.Name == "persistence" && !slices.Contains(contained, c.Name) {
			return "name a database, a host or a class"
		}
		if why := reachOf(c); why != "" {
			return why
		}
	}
	return ""
}

// mayPut keeps a definition from undoing the roles of another, by replacing it or by inheriting its stores.
func (r Request) mayPut(v *View, e *raftmeta.Entry) error {
	if v.State.Entry(e.Name) != nil {
		return r.needsAdmin(v, e.Name, "change a definition")
	}
	if parent := v.Config.Definition(parentOf(e)); parent != nil && e.Node.Find("security") != nil && security.RuleOf(parent).Narrows() {
		return r.needsAdmin(v, e.Name, "change the roles that it inherits")
	}
	return nil
}

// mayRemove keeps a cache or template from those whom its roles leave out.
func (r Request) mayRemove(v *View, name string) error {
	rule := v.RuleOf(name)
	if def := v.Config.Definition(name); def != nil && def.Template {
		rule = security.RuleOf(def)
	}
	return r.check(v, security.Action{Need: security.Some, Operation: "remove", Resource: name, Rule: rule})
}

// policyOf keeps roles checked while the node's own files ask for that, whatever became of the cluster's.
func (n *Node) policyOf(settings *schema.Node, access raftmeta.Access) *security.Policy {
	authorization := security.AuthorizationIn(settings)
	if authorization == nil {
		authorization = security.AuthorizationIn(n.applied.Settings)
	}
	return security.NewPolicy(authorization, access)
}

// earlyPolicy is for what is served before the node has joined, and comes from its copy of the log.
func (n *Node) earlyPolicy() *security.Policy {
	state, settings := n.cluster.Roster().State, n.boot.Settings
	if state.Container != nil {
		config, _ := templates.NewResolver(n.boot.scope).Resolve(settingsOf(state), nil)
		settings = config.Settings
	}
	return n.policyOf(settings, state.Access)
}
