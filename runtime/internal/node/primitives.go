package node

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/lock"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// This file is how an API finds, defines and removes counters and locks.

// maxPrimitives bounds the counters that an API can bring a cluster to, and likewise the locks.
const maxPrimitives = 50_000

// Counter returns the counter with a name.
func (v *View) Counter(name string) (counter.Counter, error) {
	def := v.CounterDefinition(name)
	if def == nil {
		return counter.Counter{}, fmt.Errorf("%w: %s", counter.ErrNotFound, configparse.Quote(name))
	}
	c, err := v.runningInternal(cacheOf(def))
	if err != nil {
		return counter.Counter{}, err
	}
	return c.counters.Counter(name, def), nil
}

// CounterDefinition returns nil if no counter has the name.
func (v *View) CounterDefinition(name string) *raftmeta.Counter {
	if v.State == nil {
		return nil
	}
	return v.State.Primitives.Counters[name]
}

// CounterNames returns those of the counters, sorted.
func (v *View) CounterNames() []string { return slices.Sorted(maps.Keys(v.State.Primitives.Counters)) }

// Locks returns the table that has the lock with a name.
func (v *View) Locks(name string) (*lock.Table, error) {
	if !v.State.Primitives.Locks[name] {
		return nil, fmt.Errorf("%w: %s", lock.ErrNotFound, configparse.Quote(name))
	}
	c, err := v.runningInternal(locksCache)
	if err != nil {
		return nil, err
	}
	return c.locks, nil
}

// checked gives a declaration from an API a name, and the checks that it would get in a file.
// Placeholders have no values there.
func checked(group string, written *schema.Node, name string) (*schema.Node, error) {
	written = written.Clone()
	schema.TextSetting("name").Is(name)(written)
	in := func(parent string, child *schema.Node) *schema.Node {
		return &schema.Node{Name: parent, Children: []*schema.Node{child}}
	}
	root, diags := configparse.Check(in(schema.Language().Name, in("cache-container", in(group, written))))
	config, more := templates.NewResolver(configparse.Scope{}).Resolve(root, nil)
	if err := append(diags, more...).Sorted().Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return config.Settings.Find("cache-container." + group).Children[0], nil
}

// CheckCounter returns the settings of a <strong-counter> or <weak-counter>, which need not have its name.
func CheckCounter(name string, written *schema.Node) (raftmeta.CounterSettings, error) {
	decl, err := checked("counters", written, name)
	if err != nil {
		return raftmeta.CounterSettings{}, err
	}
	return counter.SettingsOf(decl), nil
}

// DefineCounter adds a counter, unless there is one of the name. For written, see [CheckCounter].
func (n *Node) DefineCounter(ctx context.Context, r Request, name string, written *schema.Node) error {
	settings, err := CheckCounter(name, written)
	if err != nil {
		return err
	}
	// A program that defines its counters at each start gets its answer even with no quorum, since nothing is proposed.
	_, err = n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		if v.CounterDefinition(name) != nil {
			return fmt.Errorf("%w: the counter %s already exists", ErrExists, configparse.Quote(name))
		}
		return n.addCounters(v, c, map[string]raftmeta.CounterSettings{name: settings})
	})
	return err
}

// addCounters adds those that the cluster lacks.
func (n *Node) addCounters(v *View, c *raftmeta.Change, counters map[string]raftmeta.CounterSettings) error {
	c.Primitives.Counters = map[string]*raftmeta.Counter{}
	for name, settings := range counters {
		if v.CounterDefinition(name) == nil {
			c.Primitives.Counters[name] = &raftmeta.Counter{CounterSettings: settings, Generation: n.generation(v.State)}
		}
	}
	if added := len(c.Primitives.Counters); added > 0 && len(v.State.Primitives.Counters)+added > maxPrimitives {
		return fmt.Errorf("%w: there may be at most %d counters", ErrInvalid, maxPrimitives)
	}
	return nil
}

// generation is that of a counter which the next revision adds. A log in memory numbers its
// revisions anew at each start, and then a persistent counter must find its value by its name alone.
func (n *Node) generation(state *raftmeta.State) uint64 {
	if n.opts.DataDir == "" {
		return 0
	}
	return state.Revision().Number + 1
}

// RemoveCounter drops a counter with its value. One that the files declare is only reset.
func (n *Node) RemoveCounter(ctx context.Context, r Request, name string) error {
	var declared bool
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		def := v.CounterDefinition(name)
		if def == nil {
			return fmt.Errorf("%w: %s", counter.ErrNotFound, configparse.Quote(name))
		}
		if declared = def.Declared; !declared {
			c.Primitives.Counters = map[string]*raftmeta.Counter{name: nil}
		}
		return nil
	})
	if err != nil || !declared {
		return err
	}
	c, err := n.View().Counter(name)
	if err == nil {
		_, err = c.Do(ctx, counter.Op{Verb: counter.Reset})
	}
	return err
}

// DefineLock adds a lock, unless there is one of the name.
func (n *Node) DefineLock(ctx context.Context, r Request, name string) error {
	if _, err := checked("clustered-locks", &schema.Node{Name: "clustered-lock"}, name); err != nil {
		return err
	}
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		switch locks := v.State.Primitives.Locks; {
		case locks[name]:
			return fmt.Errorf("%w: the lock %s already exists", ErrExists, configparse.Quote(name))
		case len(locks) >= maxPrimitives:
			return fmt.Errorf("%w: there may be at most %d locks", ErrInvalid, maxPrimitives)
		}
		c.Primitives.Locks = map[string]bool{name: true}
		return nil
	})
	return err
}

// RemoveLock drops a lock, which its holder then loses.
func (n *Node) RemoveLock(ctx context.Context, r Request, name string) error {
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		if !v.State.Primitives.Locks[name] {
			return fmt.Errorf("%w: %s", lock.ErrNotFound, configparse.Quote(name))
		}
		for decl := range v.Container().Find("clustered-locks").All("clustered-lock") {
			if decl.Text("name") == name {
				return fmt.Errorf("%w: the lock %s cannot be removed while the files declare it", ErrInvalid, configparse.Quote(name))
			}
		}
		c.Primitives.Locks = map[string]bool{name: false}
		return nil
	})
	return err
}

// forgetRemoved takes the values of what a change removed out of the caches that go on running.
// One that stays is of a past generation, and goes with its cache.
func (n *Node) forgetRemoved(ctx context.Context, c *candidate) {
	ctx, cancel := context.WithTimeout(ctx, memberTime)
	defer cancel()
	v := n.View()
	for name, now := range c.change.Primitives.Counters {
		if old := c.before.Primitives.Counters[name]; old != nil && (now == nil || now.Persistent != old.Persistent) {
			if holder, err := v.runningInternal(cacheOf(old)); err == nil {
				n.noteLeftover(name, holder.counters.Counter(name, old).Forget(ctx))
			}
		}
	}
	for name, defined := range c.change.Primitives.Locks {
		if holder, err := v.runningInternal(locksCache); err == nil && !defined {
			n.noteLeftover(name, holder.locks.Forget(ctx, name))
		}
	}
}

func (n *Node) noteLeftover(name string, err error) {
	if err != nil {
		n.log.Warn("the value of a removed counter or lock stays in its cache", "name", name, "error", err)
	}
}
