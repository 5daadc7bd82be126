package legacy

import (
	"fmt"
	"slices"

	"github.com/gridform/gridform/schema"
)

// maxInherited bounds the size of <default> times the number of named caches,
// since each of them is translated with a copy of it.
const maxInherited = 1_000_000

// caches adds the caches of a checked <infinispan> to the container.
func (t *translator) caches(old, container *schema.Node) {
	named := byName(old)
	var inherited []*schema.Node
	var parent *schema.Node
	if base := merged(defaultCache, slices.Collect(old.All(defaultCache.name))...); base != nil {
		base.Put("name", schema.Attr{Value: defaultName, Pos: base.Pos})
		parent = t.cache(base)
		imply(container, "default-cache", defaultName, base.Pos)
		container.Children = append(container.Children, parent)

		base.Unset("name")
		size := 0
		walk(base, func(n *schema.Node) {
			size += 1 + len(n.Attrs)
			n.Comments, n.EndComments = nil, nil
		})
		if size > maxInherited/max(len(named), 1) {
			t.fail("limit", base.Pos, fmt.Sprintf("the named caches inherit more than the limit of %d elements and values in all", maxInherited), "")
			return
		}
		inherited = []*schema.Node{base}
	}
	for _, layers := range named {
		cache := t.cache(merged(namedCache, slices.Concat(inherited, layers)...))
		if parent != nil && covers(cache, parent) {
			subtract(cache, parent)
		}
		container.Children = append(container.Children, cache)
	}
}

// byName groups the namedCache elements, of which a later one adds to an earlier one of its name.
func byName(old *schema.Node) [][]*schema.Node {
	var groups [][]*schema.Node
	index := map[string]int{}
	for n := range old.All(namedCache.name) {
		if i, seen := index[n.Text("name")]; seen && n.Text("name") != "" {
			groups[i] = append(groups[i], n)
		} else {
			index[n.Text("name")] = len(groups)
			groups = append(groups, []*schema.Node{n})
		}
	}
	return groups
}

// covers reports whether n sets all that parent does. Otherwise n cannot be its
// heir, because today's language has no way to take a setting back.
func covers(n, parent *schema.Node) bool {
	if n == nil || slices.ContainsFunc(parent.Attrs, func(a schema.Attr) bool { return n.Attr(a.Name) == nil }) {
		return false
	}
	next := 0 // inherited children keep their order, so the search rarely starts over
	for _, c := range parent.Children {
		isNamesake := func(own *schema.Node) bool { return own.Name == c.Name }
		if next >= len(n.Children) || !isNamesake(n.Children[next]) {
			next = slices.IndexFunc(n.Children, isNamesake)
		}
		if next < 0 || !covers(n.Children[next], c) {
			return false
		}
		next++
	}
	return true
}

// subtract makes a cache the heir of parent, and removes what it then inherits.
func subtract(cache, parent *schema.Node) {
	subtractAttrs(cache, parent)
	link := schema.Attr{Name: "configuration", Value: defaultName, Pos: cache.Pos}
	cache.Attrs = slices.Insert(cache.Attrs, min(1, len(cache.Attrs)), link)
	for _, c := range cache.Children {
		// Lists, such as that of stores, are inherited whole or not at all.
		if base := parent.Find(c.Name); base != nil && (len(c.Children) == 0 || equal(c, base)) {
			subtractAttrs(c, base)
			for _, inner := range c.Children {
				keepComments(inner, c)
			}
			c.Children = nil
		}
	}
	prune(cache)
}

func subtractAttrs(n, parent *schema.Node) {
	n.Attrs = slices.DeleteFunc(n.Attrs, func(a schema.Attr) bool {
		base := parent.Attr(a.Name)
		return base != nil && sameOrigin(a, *base)
	})
}

func sameOrigin(a, b schema.Attr) bool {
	return a.Name == b.Name && a.Value == b.Value && a.Pos == b.Pos
}

func equal(a, b *schema.Node) bool {
	return a.Name == b.Name && slices.EqualFunc(a.Attrs, b.Attrs, sameOrigin) && slices.EqualFunc(a.Children, b.Children, equal)
}

// prune removes the children of a cache that say nothing.
func prune(cache *schema.Node) {
	cache.Children = slices.DeleteFunc(cache.Children, func(c *schema.Node) bool {
		if isEmpty(c) {
			keepComments(c, cache)
		}
		return isEmpty(c)
	})
}
