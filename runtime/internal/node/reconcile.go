package node

import (
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// resolve gives the definitions of a state, with this node's properties.
func resolve(r *templates.Resolver, state *raftmeta.State) (*templates.Config, configparse.Diagnostics) {
	decls, made := make([]templates.Declaration, 0, state.Len()), []templates.Declaration(nil)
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

// follow reconciles the caches to each revision, wherever it was proposed.
func (n *Node) follow() {
	for {
		changed := n.cluster.Changed()
		if err := n.cluster.Err(); err != nil {
			n.failed <- err
			return
		}
		n.catchUp()
		select {
		case <-changed:
		case <-n.storesChanged:
		case <-n.ctx.Done():
			return
		}
	}
}

func (n *Node) catchUp() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.reconcile(n.cluster.Roster())
}

// reconcile brings the caches in line with the log. Nothing here can fail but
// one cache, which is then reported, and tried again next time. It needs mu.
func (n *Node) reconcile(r *cluster.Roster) {
	old := n.View()
	if r.Starting || r.Container == nil || n.ctx.Err() != nil {
		return
	}
	defer n.reconciled.Notify()
	if n.engine != nil {
		defer func() {
			n.describeCaches(n.View())
			n.engine.Update(r)
		}()
	}
	// Another node may have proposed this node's content, which then needs this node's properties.
	if old.State != nil && r.FilesDigest != old.State.FilesDigest && r.FilesDigest == n.files.digest {
		n.applied = n.files
	}
	if old.State != nil && old.State.Revision() == r.Revision() && old.State.Run == r.Run && old.resolver == n.applied.resolver {
		return
	}
	config, diags := resolve(n.applied.resolver, r.State)
	next := &View{State: r.State, Config: config, Schemas: old.Schemas.With(r.Schemas), resolver: n.applied.resolver, diags: diags}
	next.Policy = n.policyOf(config.Settings, r.Access)
	kept := old
	if old.State != nil && old.State.Run != r.Run {
		kept = &View{} // the cluster started anew while this node was cut off
	}
	if !n.reconcileEdited(kept, next) {
		next.byName = make(map[string]*Cache, len(old.byName)+1)
		for e := range r.Entries() {
			if def := config.Definition(e.Name); def != nil && !def.Template {
				c := n.reconcileCache(kept, next, e, def)
				next.ordered, next.byName[e.Name] = append(next.ordered, c), c
			}
		}
	}
	for alias, name := range config.Aliases() {
		next.byName[alias] = next.byName[name]
	}
	n.reconcileInternal(old, next)
	n.view.Store(next)
	n.logRevisions(old, next)

	// Whoever sees the new revision must get its settings, so those were applied
	// above; only now can no new request find the caches that it dropped.
	for i, c := range old.ordered {
		if i < len(next.ordered) && next.ordered[i] == c {
			continue
		}
		if now := next.byName[c.Entry.Name]; now == nil || now.Cache != c.Cache {
			c.end(next.State)
		}
	}
}

func (n *Node) reconcileCache(old, next *View, e *raftmeta.Entry, def *schema.Definition) *Cache {
	before := old.same(e)
	if before != nil && before.Cache != nil && before.Definition == def && before.Entry == e && before.Outdated == nil {
		return before
	}
	c := &Cache{Definition: def, Entry: e, Rule: security.RuleOf(def), capacity: def.Get("capacity-factor").Float()}
	c.shape, c.segmented = replica.ShapeOf(def)
	problem := slices.Concat(next.Config.Problems(e.Name), refusals(next.State, def, n.opts.Extensions)).Err()
	switch {
	case before != nil && before.Cache != nil:
		// The proposer checked the change with its own properties, and this node's may differ.
		if c.Cache = before.Cache; problem == nil && templates.Severest(templates.Diff(before.Definition.Node, def.Node)) == schema.Recreate {
			problem = ErrDataLoss
		}
		if problem == nil {
			problem = c.Reconfigure(def)
		}
		if problem == nil {
			break
		}
		if c.Definition, c.Outdated = before.Definition, problem; !sameError(before.Outdated, problem) {
			n.log.Error("cache keeps its earlier settings on this node", "cache", e.Name, "error", problem)
		}
	default:
		if problem == nil {
			c.Cache, problem = n.startCache(next.State, e, def)
		}
		if problem == nil {
			break
		}
		if c.Failure = problem; before == nil || !sameError(before.Failure, problem) {
			n.log.Error("cache failed to start", "cache", e.Name, "error", problem)
		}
	}
	c.Storage = encoding.StorageOf(c.Definition)
	return c
}

func (n *Node) startCache(state *raftmeta.State, e *raftmeta.Entry, def *schema.Definition) (*cache.Cache, error) {
	if earlier := n.View().byName[e.Name]; earlier != nil && earlier.Entry.Name == e.Name && earlier.Cache != nil && earlier.HasStores() {
		earlier.end(state) // first, since this one may open the same stores
	}
	return cache.New(def, cache.Env{
		Identity: replica.Identity{Name: e.Name, Created: e.Created, Run: state.Run},
		Epoch:    state.Index, Now: n.opts.Now, Engine: n.engine, Extensions: n.opts.Extensions, Storage: &n.storage, Log: n.log,
		Busy: n.transactions.Watch, Guard: n.opts.Guard,
	})
}

func sameError(a, b error) bool { return a != nil && b != nil && a.Error() == b.Error() }

// refusals returns what a cache asks for and must not run without: settings that
// are not supported, and those in the log, its ancestors' too, that this release cannot read.
func refusals(state *raftmeta.State, def *schema.Definition, extensions extension.Set) configparse.Diagnostics {
	diags := templates.Refusals(WithoutExtensions(def.Node, extensions))
	for ; def != nil; def = def.Parent {
		if e := state.Entry(def.Name); e != nil {
			diags = append(diags, e.Problems...)
		}
	}
	return diags
}

// WithoutExtensions returns a cache's settings without the classes that there is Go code for.
func WithoutExtensions(n *schema.Node, extensions extension.Set) *schema.Node {
	if len(extensions.Groupers)+len(extensions.MergePolicies)+len(extensions.Stores) == 0 {
		return n
	}
	n = n.Clone()
	if groups := n.Find("groups"); groups != nil {
		groups.Children = slices.DeleteFunc(groups.Children, func(c *schema.Node) bool { return extensions.Groupers[c.Text("class")] != nil })
	}
	if stores := n.Find("persistence"); stores != nil {
		stores.Children = slices.DeleteFunc(stores.Children, func(c *schema.Node) bool { return c.Name == "store" && extensions.Stores[c.Text("class")] != nil })
	}
	if handling := n.Find("partition-handling"); extensions.MergePolicies[handling.Text("merge-policy")] != nil {
		handling.Unset("merge-policy")
	}
	return n
}
