package node

import (
	"maps"
	"slices"
	"strings"
)

// reconcileEdited fills in the next view from the old, if both have the same caches
// and aliases. It then looks only at those that changed or are failing, and reports true.
func (n *Node) reconcileEdited(old, next *View) bool {
	if old.State == nil || !maps.Equal(maps.Collect(old.Config.Aliases()), maps.Collect(next.Config.Aliases())) {
		return false
	}
	edited, ok := next.State.EditedSince(old.State)
	if !ok {
		return false
	}
	var due []string
	for _, e := range edited {
		due = append(due, e.Name)
	}
	for def := range next.Config.Since(old.Config) {
		due = append(due, def.Name)
	}
	for _, c := range old.ordered {
		if c.Failure != nil || c.Outdated != nil {
			due = append(due, c.Entry.Name)
		}
	}
	slices.Sort(due)
	due = slices.Compact(due)
	if slices.ContainsFunc(due, func(name string) bool {
		before, after := old.Config.Definition(name), next.Config.Definition(name)
		return before == nil || after == nil || before.Template != after.Template || next.State.Entry(name) == nil
	}) {
		return false
	}
	next.ordered, next.byName = slices.Clone(old.ordered), maps.Clone(old.byName)
	for _, name := range due {
		if at, isCache := slices.BinarySearchFunc(old.ordered, name, func(c *Cache, name string) int { return strings.Compare(c.Entry.Name, name) }); isCache {
			c := n.reconcileCache(old, next, next.State.Entry(name), next.Config.Definition(name))
			next.ordered[at], next.byName[name] = c, c
		}
	}
	return true
}
