package configparse

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// The Infinispan operator declares each cache in a Kubernetes resource of kind
// Cache, whose spec.template is a configuration in any format.

// at returns the value at a path of keys below v, or one that is null.
func (v *value) at(keys ...string) *value {
	for _, key := range keys {
		i := slices.IndexFunc(v.fields, func(f field) bool { return f.key == key })
		if i < 0 {
			return &value{kind: null, pos: v.pos}
		}
		v = v.fields[i].value
	}
	return v
}

func isResource(v *value) bool {
	return v.at("apiVersion").kind == scalar && v.at("kind").kind == scalar
}

// cacheResources returns the Cache resources among docs, and within lists of resources.
func cacheResources(docs []*value) []*value {
	var found []*value
	for _, doc := range docs {
		switch kind := doc.at("kind").text; {
		case kind == "Cache" && strings.HasPrefix(doc.at("apiVersion").text, "infinispan.org/"):
			found = append(found, doc)
		case strings.HasSuffix(kind, "List"):
			found = append(found, cacheResources(doc.at("items").items)...)
		}
	}
	return found
}

func (p *parser) rootOfResources(docs []*value) *schema.Node {
	root := newRoot(docs[0].pos)
	for _, doc := range docs {
		if !isResource(doc) {
			p.errorf("several-documents", doc.pos, "this document is not a Kubernetes resource, and others in the file are").
				WithHint("give it apiVersion and kind, or a file of its own")
		}
	}
	resources := cacheResources(docs)
	if len(resources) == 0 {
		p.diags.Add(Warning, "no-cache-resource", root.Pos, "none of these Kubernetes resources is an Infinispan Cache, so nothing is read from them")
	}
	clusters := map[string]string{} // by the name of a cache
	for _, r := range resources {
		named := r.at("spec", "name")
		if named.text == "" {
			named = r.at("metadata", "name")
		}
		// Two sites' resources rightly share a name.
		name, cluster := named.text, strings.TrimPrefix(r.at("metadata", "namespace").text+"/"+r.at("spec", "clusterName").text, "/")
		if clusters[name] = cmp.Or(clusters[name], cluster); clusters[name] != cluster {
			name = cluster + "/" + name
		}
		if cache := p.cacheOfResource(r.at("spec")); cache != nil {
			cache.Put("name", schema.Attr{Value: name, Pos: named.pos, Literal: true})
			container := root.Ensure(containerPath, root.Pos)
			container.Children = append(container.Children, cache)
		}
	}
	return root
}

func (p *parser) cacheOfResource(spec *value) *schema.Node {
	template, templateName := spec.at("template"), spec.at("templateName")
	switch {
	case template.kind != null && templateName.text != "":
		p.errorf("conflicting-elements", templateName.pos, "the resource has both template and templateName").WithHint("remove one of them")
		return nil
	case template.kind == null:
		p.diags.Add(Notice, "not-checked", templateName.pos, "the resource has no template, so its cache's settings are the server's, and are not checked")
		return nil
	case template.kind != scalar:
		p.errorf("wrong-shape", template.pos, "template is text, and this is %s", template.kind).WithHint("write template: | and indent the configuration below it")
		return nil
	}
	// The operator sends the text to the server, so it can include no file.
	inner := &parser{embedded: true, items: p.items, bytes: p.bytes}
	src := &schema.Source{Name: template.pos.File(), Text: newlines.Replace(template.text)}
	root := inner.read(src)
	outer := newEmbedding(src, template.pos)
	p.items, p.bytes, p.diags = inner.items, inner.bytes, append(p.diags, outer.diagnostics(inner.diags)...)
	if root == nil {
		return nil
	}
	outer.node(root)
	container := root.Find(containerPath)
	if len(root.Children) != 1 || container == nil || len(container.Children) != 1 {
		if inner.diags.Err() == nil {
			p.errorf("not-one-cache", root.Pos, "a template must declare one cache, and nothing else")
		}
		return nil
	}
	cache := container.Children[0]
	if decl := schema.Language().Child(containerPath).Child(cache.Name); decl != nil && decl.Cache == "" {
		p.errorf("not-one-cache", cache.Pos, "a template must declare a cache, and this is %s", cache.Name)
		return nil
	}
	cache.Namespace = cmp.Or(cache.Namespace, container.Namespace, root.Namespace)
	return cache
}
