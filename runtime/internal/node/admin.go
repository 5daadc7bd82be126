package node

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// maxDefinitions bounds the caches and templates that an API can bring a cluster to.
const maxDefinitions = 50_000

// Request says who asks for a change, and how.
type Request struct {
	Source raftmeta.Source
	Author string
	// Volatile keeps a new definition only until the cluster restarts.
	Volatile bool
	// Update lets a definition replace one of the same name.
	Update bool
}

// remote reports whether the request came from outside the process.
func (r Request) remote() bool { return r.Source != raftmeta.FromGo }

// change commits what edit makes of the current view, and returns the warnings
// about the entries that it puts. A change that puts and deletes nothing is skipped.
func (n *Node) change(r Request, edit func(*View, *raftmeta.Change) error) (configparse.Diagnostics, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.closed {
		return nil, ErrClosed
	}
	change := raftmeta.Change{Source: r.Source, Author: r.Author}
	if err := edit(n.View(), &change); err != nil || len(change.Put)+len(change.Delete) == 0 {
		return nil, err
	}
	c, err := n.consider(change, n.resolver)
	if err == nil {
		err = n.commit(c)
	}
	if err != nil {
		return nil, err
	}
	// Only the new declarations have positions: the others came from the log.
	warnings := slices.DeleteFunc(c.diags, func(d configparse.Diagnostic) bool { return d.Pos.Source == nil }).Sorted()
	n.retryHeld()
	return warnings, nil
}

// Define adds a cache or template, from builders or from a parser.
func (n *Node) Define(r Request, written *schema.Node) (configparse.Diagnostics, error) {
	decl, diags := configparse.Check(written)
	if decl != nil && !decl.IsCache() {
		diags.Add(configparse.Error, "unknown-root", decl.Pos, "%s is neither a cache nor a template", decl.Name)
	}
	if err := diags.Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	warnings, err := n.change(r, func(v *View, c *raftmeta.Change) error { return n.define(r, v, c, decl) })
	warnings = append(diags, warnings...).Sorted()
	n.logDiagnostics(warnings)
	return warnings, err
}

func (n *Node) define(r Request, v *View, change *raftmeta.Change, decl *schema.Node) error {
	scope := n.applied.scope
	if r.remote() {
		scope.Env = nil
	}
	// Evaluated here too, because a declaration with no valid name cannot be told from the others.
	if _, diags := configparse.Evaluate(decl, scope); diags.Err() != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, diags.Sorted())
	}
	decl = configparse.Pin(decl, scope)
	e := &raftmeta.Entry{Name: decl.Text("name"), Node: decl, Source: r.Source, Remote: r.remote(), Volatile: r.Volatile}
	switch old := v.State.Entry(e.Name); {
	case old == nil && v.byName[e.Name] != nil:
		return fmt.Errorf("%w: %s is an alias of %s", ErrExists, configparse.Quote(e.Name), configparse.Quote(v.byName[e.Name].Entry.Name))
	case old == nil && v.State.Len() >= maxDefinitions:
		return fmt.Errorf("%w: there are already %d caches and templates, which is the limit", ErrInvalid, maxDefinitions)
	case old == nil:
	case old.Node.Decl.Template && (!r.Update || !decl.Decl.Template):
		return fmt.Errorf("%w: the template %s already exists", ErrExists, configparse.Quote(e.Name))
	case !r.Update:
		return fmt.Errorf("%w: the cache %s already exists", ErrExists, configparse.Quote(e.Name))
	case !old.Orphaned && raftmeta.Digest(old.Node) == raftmeta.Digest(decl):
		return nil
	default:
		e.FileDigest, e.Volatile = old.FileDigest, old.Volatile
	}
	change.Put = append(change.Put, e)
	return nil
}

// Instantiate adds a cache that has nothing but a template. If template is "",
// it is the one whose wildcards match the name or, failing that, the default cache.
func (n *Node) Instantiate(r Request, name, template string) error {
	_, err := n.change(r, func(v *View, c *raftmeta.Change) error {
		if existing := v.byName[name]; existing != nil {
			return n.define(r, v, c, existing.Entry.Node) // to refuse it in the same words
		}
		parent, err := v.templateFor(name, template)
		if err != nil {
			return err
		}
		written := templates.Instantiate(name, parent)
		if !parent.Template && len(schema.Aliases.In(parent)) > 0 {
			schema.Aliases.Is()(written) // those stay the parent's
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
func (n *Node) Remove(r Request, name string) error {
	_, err := n.change(r, func(v *View, c *raftmeta.Change) error {
		if v.State.Entry(name) == nil {
			if aliased := v.byName[name]; aliased != nil {
				return fmt.Errorf("%w: %s is an alias; to remove the cache, give its name, %s", ErrInvalid, configparse.Quote(name), configparse.Quote(aliased.Entry.Name))
			}
			return fmt.Errorf("%w: %s", ErrNoCache, configparse.Quote(name))
		}
		c.Delete = []string{name}
		if n.replaceFromHeld(v, c, name) {
			return nil
		}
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

// replaceFromHeld lets a cache that others depend on be made anew: if files are
// held back and the removal is all that they wait for, both happen as one change.
func (n *Node) replaceFromHeld(v *View, c *raftmeta.Change, name string) bool {
	if n.held == nil {
		return false
	}
	both := n.changeFor(n.held, v.State.With(*c))
	both.Source, both.Author, both.Delete = c.Source, c.Author, []string{name}
	_, err := n.consider(both, n.resolver)
	if err == nil {
		*c = both
	}
	return err == nil
}

// SetAttribute changes one setting of a cache. See [Mutable].
func (n *Node) SetAttribute(r Request, name, path, value string) error {
	_, err := n.change(r, func(v *View, c *raftmeta.Change) error {
		target, err := v.Find(name)
		if err == nil {
			err = CheckMutable(target.Definition, path)
		}
		if err == nil {
			c.Put = append(c.Put, edited(r, target.Entry, path, value))
		}
		return err
	})
	return err
}

// AssignAlias gives a cache an alias, taking it from any other in the same revision.
func (n *Node) AssignAlias(r Request, name, alias string) error {
	if fields := strings.Fields(alias); len(fields) != 1 || fields[0] != alias {
		return fmt.Errorf("%w: an alias is one word, with no spaces", ErrInvalid)
	}
	_, err := n.change(r, func(v *View, c *raftmeta.Change) error {
		target, err := v.Find(name)
		if err != nil || v.byName[alias] == target {
			return err
		}
		set := func(of *Cache, aliases []string) {
			c.Put = append(c.Put, edited(r, of.Entry, string(schema.Aliases), strings.Join(aliases, " ")))
		}
		if holder := v.byName[alias]; holder != nil && holder.Entry.Name != alias {
			set(holder, slices.DeleteFunc(schema.Aliases.In(holder.Definition), func(a string) bool { return a == alias }))
		}
		set(target, append(schema.Aliases.In(target.Definition), alias))
		return nil
	})
	return err
}

// edited returns e with one value changed. The value is literal, so whatever e
// may read of the environment, the caller cannot.
func edited(r Request, e *raftmeta.Entry, path, value string) *raftmeta.Entry {
	next := *e
	next.Node, next.Source = e.Node.Clone(), r.Source
	next.Node.Put(path, schema.Attr{Value: value, Literal: true})
	return &next
}
