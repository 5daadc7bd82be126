package node

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/lock"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// The internal caches hold the counters and the locks. Each runs only while it has any, and no client can reach its entries.
const (
	countersCache           = templates.InternalPrefix + "counters"
	persistentCountersCache = templates.InternalPrefix + "persistent-counters"
	locksCache              = templates.InternalPrefix + "locks"

	internalSegments = 64
)

func internalNames() []string { return []string{countersCache, persistentCountersCache, locksCache} }

func cacheOf(c *raftmeta.Counter) string {
	if c.Persistent {
		return persistentCountersCache
	}
	return countersCache
}

// internalCache has either counters or locks, or neither if it failed to start.
type internalCache struct {
	*Cache
	counters *counter.Store
	locks    *lock.Table
	settings internalSettings
}

// internalSettings are what the container says of an internal cache.
type internalSettings struct {
	owners    int64
	available bool
}

func internalSettingsOf(container *schema.Node, name string) internalSettings {
	element := "counters"
	if name == locksCache {
		element = "clustered-locks"
	}
	s := internalSettings{container.Get(element + ".num-owners").Int(), container.Get(element+".reliability").Text == "AVAILABLE"}
	if s.owners < 0 {
		s.owners = math.MaxInt32 // and not a replicated cache, whose reads are not linearizable
	}
	return s
}

func (s internalSettings) definition(name string) *schema.Definition {
	opts := []schema.Option{schema.Owners.Is(s.owners), schema.Segments.Is(internalSegments), schema.ExpirationInterval.Is(-1)}
	if !s.available {
		opts = append(opts, schema.Set("partition-handling.when-split", "DENY_READ_WRITES"))
	}
	if name == persistentCountersCache { // a sequence that a power cut set back would give its numbers twice
		opts = append(opts, schema.Add("persistence.file-store", schema.Set("data.sync-writes", "true")))
	}
	decl, _ := configparse.Check(schema.Cache(schema.Distributed, name, opts...))
	config, _ := templates.NewResolver(configparse.Scope{}).Resolve(&schema.Node{Decl: schema.Language()}, []templates.Declaration{{Node: decl}})
	return config.Definition(name) // its one problem is the name
}

// reconcileInternal gives the next view its internal caches, and stops those that it does not keep. It needs mu.
func (n *Node) reconcileInternal(old, next *View) {
	for _, name := range internalNames() {
		c, created := old.internalNamed(name), next.State.Primitives.Caches[name]
		if c != nil && c.counters != nil {
			c.counters.Keep(next.State.Primitives.Counters)
		}
		if c != nil && (c.Failure != nil || c.Entry.Created != created || old.State.Run != next.State.Run) {
			c.stop(c.Entry.Created != created)
			c = nil
		}
		if created == 0 {
			continue
		}
		if settings := internalSettingsOf(next.Container(), name); c == nil {
			c = n.startInternal(next.State, &raftmeta.Entry{Name: name, Created: created}, settings)
		} else if settings != c.settings {
			c = c.reconfigured(settings)
		}
		if c.locks != nil {
			c.locks.Reconfigure(next.State.Primitives.Locks, c.settings.available)
		}
		next.internal = append(next.internal, c)
	}
}

func newInternal(e *raftmeta.Entry, settings internalSettings) *internalCache {
	c := &Cache{Entry: e, Definition: settings.definition(e.Name), capacity: 1}
	c.shape, c.segmented = replica.ShapeOf(c.Definition)
	return &internalCache{Cache: c, settings: settings}
}

func (n *Node) startInternal(state *raftmeta.State, e *raftmeta.Entry, settings internalSettings) *internalCache {
	c := newInternal(e, settings)
	var running *cache.Cache
	switch running, c.Failure = n.startCache(state, e, c.Definition); {
	case c.Failure != nil:
		n.log.Error("cache failed to start", "cache", e.Name, "error", c.Failure)
	case e.Name == locksCache:
		c.locks = lock.NewTable(running, n.cluster, n.opts.Now)
	default:
		c.counters = counter.NewStore(running, n.cluster, n.opts.Now)
	}
	c.Cache.Cache = running
	return c
}

func (c *internalCache) reconfigured(settings internalSettings) *internalCache {
	next := newInternal(c.Entry, settings)
	next.Cache.Cache, next.counters, next.locks = c.Cache.Cache, c.counters, c.locks
	next.Outdated = next.Reconfigure(next.Definition)
	return next
}

func (c *internalCache) stop(drop bool) {
	if c.locks != nil {
		c.locks.Close()
	}
	if c.Failure == nil && drop {
		c.Drop()
	} else if c.Failure == nil {
		c.Stop()
	}
}

func (v *View) internalNamed(name string) *internalCache {
	if i := slices.IndexFunc(v.internal, func(c *internalCache) bool { return c.Entry.Name == name }); i >= 0 {
		return v.internal[i]
	}
	return nil
}

func (v *View) runningInternal(name string) (*internalCache, error) {
	switch c := v.internalNamed(name); {
	case c == nil:
		return nil, fmt.Errorf("%w: %s", ErrNoCache, name)
	case c.Failure != nil:
		return nil, fmt.Errorf("%w: %s: %w", ErrFailed, name, c.Failure)
	default:
		return c, nil
	}
}

// Everything yields the caches, and then the internal ones.
func (v *View) Everything() iter.Seq[*Cache] {
	return func(yield func(*Cache) bool) {
		for _, c := range v.ordered {
			if !yield(c) {
				return
			}
		}
		for _, c := range v.internal {
			if !yield(c.Cache) {
				return
			}
		}
	}
}

// Managed is like Running, and finds the internal caches too. It is for an operator's switches, and never for entries.
func (v *View) Managed(name string) (*Cache, error) {
	if v.internalNamed(name) == nil {
		return v.Running(name)
	}
	c, err := v.runningInternal(name)
	if err != nil {
		return nil, err
	}
	return c.Cache, nil
}

// CounterCache returns a running cache of counters, whose owners are as good as any for a client to talk to, or nil.
func (v *View) CounterCache() *Cache {
	for _, c := range v.internal {
		if c.counters != nil {
			return c.Cache
		}
	}
	return nil
}
