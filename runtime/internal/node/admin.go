package node

import (
	"cmp"
	"context"
	"fmt"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// maxDefinitions bounds the caches and templates that an API can bring a cluster to.
const maxDefinitions = 50_000

// Request says who asks for a change, and how.
type Request struct {
	Source raftmeta.Source
	Author string
	// Client is who asks, and nil for the node itself or the program that embeds it.
	Client *security.Client
	// Volatile keeps a new definition only until the cluster restarts.
	Volatile bool
	// Update lets a definition replace one of the same name.
	Update bool

	// trial checks a change, and does not make it.
	trial bool
}

// remote reports whether the request came from outside the process.
func (r Request) remote() bool { return r.Source != raftmeta.FromGo }

// takeTurn waits for the changes before this one. The caller must release turn.
func (n *Node) takeTurn(ctx context.Context) error {
	if n.ctx.Err() != nil {
		return ErrClosed
	}
	if err := cmp.Or(ctx.Err(), n.Ready()); err != nil {
		return err
	}
	return n.turn.Acquire(ctx)
}

// change commits what edit makes of the latest view, and returns the warnings
// that it brings. A change that puts and deletes nothing is skipped. edit runs under mu, and may run again.
func (n *Node) change(ctx context.Context, r Request, edit func(*View, *raftmeta.Change) error) (configparse.Diagnostics, error) {
	if err := n.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer n.turn.Release()
	return n.changeInTurn(ctx, r, edit)
}

func (n *Node) changeInTurn(ctx context.Context, r Request, edit func(*View, *raftmeta.Change) error) (configparse.Diagnostics, error) {
	consider := func(v *View, roster *cluster.Roster) (*candidate, error) {
		change := raftmeta.Change{Source: r.Source, Author: r.Author}
		if err := edit(v, &change); err != nil || change.IsEmpty() {
			return nil, err
		}
		if n.stores("immutable") && len(change.Put)+len(change.Delete) > 0 {
			return nil, fmt.Errorf("%w: the configuration storage is immutable, so only the files can change a cache", ErrInvalid)
		}
		return n.consider(change, n.applied, roster, false)
	}
	var c *candidate
	var err error
	if r.trial {
		c, err = n.prepare(consider)
	} else if c, err = n.commit(ctx, consider); err == nil && c != nil {
		n.resync(ctx) // it may have cleared the way for held files
	}
	if err != nil || c == nil {
		return nil, err
	}
	return c.warnings(c.view), nil
}

// stores reports whether global-state gives a kind of storage for what is defined through an API.
func (n *Node) stores(kind string) bool {
	return n.boot.Settings.Find("cache-container.global-state."+kind+"-configuration-storage") != nil
}

// Define adds a cache or template, from builders or from a parser, and returns
// and logs its warnings and notices.
func (n *Node) Define(ctx context.Context, r Request, written *schema.Node) (configparse.Diagnostics, error) {
	decl, diags := configparse.Check(written)
	if decl != nil && !decl.IsCache() {
		diags.Add(configparse.Error, "unknown-root", decl.Pos, "%s is neither a cache nor a template", decl.Name)
	}
	if err := diags.Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	warnings, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		diags = append(diags, n.gapsOf(decl)...)
		return n.define(r, v, c, decl)
	})
	if err != nil {
		return nil, err
	}
	if diags = append(diags, warnings...); r.trial {
		return diags, nil
	}
	return n.tell(decl.Text("name"), diags), nil
}

func (n *Node) define(r Request, v *View, change *raftmeta.Change, decl *schema.Node) error {
	scope := n.applied.scope
	if r.remote() {
		scope.Env = nil
	}
	// First, since even an error could show a property's value.
	if why := reachOf(decl); why != "" {
		if err := r.needsAdmin(v, decl.Text("name"), why); err != nil {
			return err
		}
	}
	// Evaluated here too, because a declaration with no valid name cannot be told from the others.
	_, diags := configparse.Evaluate(decl, scope)
	if diags.Err() != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, diags.Sorted())
	}
	decl = configparse.Pin(decl, scope)
	e := &raftmeta.Entry{Name: decl.Text("name"), Node: decl, Source: r.Source, Remote: r.remote(), Volatile: r.Volatile || n.stores("volatile")}
	switch old := v.State.Entry(e.Name); {
	case old == nil || !r.Update || old.Node.Decl.Template && !decl.Decl.Template:
		if err := v.checkRoomFor(e.Name); err != nil {
			return err
		}
	case !old.Orphaned && len(old.Problems) == 0 && raftmeta.Digest(old.Node) == raftmeta.Digest(decl):
		return nil
	default:
		e.FileDigest, e.Volatile = old.FileDigest, old.Volatile
	}
	change.Put = append(change.Put, e)
	return r.mayPut(v, e)
}

// checkRoomFor says why no cache or template of a name can be added, or returns nil.
func (v *View) checkRoomFor(name string) error {
	switch old, quoted := v.State.Entry(name), configparse.Quote(name); {
	case old != nil && old.Node.Decl.Template:
		return fmt.Errorf("%w: the template %s already exists", ErrExists, quoted)
	case old != nil:
		return fmt.Errorf("%w: the cache %s already exists", ErrExists, quoted)
	case name == encoding.MetadataCache:
		return fmt.Errorf("%w: %s is how clients reach the Protobuf schemas", ErrExists, quoted)
	case v.byName[name] != nil:
		return fmt.Errorf("%w: %s is an alias of %s", ErrExists, quoted, configparse.Quote(v.byName[name].Entry.Name))
	case v.State.Len() >= maxDefinitions:
		return fmt.Errorf("%w: there are already %d caches and templates, which is the limit", ErrInvalid, maxDefinitions)
	}
	return nil
}

// Instantiate adds a cache that has nothing but a template. If template is "",
// it is the one whose wildcards match the name or, failing that, the default cache.
func (n *Node) Instantiate(ctx context.Context, r Request, name, template string) error {
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		if err := v.checkRoomFor(name); err != nil {
			return err
		}
		parent, err := v.templateFor(name, template)
		if err != nil {
			return err
		}
		written := templates.Instantiate(name, parent)
		if !parent.Template {
			schema.Aliases.Is()(written) // those stay the parent's, also any that it gets later
		}
		decl, _ := configparse.Check(written)
		return n.define(r, v, c, decl)
	})
	return err
}

func (v *View) templateFor(name, template string) (*schema.Definition, error) {
	if template != "" {
		if parent := v.Config.Definition(template); parent != nil {
			return parent, nil
		}
		var names []string
		for def := range v.Config.Definitions() {
			names = append(names, def.Name)
		}
		var diags configparse.Diagnostics
		diags.Add(configparse.Error, "unknown-template", schema.Position{}, "there is no template or cache named %s", configparse.Quote(template)).
			WithHint(schema.DidYouMean(template, names))
		return nil, fmt.Errorf("%w: %w", ErrInvalid, diags)
	}
	parent, diags := v.Config.Match(name)
	if err := diags.Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if fallback, err := v.Find(""); parent == nil && err == nil {
		parent = fallback.Definition
	}
	if parent == nil {
		return nil, fmt.Errorf("%w: %s has no configuration: none is given, no wildcard template matches the name, and there is no default cache",
			ErrInvalid, configparse.Quote(name))
	}
	return parent, nil
}

// Remove drops a cache with its entries, or a template. One that the files
// declare comes back, empty, when they are next read.
func (n *Node) Remove(ctx context.Context, r Request, name string) error {
	if err := n.takeTurn(ctx); err != nil {
		return err
	}
	defer n.turn.Release()
	if err := r.mayRemove(n.View(), name); err != nil {
		return err
	}
	removal := raftmeta.Change{Source: r.Source, Author: r.Author, Delete: []string{name}}
	// If held files wait only for this, both are one change. That lets a cache that others depend on be made anew.
	if n.LastReload().State == Held && n.View().State.Entry(name) != nil && n.syncFiles(ctx, removal) == nil {
		n.recordReload(nil, false)
		return nil
	}
	_, err := n.changeInTurn(ctx, r, func(v *View, c *raftmeta.Change) error {
		if v.State.Entry(name) == nil {
			if aliased := v.byName[name]; aliased != nil {
				return fmt.Errorf("%w: %s is an alias; to remove the cache, give its name, %s", ErrInvalid, configparse.Quote(name), configparse.Quote(aliased.Entry.Name))
			}
			return fmt.Errorf("%w: %s", ErrNoCache, configparse.Quote(name))
		}
		*c = removal
		for e := range v.State.Entries() {
			if parentOf(e) == name {
				return fmt.Errorf("%w: %s cannot be removed while %s inherits from it", ErrInvalid, configparse.Quote(name), configparse.Quote(e.Name))
			}
		}
		if v.Container().Text("default-cache") == name {
			return fmt.Errorf("%w: %s cannot be removed while it is the default-cache", ErrInvalid, configparse.Quote(name))
		}
		return nil
	})
	return err
}
