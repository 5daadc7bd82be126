package legacy

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// subsystem rewrites, in place, the <subsystem> of a version 6 server. Today's
// language grew out of it, so the binder reads most of it as it is.
func (t *translator) subsystem(root *schema.Node) {
	own := root.Namespace
	walk(root, func(n *schema.Node) {
		if n.Namespace == own {
			n.Namespace = ""
		}
	})
	t.drop(root, "default-cache-container", "a file has one container")
	root.Name = schema.Language().Name
	for i, container := range slices.Collect(root.All("cache-container")) {
		if i > 0 {
			t.fail("conflicting-elements", container.Pos, "the subsystem has more than one cache-container", "put each in a file of its own")
		}
		imply(container, "statistics", "true", container.Pos)
		for _, c := range container.Children {
			if c.Name == "transport" {
				t.drop(c, "strict-peer-to-peer", "a node never needs to run every cache")
			} else if strings.HasSuffix(c.Name, "-cache") {
				t.serverCache(c)
			}
		}
	}
}

// takeFlag removes a boolean on which the translation depends, and returns it if it is valid.
func (t *translator) takeFlag(n *schema.Node, name string) *schema.Attr {
	if n.Attr(name) == nil {
		return nil
	}
	a := *n.Attr(name)
	n.Unset(name)
	if !t.choose(n, &a, schema.Type{Kind: schema.KindBool}) {
		return nil
	}
	return &a
}

func (t *translator) serverCache(cache *schema.Node) {
	imply(cache, "statistics", "true", cache.Pos)
	if batching := t.takeFlag(cache, "batching"); is(batching, "true") {
		if mode := attrAt(cache, "transaction.mode"); mode == nil || mode.Value == "NONE" {
			cache.Put("transaction.mode", schema.Attr{Value: "BATCH", Pos: batching.Pos})
		} else {
			t.lose("batching", "a cache has either batches or a transaction manager", batching.Pos)
		}
	}
	var stores []*schema.Node
	cache.Children = slices.DeleteFunc(cache.Children, func(c *schema.Node) bool {
		isStore := strings.HasSuffix(c.Name, "store") || c.Name == "cluster-loader"
		if isStore {
			stores = append(stores, c)
		}
		return isStore
	})
	if len(stores) == 0 {
		return
	}
	persistence := cache.Ensure("persistence", stores[0].Pos)
	persistence.Children = append(persistence.Children, stores...)
	for _, store := range stores {
		if t.retire(store); store.Namespace == "" && store.Name != "cluster-loader" {
			serverStore(store, persistence)
		}
	}
}

// serverStore spells out that a server's store passivated, and was purged, unless it said otherwise.
func serverStore(store, persistence *schema.Node) {
	imply(store, "purge", "true", store.Pos)
	imply(persistence, "passivation", "true", store.Pos)
	if passivation := store.Attr("passivation"); passivation != nil {
		persistence.Put("passivation", *passivation)
		store.Unset("passivation")
	}
	if source := store.Attr("datasource"); source != nil {
		store.Put("data-source.jndi-url", *source)
		store.Unset("datasource")
	}
}
