package node

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// followPrimitives adds to a change what it means for counters and locks: those that the container
// declares follow it, and the internal caches follow them. With lossy, counters may lose their values.
func (n *Node) followPrimitives(c *candidate, lossy bool) error {
	p := &c.change.Primitives
	if c.state.Container != nil && (c.change.Container != nil || c.change.Starts || lossy) {
		p.Counters, p.Locks = map[string]*raftmeta.Counter{}, map[string]bool{}
		if err := c.followCounters(n.generation(c.before), lossy); err != nil {
			return err
		}
		c.followLocks()
	}
	if p.IsZero() {
		return nil
	}
	after := c.before.With(raftmeta.Change{Primitives: *p}).Primitives
	needed := map[string]bool{locksCache: len(after.Locks) > 0}
	for _, def := range after.Counters {
		needed[cacheOf(def)] = true
	}
	p.Caches = map[string]uint64{}
	for _, name := range internalNames() {
		if runs := after.Caches[name] != 0; needed[name] && !runs {
			p.Caches[name] = c.change.Base + 1
		} else if runs && !needed[name] {
			p.Caches[name] = 0
		}
	}
	c.state = c.before.With(c.change)
	return nil
}

// declared returns the evaluated children of an element of the container. Their settings are pinned, so any node would find the same.
func (c *candidate) declared(element string) []*schema.Node {
	written := c.state.Container.Node.Find(element)
	if written == nil {
		return nil
	}
	evaluated, _ := configparse.Evaluate(written, c.files.scope) // the change is refused if it has errors
	return evaluated.Children
}

func (c *candidate) followCounters(generation uint64, lossy bool) error {
	const hint = "undo the change, or let the counter begin again: run gridform apply --allow-data-loss"
	changes, declared := c.change.Primitives.Counters, map[string]bool{}
	// Only a store has a value when the whole cluster starts.
	hasValue := func(def *raftmeta.Counter) bool { return def.Persistent || !c.before.Starting }
	var losses configparse.Diagnostics
	for _, decl := range c.declared("counters") {
		name, def := decl.Text("name"), &raftmeta.Counter{CounterSettings: counter.SettingsOf(decl), Generation: generation, Declared: true}
		old := c.before.Primitives.Counters[name]
		switch declared[name] = true; {
		case old == nil:
		case old.Persistent == def.Persistent:
			def.Generation = old.Generation
		case hasValue(old) && !lossy:
			losses.Add(configparse.Error, "would-lose-entries", decl.Pos, "the counter %s would lose its value by changing its storage", configparse.Quote(name)).WithHint(hint)
		}
		if old == nil || *old != *def {
			changes[name] = def
		}
	}
	for name, old := range c.before.Primitives.Counters {
		switch {
		case declared[name]:
		case !hasValue(old), lossy && (old.Declared || old.Orphaned):
			changes[name] = nil
		case old.Declared:
			changes[name] = &raftmeta.Counter{CounterSettings: old.CounterSettings, Generation: old.Generation, Orphaned: true}
		}
	}
	if losses != nil {
		return fmt.Errorf("%w: %w", ErrDataLoss, losses.Sorted())
	}
	return nil
}

// followLocks lets a lock that leaves the files stay, as if an API had made it, since it may be held.
func (c *candidate) followLocks() {
	changes, old := c.change.Primitives.Locks, c.before.Primitives.Locks
	if c.before.Starting {
		for name := range old {
			changes[name] = false
		}
	}
	for _, decl := range c.declared("clustered-locks") {
		if name := decl.Text("name"); old[name] {
			delete(changes, name)
		} else {
			changes[name] = true
		}
	}
}

func counterLabel(name string) string { return "counter " + name }

// removedCounters returns a step for each counter that a change removes.
func (c *candidate) removedCounters() (steps []templates.Step) {
	for _, name := range slices.Sorted(maps.Keys(c.change.Primitives.Counters)) {
		if c.change.Primitives.Counters[name] == nil {
			steps = append(steps, templates.Step{Cache: counterLabel(name), Action: templates.Remove, Settings: []templates.Difference{}})
		}
	}
	return steps
}

// OrphanedCounters names, as a list of caches would have them, those that have left the files.
func OrphanedCounters(p raftmeta.Primitives) (labels []string) {
	for name, def := range p.Counters {
		if def != nil && def.Orphaned {
			labels = append(labels, counterLabel(name))
		}
	}
	slices.Sort(labels)
	return labels
}

// namePrimitives adds the counters and locks that a change touches to names, which are by verb.
func (c *candidate) namePrimitives(names map[string][]string) {
	counters, locks := c.change.Primitives.Counters, c.change.Primitives.Locks
	for _, name := range slices.Sorted(maps.Keys(counters)) {
		verb := "changed"
		switch old, now := c.before.Primitives.Counters[name], counters[name]; {
		case now == nil:
			verb = "removed"
		case old == nil:
			verb = "created"
		case now.Orphaned:
			verb = "orphaned"
		case now.Persistent != old.Persistent:
			verb = "recreated"
		}
		names[verb] = append(names[verb], counterLabel(name))
	}
	for _, name := range slices.Sorted(maps.Keys(locks)) {
		verb := "removed"
		if locks[name] {
			verb = "created"
		}
		names[verb] = append(names[verb], "lock "+name)
	}
}
