package node

import (
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// resolve gives the definitions of a state, with this node's properties.
func resolve(r *templates.Resolver, state *raftmeta.State) (*templates.Config, configparse.Diagnostics) {
	var decls, made []templates.Declaration
	for e := range state.Entries() {
		decl := templates.Declaration{Node: e.Node, Remote: e.Remote, Orphaned: e.Orphaned}
		if e.FileDigest != "" {
			decls = append(decls, decl)
		} else {
			made = append(made, decl) // last, so that they lose a clash of aliases with the files
		}
	}
	return r.Resolve(settingsOf(state), append(decls, made...))
}

func settingsOf(state *raftmeta.State) *schema.Node {
	language := schema.Language()
	return &schema.Node{Name: language.Name, Decl: language, Children: []*schema.Node{state.Container.Node}}
}

// reconcile brings the caches in line with the log. Nothing here can fail but
// the start of one cache, which is then reported, and tried again next time.
func (n *Node) reconcile() {
	old, state := n.View(), n.meta.State()
	config, diags := resolve(n.resolver, state)
	next := &View{State: state, Config: config, diags: diags, byName: make(map[string]*Cache, len(old.byName)+1)}
	for e := range state.Entries() {
		if def := config.Definition(e.Name); def != nil && !def.Template {
			c := n.reconcileCache(old, next, e, def)
			next.ordered, next.byName[e.Name] = append(next.ordered, c), c
		}
	}
	for alias, name := range config.Aliases() {
		next.byName[alias] = next.byName[name]
	}
	n.view.Store(next)

	// Whoever sees the new revision must get its settings, so those were applied
	// above; only now can no new request find the caches that it dropped.
	for _, c := range old.ordered {
		if next.running(c.Entry) == nil {
			c.stop()
		}
	}
}

func (n *Node) reconcileCache(old, next *View, e *raftmeta.Entry, def *schema.Definition) *Cache {
	if c := old.running(e); c != nil {
		if c.Definition == def && c.Entry == e {
			return c
		}
		c.Reconfigure(def)
		return &Cache{Cache: c.Cache, Definition: def, Entry: e}
	}
	c := &Cache{Definition: def, Entry: e}
	if c.Failure = slices.Concat(next.Config.Problems(e.Name), refusals(next.State, def)).Err(); c.Failure == nil {
		c.Cache = cache.New(def, n.meta.Index(), n.opts.Now)
	} else if before := old.byName[e.Name]; before == nil || before.Failure == nil || before.Failure.Error() != c.Failure.Error() {
		n.opts.Log.Error("cache failed to start", "cache", e.Name, "error", c.Failure)
	}
	return c
}

// refusals returns what a cache asks for and must not run without: settings that
// are not supported, and those in the log, its ancestors' too, that this release cannot read.
func refusals(state *raftmeta.State, def *schema.Definition) configparse.Diagnostics {
	diags := templates.Refusals(def.Node)
	for ; def != nil; def = def.Parent {
		if e := state.Entry(def.Name); e != nil {
			diags = append(diags, e.Problems...)
		}
	}
	return diags
}
