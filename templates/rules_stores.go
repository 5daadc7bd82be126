package templates

import "github.com/gridform/gridform/schema"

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
	conflict := func(problem, hint string, facts ...fact) {
		c.forbid(rule{code: "store-conflict", problem: problem, hint: hint}, facts...)
	}
	c.forbid(rule{code: "passivation-shared-store", problem: "has passivation and a shared store, where one node would remove what another needs",
		hint: "turn off one of them"}, shared, passivation)
	conflict("would purge a shared store each time a node starts", "remove purge", purge, shared)
	conflict("is local, so its store cannot be shared", "remove shared", shared, given(c.Type == schema.Local))
	conflict("would preload a store that it has just purged", "remove one of them", preload, purge)
	conflict("has a store that is both read-only and write-only", "remove one of them", writeOnly, readOnly)
	conflict("cannot purge a read-only store", "remove one of them", purge, readOnly)
	conflict("cannot passivate to a read-only store", "remove one of them", readOnly, passivation)
	conflict("has a store that is both read-only and shared", "remove one of them", shared, readOnly)
	conflict("cannot preload a write-only store", "remove one of them", preload, writeOnly)
	conflict("has a transactional store, but no transactions", "set transaction.mode", transactional, not(c.transactional()))
	conflict("is clustered, so its transactional store must be shared", "set shared", transactional, not(shared), given(c.Type != schema.Local))
	conflict("cannot write behind to a transactional store", "remove write-behind", present(store.Find("write-behind")), transactional)
	conflict("cannot passivate to a transactional store", "remove one of them", transactional, passivation)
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
		conflict("has an ASYNC backup, whose failure no write can learn of", "set strategy to SYNC, or failure-policy to WARN or IGNORE",
			setting(backup, "failure-policy", is("FAIL", "CUSTOM")), async)
		conflict("has an ASYNC backup, which cannot commit in two phases", "set strategy to SYNC", on(backup, "two-phase-commit"), async)
		conflict("has a SYNC backup, whose state transfer cannot be AUTO", "set its mode to MANUAL",
			setting(backup, "state-transfer.mode", is("AUTO")), not(async))
	}
	if backupFor := c.Find("backup-for"); backupFor != nil {
		cache, site := setting(backupFor, "remote-cache", is("")), setting(backupFor, "remote-site", is(""))
		conflict("has a backup-for that lacks remote-cache or remote-site", "give both", present(backupFor), given(cache.holds != site.holds))
	}
}
