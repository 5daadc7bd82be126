package legacy

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// This file has the parts of stores that take more than a rule.

const connectionFactory = "connectionFactoryClass"

// settleStores gives each store that is named by a known class the element of its own.
func settleStores(t *translator, old *schema.Node) {
	for _, store := range old.Children {
		t.retire(store)
		class, known := storeClasses[strings.TrimSpace(store.Text("class"))]
		if known && (store.Name == "loader" || store.Name == "store") {
			store.Name = class.element
			store.Unset("class")
			liftProperties(store, class.paths)
			t.settleConnection(store)
		}
	}
}

// retire marks a store that has no successor as another module's.
func (t *translator) retire(store *schema.Node) {
	if slices.Contains(retiredStores, store.Name) {
		t.lose(store.Name, "it has no successor, so it stays as written and a server refuses the cache", store.Pos)
		setNamespace(store, retiredNamespace)
	}
}

func (t *translator) settleConnection(store *schema.Node) {
	factory := store.Attr(connectionFactory)
	if factory == nil {
		return
	}
	pool := store.Find("connectionPool")
	switch strings.TrimPrefix(strings.TrimSpace(factory.Value), "org.infinispan.loaders.jdbc.connectionfactory.") {
	case "PooledConnectionFactory":
	case "SimpleConnectionFactory":
		if pool != nil {
			pool.Name = "simpleConnection"
		}
	case "ManagedConnectionFactory":
		if pool != nil {
			t.lose("a property of the connection", "the data source makes the connections", pool.Pos)
			take(store, pool.Name)
		}
	default:
		t.lose(connectionFactory, whyClass, factory.Pos)
	}
	store.Unset(connectionFactory)
}

// shareAmongStores hands down what <loaders> says for all of its stores.
func shareAmongStores(t *translator, old, out *schema.Node) {
	preload, shared := old.Attr("preload"), old.Attr("shared")
	preloading := false
	for _, store := range out.Children {
		if store.Name == "cluster-loader" {
			continue // it has nothing to preload or to share
		}
		if shared != nil && store.Attr("shared") == nil {
			store.Put("shared", *shared)
		}
		switch {
		case preload == nil || store.Attr("preload") != nil:
		case !preloading:
			store.Put("preload", *preload)
			preloading = true
		case !strings.EqualFold(preload.Value, "false"):
			t.lose("preload of any store but the first", "only one store can preload", preload.Pos)
		}
	}
}
