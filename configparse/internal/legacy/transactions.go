package legacy

import "github.com/gridform/gridform/schema"

// settleTransactional lets a transaction manager imply transactions, as it did.
func settleTransactional(_ *translator, old *schema.Node) {
	if lookup := old.Attr("transactionManagerLookupClass"); lookup != nil {
		imply(old, "transactionMode", "TRANSACTIONAL", lookup.Pos)
	}
}

// transactions derives today's one mode from the four old switches.
func (t *translator) transactions(old, out *schema.Node) {
	if eager := attrAt(old, "transaction.useEagerLocking"); is(eager, "true") {
		out.Put("transaction.locking", schema.Attr{Value: "PESSIMISTIC", Pos: eager.Pos})
	}
	written, batching := attrAt(old, "transaction.transactionMode"), attrAt(old, "invocationBatching.enabled")
	var mode schema.Attr
	switch batches := is(batching, "true"); {
	case is(written, "NON_TRANSACTIONAL"):
		if batches {
			t.fail("conflicting-elements", batching.Pos, "invocationBatching needs transactions, and the cache is NON_TRANSACTIONAL",
				"set transactionMode to TRANSACTIONAL")
		}
		imply(out, "transaction.mode", "NONE", written.Pos)
		return
	case batches && attrAt(old, "transaction.transactionManagerLookupClass") == nil:
		mode = schema.Attr{Value: "BATCH", Pos: batching.Pos}
	case written != nil:
		if batches {
			t.lose("invocationBatching", "a cache has either batches or a transaction manager", batching.Pos)
		}
		mode = schema.Attr{Value: t.enlistment(old), Pos: written.Pos}
	default:
		return
	}
	out.Put("transaction.mode", mode)
	imply(out, "locking.isolation", "READ_COMMITTED", mode.Pos) // the old default
}

// enlistment returns the mode of a cache that has a transaction manager.
func (t *translator) enlistment(old *schema.Node) string {
	on := func(path string) bool {
		a := attrAt(old, path)
		return is(a, "true") || a == nil && !t.before52()
	}
	switch {
	case on("transaction.useSynchronization"):
		return "NON_XA"
	case on("transaction.recovery.enabled"):
		return "FULL_XA"
	}
	return "NON_DURABLE_XA"
}
