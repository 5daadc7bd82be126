package legacy

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// synchronyAttr holds the SYNC or ASYNC that a <clustering> comes to. XML cannot spell it.
const synchronyAttr = "#synchrony"

// mode is a cache type with its old spellings, the full one first.
type mode struct {
	cache     schema.CacheType
	spellings []string
}

var modes = []mode{
	{schema.Local, []string{"local", "l"}},
	{schema.Replicated, []string{"replication", "replicated", "repl", "r"}},
	{schema.Distributed, []string{"distribution", "distributed", "dist", "d"}},
	{schema.Invalidation, []string{"invalidation", "invl", "i"}},
}

// settleMode turns mode into the name of a cache type. Mode and synchrony were
// one setting, so a <clustering> that gives either inherits neither.
func settleMode(t *translator, old *schema.Node) {
	sync, async := old.Find("sync"), old.Find("async")
	if sync != nil && async != nil {
		t.fail("conflicting-elements", async.Pos, "clustering has both sync and async", "remove one of them")
	}
	switch written := old.Attr("mode"); {
	case written != nil:
		written.Value = string(t.cacheTypeOf(old, written))
	case sync != nil || async != nil:
		imply(old, "mode", string(schema.Distributed), old.Pos)
	default:
		return
	}
	if async != nil {
		imply(old, synchronyAttr, "ASYNC", async.Pos)
	}
	imply(old, synchronyAttr, "SYNC", old.Pos)
}

// cacheTypeOf goes by the first letter, as Infinispan did. After an error it
// gives the type that has every setting, so that none is reported as well.
func (t *translator) cacheTypeOf(old *schema.Node, a *schema.Attr) schema.CacheType {
	const hint = "write local, replication, distribution or invalidation, and add <async/> for asynchronous writes"
	if !t.choose(old, a, schema.Type{Kind: schema.KindString}) {
		return schema.Distributed
	}
	word := strings.ToLower(strings.TrimSpace(a.Value))
	for _, m := range modes {
		if full := m.spellings[0]; strings.HasPrefix(word, full[:1]) {
			if !slices.Contains(m.spellings, word) {
				t.warn("deprecated", a.Pos, "the mode "+t.Quote(a.Value)+" is read by its first letter alone, as "+full, hint)
			}
			return m.cache
		}
	}
	t.fail("invalid-value", a.Pos, "the value "+t.Quote(a.Value)+" of mode is not a cache mode", hint)
	return schema.Distributed
}

func cacheType(old *schema.Node) schema.CacheType {
	if a := attrAt(old, "clustering.mode"); a != nil {
		return schema.CacheType(a.Value)
	}
	return schema.Local
}

func (t *translator) synchrony(old, out *schema.Node) {
	a := attrAt(old, "clustering."+synchronyAttr)
	if a == nil || cacheType(old) == schema.Local {
		return
	}
	out.Put("mode", *a)
	if tx := attrAt(out, "transaction.mode"); a.Value == "ASYNC" && tx != nil && tx.Value != "NONE" {
		t.lose("async in a cache with transactions", "such a cache is always SYNC", a.Pos)
		out.Attr("mode").Value = "SYNC"
	}
}

// l1 replaces the old switch with a lifespan, which is today's switch.
func (t *translator) l1(old, out *schema.Node) {
	const tenMinutes = "600000"
	switch enabled := attrAt(old, "clustering.l1.enabled"); {
	case is(enabled, "true"):
		imply(out, "l1-lifespan", tenMinutes, enabled.Pos)
	case enabled == nil && t.before52() && cacheType(old) == schema.Distributed:
		imply(out, "l1-lifespan", tenMinutes, attrAt(old, "clustering.mode").Pos)
	default:
		out.Unset("l1-lifespan")
		out.Unset("l1-cleanup-interval")
	}
}
