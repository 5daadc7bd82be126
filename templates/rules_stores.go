package templates

import (
	"strings"

	"github.com/gridform/gridform/schema"
)

func (c *checker) stores() {
	persistence := c.Find("persistence")
	if persistence == nil {
		return
	}
	var preloading fact
	for _, store := range persistence.Children {
		if store.Decl.Attribute("shared") == nil {
			continue // another module's, whose settings are not declared
		}
		c.store(store, on(persistence, "passivation"))
		c.storeOfItsKind(store)
		preload := on(store, "preload")
		c.forbid(rule{code: "several-preloads", problem: "preloads from more than one store", hint: "keep preload on one"}, preload, preloading)
		if preload.holds {
			preloading = preload
		}
	}
}

func (c *checker) store(store *schema.Node, passivation fact) {
	shared, purge, preload := on(store, "shared"), on(store, "purge"), on(store, "preload")
	readOnly, writeOnly, transactional := on(store, "read-only"), on(store, "write-only"), on(store, "transactional")
	lenient := false
	conflict := func(problem, hint string, facts ...fact) {
		c.forbid(rule{code: "store-conflict", problem: problem, hint: hint, warning: lenient}, facts...)
	}
	c.forbid(rule{code: "passivation-shared-store", problem: "has passivation and a shared store, where one node would remove what another needs",
		hint: "turn off one of them"}, shared, passivation)
	conflict("would purge a shared store each time a node starts", "remove purge", purge, shared)
	conflict("is clustered, so its transactional store must be shared", "set shared", transactional, not(shared), given(c.Type != schema.Local))
	conflict("cannot write behind to a transactional store", "remove write-behind", present(store.Find("write-behind")), transactional)

	// Infinispan lets these pass on a remote store, and files rely on that.
	lenient = store.Name == "remote-store"
	conflict("is local, so its store cannot be shared", "remove shared", shared, given(c.Type == schema.Local))
	conflict("would preload a store that it has just purged", "remove one of them", preload, purge)
	conflict("has a store that is both read-only and write-only", "remove one of them", writeOnly, readOnly)
	conflict("cannot purge a read-only store", "remove one of them", purge, readOnly)
	conflict("cannot passivate to a read-only store", "remove one of them", readOnly, passivation)
	conflict("has a store that is both read-only and shared", "remove one of them", shared, readOnly)
	conflict("cannot preload a write-only store", "remove one of them", preload, writeOnly)
	conflict("has a transactional store, but no transactions", "set transaction.mode", transactional, not(c.transactional()))
	conflict("cannot passivate to a transactional store", "remove one of them", transactional, passivation)
}

func (c *checker) storeOfItsKind(store *schema.Node) {
	conflict := func(problem, hint string, facts ...fact) {
		c.forbid(rule{code: "store-conflict", problem: problem, hint: hint}, facts...)
	}
	switch store.Name {
	case "file-store":
		conflict("has a compaction-threshold that is not a share", "give a number above 0, and at most 1",
			setting(store, "compaction-threshold", func(v schema.Value) bool { return v.Float() <= 0 || v.Float() > 1 }))
		conflict("has a min-node-size above its max-node-size", "lower the first, or raise the second",
			setting(store, "index.min-node-size", func(v schema.Value) bool { return v.Int() > store.Get("index.max-node-size").Int() }),
			setting(store, "index.max-node-size", positive))
	case "remote-store":
		conflict("places keys by group, so its remote store cannot be segmented", `set segmented="false"`,
			present(store), on(store, "segmented"), on(c.all, "groups.enabled"))
	case "table-jdbc-store", "query-jdbc-store":
		conflict("has an SQL store, which cannot be segmented", "remove segmented", setting(store, "segmented", setTo("true")))
		c.database(store)
	case "string-keyed-jdbc-store":
		c.database(store)
		url := store.Find("connection-pool").Text("connection-url") + store.Find("simple-connection").Text("connection-url")
		local := strings.HasPrefix(url, "jdbc:h2:") || strings.HasPrefix(url, "jdbc:sqlite:")
		c.forbid(rule{code: "unshared-database", problem: "has a database store that is not shared, so nodes that reach the same table would delete each other's rows",
			hint: `set shared="true", or shared="false" if each node has a table of its own`, warning: true},
			present(store), given(c.Type != schema.Local && !local && !store.Get("shared").Written() && !store.Get("read-only").Bool()))
	}
}

// database warns of what a JDBC store needs to start. The manuals' examples each show only a part, so it is no error.
func (c *checker) database(store *schema.Node) {
	var missing []string
	need := func(paths ...string) {
		for _, path := range paths {
			if store.Get(path).Attr == nil {
				missing = append(missing, path)
			}
		}
	}
	switch pool := store.Find("connection-pool"); {
	case pool != nil && pool.Attr("properties-file") == nil:
		need("connection-pool.connection-url")
	case store.Find("simple-connection") != nil:
		need("simple-connection.connection-url")
	case store.Find("data-source") != nil:
		need("data-source.jndi-url")
	case pool == nil && store.Find("cdi-data-source") == nil:
		missing = append(missing, "a connection")
	}
	switch store.Name {
	case "string-keyed-jdbc-store":
		need("string-keyed-table.prefix")
		for _, column := range []string{"id", "data", "timestamp", "segment"} {
			if path := "string-keyed-table." + column + "-column"; column != "segment" || store.Get("segmented").Bool() {
				need(path+".name", path+".type")
			}
		}
	case "table-jdbc-store":
		need("table-name")
	default:
		need("key-columns", "queries.size", "queries.select-single", "queries.select-all")
		if !store.Get("read-only").Bool() {
			need("queries.upsert", "queries.delete-single", "queries.delete-all")
		}
	}
	if store.Find("schema").Text("embedded-key") == "true" {
		need("schema.message-name")
	}
	c.forbid(rule{code: "store-incomplete", problem: "has a " + store.Name + " that cannot start without " + strings.Join(missing, ", "), warning: true},
		present(store), given(missing != nil))
}

func (c *checker) backups() {
	conflict := func(problem, hint string, facts ...fact) {
		c.forbid(rule{code: "backup-conflict", problem: problem, hint: hint}, facts...)
	}
	for backup := range c.Find("backups").All("backup") {
		async := setting(backup, "strategy", is("ASYNC"))
		conflict("is local, so it cannot have backups", "make it a clustered cache", present(backup), given(c.Type == schema.Local))
		conflict("has a CUSTOM failure policy with no class", "set failure-policy-class",
			setting(backup, "failure-policy", is("CUSTOM")), setting(backup, "failure-policy-class", is("")))
		conflict("has a failure-policy-class, but its failure policy is not CUSTOM", "set failure-policy to CUSTOM, or remove the class",
			not(setting(backup, "failure-policy-class", is(""))), not(setting(backup, "failure-policy", is("CUSTOM"))))
		conflict("has an ASYNC backup, whose failure no write can learn of", "set strategy to SYNC, or failure-policy to WARN or IGNORE",
			setting(backup, "failure-policy", is("FAIL", "CUSTOM")), async)
		conflict("has an ASYNC backup, which cannot commit in two phases", "set strategy to SYNC", on(backup, "two-phase-commit"), async)
		conflict("has a SYNC backup, whose state transfer cannot be AUTO", "set its mode to MANUAL",
			setting(backup, "state-transfer.mode", is("AUTO")), not(async))
	}
	if backupFor := c.Find("backup-for"); backupFor != nil {
		cache, site := setting(backupFor, "remote-cache", is("")), setting(backupFor, "remote-site", is(""))
		conflict("has a backup-for that lacks remote-cache or remote-site", "give both", present(backupFor), given(cache.holds != site.holds))
		conflict("is local, so it cannot be a backup", "make it a clustered cache", not(cache), not(site), given(c.Type == schema.Local))
	}
}
