package node

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// ParseCache reads a body that holds one cache or template, and nothing else.
// It can include no file, since the parser is given none. The cache gets
// the name that is given, whatever the body was copied from.
func ParseCache(source string, body []byte, format configparse.Format, name string) (*schema.Node, configparse.Diagnostics) {
	doc, diags := configparse.Parse(source, body, configparse.Options{Format: format, CacheName: name})
	if doc == nil {
		return nil, diags
	}
	caches := configparse.Caches(doc.Root)
	if len(caches) != 1 {
		if diags.Err() == nil {
			diags.Add(configparse.Error, "not-one-cache", doc.Root.Pos, "the body must declare one cache, and it declares %d", len(caches))
		}
		return nil, diags
	}
	container := doc.Root.Find("cache-container")
	for _, other := range slices.Concat(doc.Root.Children, container.Children) {
		if other != container && other != caches[0] {
			diags.Add(configparse.Error, "not-one-cache", other.Pos, "the body must declare only a cache, and it has %s too", other.Name)
		}
	}
	for _, a := range container.Attrs {
		if a.Name != "name" {
			diags.Add(configparse.Warning, "overridden", a.Pos, "the container's %s is ignored: only the cache is taken from the body", a.Name)
		}
	}
	cache := caches[0]
	cache.Name, cache.Decl = string(cache.Decl.Cache), container.Decl.Child(string(cache.Decl.Cache))
	cache.Put("name", schema.Attr{Value: name, Literal: true, Pos: cache.Pos})
	return cache, diags
}

// MakeTemplate turns what [ParseCache] returned into the declaration of a template.
func MakeTemplate(cache *schema.Node) {
	cache.Name = schema.Template(cache.Decl.Cache, "").Name
	cache.Decl = schema.Language().Child("cache-container").Child(cache.Name)
}

// DefineParsed is [Node.Define] for what [ParseCache] returned. It reports the problems of both at once.
func (n *Node) DefineParsed(ctx context.Context, r Request, decl *schema.Node, diags configparse.Diagnostics) (configparse.Diagnostics, error) {
	if decl == nil || diags.Err() != nil {
		if decl != nil {
			_, more := configparse.Evaluate(decl, configparse.Scope{Lenient: true})
			diags = append(diags, more...)
		}
		return nil, fmt.Errorf("%w: %w", ErrInvalid, diags.Sorted())
	}
	warnings, err := n.Define(ctx, r, decl)
	if err != nil {
		return nil, err
	}
	return append(diags, warnings...).Sorted(), nil
}
