package backing

import (
	"slices"

	"github.com/gridform/gridform/schema"
)

// Traits are what a store is to its cache. They never change.
type Traits struct {
	// Name is its element's.
	Name          string
	Reads, Writes bool
	// Shared stores are the same for every node, so only a key's primary writes to them, and their entries are never moved.
	Shared bool
	// Bare is set if it is a persistence.Bare.
	Bare bool
	// Transactional stores are given each transaction's writes at once, and must be a persistence.Transactor.
	Transactional bool
}

// TraitsOf reads a store's element.
func TraitsOf(e *schema.Node) Traits {
	t := Traits{Name: e.Name, Reads: !e.Get("write-only").Bool(), Writes: !e.Get("read-only").Bool() && e.Name != "cluster-loader"}
	// Taking these for a node's own would delete an application's rows whenever a segment moved away.
	others := slices.Contains([]string{"table-jdbc-store", "query-jdbc-store", "remote-store"}, e.Name)
	t.Shared = e.Get("shared").Bool() || others || !t.Writes
	t.Transactional = t.Writes && e.Get("transactional").Bool()
	return t
}

// IsOwn reports whether the store is part of what its node holds.
func (t Traits) IsOwn() bool { return !t.Shared && t.Reads }

// TuningOf reads a store's element, and that of its cache's persistence.
func TuningOf(e, persistence *schema.Node) Tuning {
	const throughLimit = 4096 // evictions and copies, which nobody waits for one by one
	t := Tuning{Batch: int(e.Get("max-batch-size").Int()), Limit: throughLimit, Check: persistence.Get("availability-interval").Duration()}
	if t.Batch <= 0 {
		t.Batch = throughLimit
	}
	if behind := e.Find("write-behind"); behind != nil {
		t.Behind, t.Silent, t.Limit = true, behind.Get("fail-silently").Bool(), max(int(behind.Get("modification-queue-size").Int()), 1)
	}
	t.Answered = t.Behind || persistence.Get("passivation").Bool()
	return t
}

// ElementsOf returns the elements of a cache's stores.
func ElementsOf(def *schema.Definition) []*schema.Node {
	persistence := def.Find("persistence")
	if persistence == nil {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(persistence.Children), func(e *schema.Node) bool { return e.Decl.Attribute("shared") == nil })
}

// IsDurable reports whether a cache's entries outlast a node's run on that node.
func IsDurable(def *schema.Definition) bool {
	return slices.ContainsFunc(ElementsOf(def), func(e *schema.Node) bool { return TraitsOf(e).IsOwn() && !e.Get("purge").Bool() })
}
