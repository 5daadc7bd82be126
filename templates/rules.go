package templates

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// checker applies the rules across the settings of one merged definition.
type checker struct {
	*schema.Definition
	// all also has what was inherited from other types of cache. It does
	// nothing here, but Infinispan holds it to the rules.
	all      *schema.Node
	findings []finding
}

func checkRules(d *schema.Definition, merged *schema.Node) []finding {
	all := *merged
	all.Decl = schema.Language().Child("cache-container").Child(string(schema.Distributed))
	c := &checker{Definition: d, all: &all}
	c.memory()
	c.expiration()
	c.simpleCache()
	c.clustering()
	c.otherTypes()
	c.anchoredKeys()
	c.indexing()
	c.stores()
	c.backups()
	return c.findings
}

// fact is one thing that a definition says, which a rule may hold against it.
type fact struct {
	holds, unknown bool
	what, from     string
	pos            schema.Position
}

// setting returns the fact that the value at path below n passes a test. n may be nil.
func setting(n *schema.Node, path string, test func(schema.Value) bool) fact {
	if n == nil {
		return fact{}
	}
	v := n.Get(path)
	f := fact{holds: test(v), what: path}
	if v.Attr != nil {
		f.unknown, f.from, f.pos = v.Attr.Unknown, v.Attr.From, v.Attr.Pos
	}
	return f
}

func is(values ...string) func(schema.Value) bool {
	return func(v schema.Value) bool { return slices.Contains(values, v.Text) }
}

func positive(v schema.Value) bool { return v.Int() > 0 }

func on(n *schema.Node, path string) fact { return setting(n, path, schema.Value.Bool) }

// present returns the fact that n is not nil.
func present(n *schema.Node) fact {
	if n == nil {
		return fact{}
	}
	return fact{holds: true, what: n.Name, from: n.From, pos: n.Pos}
}

func not(f fact) fact {
	f.holds = !f.holds
	return f
}

func given(holds bool) fact { return fact{holds: holds} }

// rule is the wording of a combination that is forbidden.
type rule struct {
	code, problem, hint string
	warning, notice     bool
	incomplete          bool
}

// forbid records a finding if all the facts hold. It points at the first fact
// that the definition itself wrote, and shows the others, inherited or not.
func (c *checker) forbid(r rule, facts ...fact) {
	if slices.ContainsFunc(facts, func(f fact) bool { return !f.holds || f.unknown }) {
		return
	}
	facts = slices.DeleteFunc(slices.Clone(facts), func(f fact) bool { return f.pos.Line == 0 })
	d := configparse.Diagnostic{
		Severity: configparse.Error, Code: r.code, Hint: r.hint, Pos: c.Pos,
		Message: fmt.Sprintf("%s %s", configparse.Quote(c.Name), r.problem),
	}
	if r.warning {
		d.Severity = configparse.Warning
	} else if r.notice {
		d.Severity = configparse.Notice
	}
	if len(facts) > 0 {
		d.Pos = facts[max(slices.IndexFunc(facts, func(f fact) bool { return f.from == c.Name }), 0)].pos
	}
	for _, f := range facts {
		if f.from == c.Name {
			d.See(f.pos, f.what+" is set here")
		} else {
			d.See(f.pos, f.what+" is inherited from "+configparse.Quote(f.from))
		}
	}
	if !slices.ContainsFunc(facts, func(f fact) bool { return f.from == c.Name }) {
		d.See(c.Pos, configparse.Quote(c.Name)+" is declared here")
	}
	c.findings = append(c.findings, finding{d, r.incomplete})
}

func (c *checker) transactional() fact { return not(setting(c.Node, "transaction.mode", is("NONE"))) }
func (c *checker) async() fact         { return setting(c.Node, "mode", is("ASYNC")) }

func (c *checker) memory() {
	if c.Find("memory") == nil {
		return
	}
	count, size := setting(c.Node, "memory.max-count", positive), setting(c.Node, "memory.max-size", positive)
	whenFull := func(values ...string) fact { return setting(c.Node, "memory.when-full", is(values...)) }
	offHeap := setting(c.Node, "memory.storage", is("OFF_HEAP"))
	c.forbid(rule{code: "both-bounds", problem: "has both max-count and max-size",
		hint: "keep one; an heir drops an inherited limit by setting it to -1"}, size, count)
	c.forbid(rule{code: "eviction-without-bound", problem: "says what to do when full, but has no limit",
		hint: "add max-count or max-size, or remove when-full", incomplete: true},
		whenFull("REMOVE", "EXCEPTION"), not(count), not(size), setting(c.Node, "memory.eviction-container", is("")))
	c.forbid(rule{code: "bound-not-enforced", problem: "has a limit that nothing enforces, since when-full is MANUAL",
		hint: "set when-full to REMOVE, or remove the limit; Infinispan 16 evicts at the limit regardless", warning: true}, whenFull("MANUAL"), given(isBounded(c.Definition)))
	c.forbid(rule{code: "exception-without-xa", problem: "refuses writes when full, which takes two-phase transactions",
		hint: "set transaction.mode to NON_DURABLE_XA or FULL_XA, or when-full to REMOVE", incomplete: true},
		whenFull("EXCEPTION"), not(setting(c.Node, "transaction.mode", is("NON_DURABLE_XA", "FULL_XA"))))
	c.forbid(rule{code: "exception-with-l1", problem: "refuses writes when full, which cannot go with an L1 cache"},
		whenFull("EXCEPTION"), setting(c.Node, "l1-lifespan", positive))
	c.forbid(rule{code: "groups-off-heap", problem: "places keys by group, which cannot go with OFF_HEAP storage"},
		offHeap, on(c.all, "groups.enabled"))

	isObject := func(v schema.Value) bool {
		if _, class, typed := strings.Cut(v.Text, "; type="); typed {
			return !strings.HasPrefix(class, "ByteArray")
		}
		return v.Text == "" || strings.HasPrefix(v.Text, "application/x-java-object")
	}
	objects := setting(c.Node, "encoding.key.media-type", isObject)
	if !objects.holds {
		objects = setting(c.Node, "encoding.value.media-type", isObject)
	}
	c.forbid(rule{code: "max-size-without-encoding", problem: "has a max-size, which needs a binary encoding of keys and values",
		hint: "set encoding.media-type, such as to application/octet-stream, or use max-count", incomplete: true},
		size, objects, not(offHeap))
}

func (c *checker) expiration() {
	if c.Find("expiration") == nil {
		return
	}
	lifespan := setting(c.Node, "expiration.lifespan", positive)
	maxIdle := setting(c.Node, "expiration.max-idle", func(v schema.Value) bool { return v.Int() >= c.Get("expiration.lifespan").Int() })
	c.forbid(rule{code: "max-idle-not-below-lifespan", problem: "has a max-idle that is not below its lifespan, and so never applies",
		hint: "lower max-idle, or remove it"}, maxIdle, lifespan)
	for _, path := range []string{"expiration.lifespan", "expiration.max-idle"} {
		c.forbid(rule{code: "expires-at-once", problem: "has an " + path + " of 0, so its entries expire at once", hint: "write -1 for never", warning: true},
			setting(c.Node, path, is("0")))
	}
	c.forbid(rule{code: "sync-touch-in-async", problem: "is ASYNC, so its touch cannot be SYNC", hint: "remove touch"},
		setting(c.Node, "expiration.touch", setTo("SYNC")), c.async())
}

func (c *checker) simpleCache() {
	simple := on(c.Node, "simple-cache")
	if !simple.holds {
		return
	}
	conflict := func(what string, f fact) {
		c.forbid(rule{code: "simple-cache-conflict", problem: "is a simple cache, which cannot " + what, hint: "remove simple-cache"}, simple, f)
	}
	conflict("be clustered", given(c.Type != schema.Local))
	conflict("have transactions", c.transactional())
	conflict("have an index", on(c.Node, "indexing.enabled"))
	if stores := c.Find("persistence"); stores != nil && len(stores.Children) > 0 {
		conflict("have a store", present(stores.Children[0]))
	}
}

func (c *checker) clustering() {
	c.forbid(rule{code: "invalid-value", problem: "cannot trace security, which only the container does"},
		setting(c.Node, "tracing.categories", func(v schema.Value) bool { return slices.Contains(v.List(), "security") }))
	scattered, invalidation := given(c.Type == schema.Scattered), given(c.Type == schema.Invalidation)
	guarded := not(setting(c.Node, "partition-handling.when-split", is("ALLOW_READ_WRITES")))
	c.forbid(rule{code: "async-transactions", problem: "has transactions, so it cannot be ASYNC", hint: "set mode to SYNC"},
		c.transactional(), c.async(), not(scattered))
	c.forbid(rule{code: "scattered-conflict", problem: "is scattered, so it cannot have transactions", hint: "make it a distributed-cache"},
		c.transactional(), scattered)
	c.forbid(rule{code: "scattered-conflict", problem: "is scattered, so it cannot be ASYNC", hint: "set mode to SYNC"}, c.async(), scattered)
	c.forbid(rule{code: "split-with-one-owner", problem: "has one owner, so any split would make it unavailable",
		hint: "raise owners, or set when-split to ALLOW_READ_WRITES"}, guarded, setting(c.all, "owners", is("1")))
	c.forbid(rule{code: "invalidation-conflict", problem: "is an invalidation cache, which has no partition handling", hint: "remove when-split"},
		guarded, invalidation)
	c.forbid(rule{code: "invalidation-conflict", problem: "is an invalidation cache, which cannot have an index"},
		on(c.Node, "indexing.enabled"), invalidation)
	c.forbid(rule{code: "transfer-timeout-too-short", problem: "has a state-transfer timeout below its remote-timeout", hint: "raise the first, or lower the second"},
		setting(c.all, "state-transfer.timeout", func(v schema.Value) bool { return v.Int() < c.all.Get("remote-timeout").Int() }),
		setting(c.all, "remote-timeout", func(schema.Value) bool { return true }))
}

// setTo tests for a value that was written, and is not merely the default.
func setTo(text string) func(schema.Value) bool {
	return func(v schema.Value) bool { return v.Written() && v.Text == text }
}

func (c *checker) otherTypes() {
	if c.Parent == nil || c.Type == schema.Distributed {
		return
	}
	conflict := func(what string, facts ...fact) {
		c.forbid(rule{code: "inherited-from-other-type", problem: "is a " + string(c.Type) + ", which cannot " + what,
			hint: "inherit from a template of its own type"}, facts...)
	}
	conflict("have an L1 cache", setting(c.all, "l1-lifespan", positive))
	conflict("transfer state", setting(c.all, "state-transfer.enabled", setTo("true")), given(c.Type == schema.Invalidation))
	conflict("wait for a transfer of state", setting(c.all, "state-transfer.await-initial-transfer", setTo("true")),
		given(c.Decl.Child("state-transfer") == nil))
}

func (c *checker) anchoredKeys() {
	anchored := present(c.Find("anchored-keys"))
	if !anchored.holds {
		return
	}
	conflict := func(what string, f fact) {
		c.forbid(rule{code: "anchored-keys-conflict", problem: "has anchored keys, so it " + what}, f, anchored)
	}
	conflict("must be a replicated-cache", given(c.Type != schema.Replicated))
	conflict("cannot have transactions", c.transactional())
	conflict("needs state transfer", not(on(c.Node, "state-transfer.enabled")))
	conflict("cannot wait for a transfer of state", setting(c.Node, "state-transfer.await-initial-transfer", setTo("true")))
	conflict("must allow reads and writes in a split", not(setting(c.Node, "partition-handling.when-split", is("ALLOW_READ_WRITES"))))
	conflict("must merge by PREFERRED_NON_NULL", setting(c.Node, "partition-handling.merge-policy", func(v schema.Value) bool {
		return v.Written() && !strings.EqualFold(v.Text, "PREFERRED_NON_NULL")
	}))
}

func (c *checker) indexing() {
	if c.Find("indexing") == nil {
		return
	}
	enabled, entities := on(c.Node, "indexing.enabled"), present(c.Find("indexing.indexed-entities.indexed-entity"))
	c.forbid(rule{code: "index-without-entities", problem: "has an index, but no type to put in it", hint: "list the types in indexed-entities", warning: true},
		enabled, not(entities), given(!c.Template))
	c.forbid(rule{code: "entities-without-index", problem: "lists indexed entities, but its index is off", hint: "set indexing.enabled to true"},
		not(enabled), entities)
}
