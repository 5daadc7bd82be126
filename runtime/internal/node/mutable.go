package node

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
)

// Mutable returns the paths of the settings that can be changed one at a time:
// those that apply live and on which the nodes need not agree, and the aliases.
func Mutable(def *schema.Definition) []string {
	paths := []string{string(schema.Aliases)}
	var walk func(e *schema.Element, prefix string)
	walk = func(e *schema.Element, prefix string) {
		for _, a := range e.Attributes {
			_, change := def.Decl.Lookup(prefix + a.Name)
			if change == schema.Live && !a.Pinned && a.Deprecated == 0 && a.Removed == 0 && a.Support != schema.Unsupported {
				paths = append(paths, prefix+a.Name)
			}
		}
		for _, c := range e.Children {
			// Writing into an element that replaces would drop what it inherits, such as the stores.
			if !c.Optional && !c.Replaces && c.Removed == 0 && c.Support != schema.Unsupported {
				walk(c, prefix+c.Name+".")
			}
		}
	}
	walk(def.Decl, "")
	return paths
}

// PathOf returns the path of an attribute. Infinispan names one by its path in
// the Java model, which for a few is not the path in a file; both are taken.
func PathOf(name string) string {
	switch name {
	case "jmx-statistics.statistics", "statistics.statistics":
		return string(schema.Statistics)
	}
	return strings.TrimPrefix(name, "clustering.")
}

// CheckMutable says why a path is not among the [Mutable] ones, or returns nil.
func CheckMutable(def *schema.Definition, path string) error {
	mutable := Mutable(def)
	if slices.Contains(mutable, path) {
		return nil
	}
	if a, _ := def.Decl.Lookup(path); a != nil {
		return fmt.Errorf("%w: %s cannot be changed on its own", ErrInvalid, path)
	}
	var diags configparse.Diagnostics
	diags.Add(configparse.Error, "unknown-attribute", schema.Position{}, "%s has no attribute %s", def.Type, configparse.Quote(path)).
		WithHint(schema.DidYouMean(path, mutable))
	return fmt.Errorf("%w: %w", ErrInvalid, diags)
}

// SetAttribute changes one of the [Mutable] settings of a cache, and returns and
// logs the warnings and notices that the value brings.
func (n *Node) SetAttribute(ctx context.Context, r Request, name, path, value string) (configparse.Diagnostics, error) {
	var gaps configparse.Diagnostics
	warnings, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		target, err := v.Find(name)
		if err == nil {
			err = CheckMutable(target.Definition, path)
		}
		if err != nil {
			return err
		}
		alone, _ := configparse.Check(schema.Cache(target.Definition.Type, name, schema.TextSetting(path).Is(value)))
		gaps = n.gapsOf(alone)
		if next := edited(r, target.Entry, path, value); raftmeta.Digest(next.Node) != raftmeta.Digest(target.Entry.Node) {
			c.Put = append(c.Put, next)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return n.tell(name, append(gaps, warnings...)), nil
}

// AssignAlias gives a cache an alias, taking it from any other in the same revision.
func (n *Node) AssignAlias(ctx context.Context, r Request, name, alias string) error {
	if fields := strings.Fields(alias); len(fields) != 1 || fields[0] != alias {
		return fmt.Errorf("%w: an alias is one word, with no spaces", ErrInvalid)
	}
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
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
