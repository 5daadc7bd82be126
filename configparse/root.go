package configparse

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// A file may hold only a part of a configuration. Its root is then put where it
// belongs in an <infinispan> element.

const (
	containerPath = "cache-container"
	serverPath    = "server"
)

// findRoot returns the declaration of an element that can be a file's root, and
// the name of its parent if that is not <infinispan>. n may be nil.
func findRoot(name string, n *schema.Node) (decl *schema.Element, parent string) {
	language := schema.Language()
	if name == language.Name {
		return language, ""
	}
	if top := language.Child(name); top != nil {
		return top, ""
	}
	inServer, inContainer := language.Child(serverPath).Child(name), language.Child(containerPath).Child(name)
	// Both have a <security>, but only the container's has an <authorization>.
	if inServer != nil && (inContainer == nil || n.Find("authorization") == nil) {
		return inServer, serverPath
	}
	return inContainer, containerPath
}

func reportRoot(name string, pos schema.Position, ds *Diagnostics) {
	language := schema.Language()
	container := language.Child(containerPath)
	d := ds.Add(Error, "unknown-root", pos, "%s cannot be the root of a configuration", Quote(name))
	d.Hint = schema.DidYouMean(name, slices.Concat([]string{language.Name}, childNames(language), childNames(container)))
	if cache := container.Child(string(schema.Distributed)); cache.Child(name) != nil || cache.Attribute(name) != nil {
		d.Hint = "it is a part of a cache: put it in one, such as distributed-cache, or check the file that includes it"
	} else if d.Hint == "" {
		d.Hint = "start with infinispan, cache-container or a cache, such as distributed-cache"
	}
}

func newRoot(pos schema.Position) *schema.Node {
	return &schema.Node{Name: schema.Language().Name, Pos: pos}
}

func (p *parser) rootOfXML(n *schema.Node) *schema.Node {
	if n == nil {
		return nil
	}
	n = p.translateLegacy(n)
	decl, parent := findRoot(n.Name, n)
	switch {
	case decl == nil || isForeign(n.Namespace):
		reportRoot(n.Name, n.Pos, &p.diags)
		if decl != nil {
			p.diags[len(p.diags)-1].Hint = "its namespace " + Quote(n.Namespace) + " is not one of Infinispan's"
		}
		return nil
	case decl == schema.Language():
		return n
	case decl.Cache != "":
		p.lone = n
	}
	root := newRoot(n.Pos)
	holder := root
	if parent != "" {
		holder = root.Ensure(parent, n.Pos)
	}
	holder.Children = append(holder.Children, n)
	return root
}

func (p *parser) rootOfValue(v *value) *schema.Node {
	if v == nil {
		return nil
	}
	if v.kind != mapping {
		p.errorf("wrong-shape", v.pos, "a configuration is a map, and this is %s", v.kind).
			WithHint("start with infinispan, cache-container or a cache, such as distributed-cache")
		return nil
	}
	fields := slices.DeleteFunc(slices.Clone(v.fields), func(f field) bool { return f.key == "$schema" || f.key == namespaceKey })
	if len(fields) == 0 {
		p.reportEmpty(v.pos.Source)
		return nil
	}
	root := newRoot(fields[0].pos)
	root.EndComments = v.endComments
	for _, f := range fields {
		p.rootField(root, f)
	}
	declareNamespace(root, v)
	if container := root.Find(containerPath); container != nil && len(fields) == 1 && len(container.Children) == 1 {
		if decl, _ := findRoot(kebab(fields[0].key), nil); decl != nil && decl.Cache != "" {
			p.lone = container.Children[0]
		}
	}
	return root
}

func (p *parser) rootField(root *schema.Node, f field) {
	language, name := schema.Language(), kebab(f.key)
	container := language.Child(containerPath)
	probe := &schema.Node{} // enough of the element to tell the two kinds of security apart
	for _, inner := range f.value.fields {
		probe.Ensure(strings.ReplaceAll(inner.key, ".", ""), f.pos)
	}
	decl, parent := findRoot(name, probe)
	switch {
	case keyedChild(container.Children, decl, f) != nil, name == "caches":
		p.field(root.Ensure(containerPath, f.pos), container, f)
	case decl == language:
		root.Pos, root.Comments, root.Namespace = f.pos, f.comments, ownNamespace(qualifier(f.key))
		p.content(root, language, f.value)
	case decl == nil:
		reportRoot(name, f.pos, &p.diags)
		p.hintAtCacheType(f)
	case parent == "":
		p.field(root, language, f)
	default:
		p.field(root.Ensure(parent, f.pos), language.Child(parent), f)
	}
}

// hintAtCacheType improves the last diagnostic if f is a cache's name over a misspelt type.
func (p *parser) hintAtCacheType(f field) {
	if len(f.value.fields) != 1 {
		return
	}
	inner := f.value.fields[0]
	if hint := schema.DidYouMean(inner.key, groupNames(schema.Language().Child(containerPath), "caches")); hint != "" {
		d := &p.diags[len(p.diags)-1]
		d.Code, d.Pos, d.Message, d.Hint = "unknown-element", inner.pos, Quote(inner.key)+" is not a type of cache", hint
	}
}
