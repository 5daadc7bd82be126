// Package cache is one running cache: the operations that every protocol and
// the embedding API share, over this node's entries or over the cluster's.
package cache

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/memory"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/schema"
)

// The errors of a cache's operations.
var (
	ErrStopped     = replica.ErrStopped
	ErrUnavailable = replica.ErrUnavailable
	ErrTimeout     = replica.ErrTimeout
	ErrTooLarge    = container.ErrTooLarge
	ErrFull        = container.ErrFull
	// ErrStore means that a store is unavailable, and ErrRejected that it cannot keep an entry.
	ErrStore    = backing.ErrUnavailable
	ErrRejected = persistence.ErrRejected
)

type (
	// Entry is a key with its value and metadata.
	Entry = local.Entry
	// Write is a put or a removal of one key.
	Write = local.Write
	// Result is the outcome of a Write.
	Result = local.Result
	// Condition is what must hold of a key for a Write to apply.
	Condition = local.Condition
)

// The conditions of a write.
const (
	Always    = local.Always
	IfAbsent  = local.IfAbsent
	IfPresent = local.IfPresent
	IfVersion = local.IfVersion
)

// Env is what a cache needs of its node.
type Env struct {
	replica.Identity
	// Epoch must differ from that of any earlier cache of the name, so that a version, or an ETag, from that one matches nothing here.
	Epoch uint64
	Now   func() time.Time
	// Engine is nil on a node with no cluster port, where every cache is local.
	Engine     *replica.Engine
	Extensions extension.Set
	// Storage is needed only by a cache with stores.
	Storage Storage
	Log     *slog.Logger
	// Guard may be nil.
	Guard *memory.Guard
	// Busy is called when transactions have left something with the cache that may need looking after. It must not wait.
	Busy func(*Cache)
}

// Cache is safe for concurrent use. Operations copy the keys and values that
// they are given, and the caller owns those that they return.
type Cache struct {
	data *local.Store
	// At most one of these is set.
	spread      *replica.Cache
	invalidator *replica.Invalidator
	relay       *replica.Relay // that one's

	// ordering keeps the events of a cache that is not spread in the order of its writes. It is taken only while there are listeners.
	ordering sync.Mutex
	amending sync.Mutex // likewise for the changes of its ledger

	now      func() time.Time
	settings atomic.Pointer[settings] // nil once stopped
	_        [64]byte                 // every operation reads what is above, so writing what follows must not take its cache line away
	version  atomic.Uint64
	stats    statistics

	mu      sync.Mutex // guards reconfiguring, and what follows
	reaper  *time.Timer
	current *schema.Definition
	stores  stores
}

// settings are what operations need of the definition, read out once.
type settings struct {
	lifespan, maxIdle int64 // milliseconds
	statistics        bool
	rules             *Rules // nil without transactions
}

// versionBits is how many low bits of a version count writes; the epoch is above them.
const versionBits = 40

// New starts a cache. It fails only if a store cannot work as it is configured.
func New(def *schema.Definition, env Env) (*Cache, error) {
	offHeap := def.Get("memory.storage").Text == "OFF_HEAP"
	c := &Cache{now: env.Now, data: local.New(1, nil, env.Now, offHeap)}
	shape, segmented := replica.ShapeOf(def)
	if segmented {
		c.data = local.New(shape.Segments, partitioner(def, env.Extensions), env.Now, offHeap)
	}
	c.data.Guard = env.Guard
	st := &c.stores
	st.env, st.log, st.settled, st.preloaded = env, cmp.Or(env.Log, slog.Default()).With("cache", def.Name), make(chan struct{}), make(chan struct{})
	st.ctx, st.cancel = context.WithCancel(context.Background())
	if isTransactional(def) {
		c.data.Ledger, c.data.Log = ledger.NewBook(func() { env.Busy(c) }), st.log
	}
	if err := c.configureStores(def); err != nil {
		st.cancel()
		return nil, err
	}
	if env.Engine != nil && segmented {
		c.spread = env.Engine.NewCache(env.Identity, def, c.data)
		c.relay = c.spread.Relay()
	} else if env.Engine != nil && def.Type == schema.Invalidation {
		c.invalidator = env.Engine.NewInvalidator(env.Identity, def, c.data)
		c.relay = c.invalidator.Relay()
	}
	c.version.Store(env.Epoch << versionBits)
	c.stats.started = env.Now()
	c.ResetStats()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.configure(def)
	c.startStores(def)
	return c, nil
}

// Reconfigure applies a definition that differs only in what can change live, and evicts down
// to a lower bound before it returns. Operations go on meanwhile. If it fails, nothing has changed.
func (c *Cache) Reconfigure(def *schema.Definition) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current == def || c.settings.Load() == nil {
		return nil
	}
	if err := c.configureStores(def); err != nil {
		return err
	}
	c.configure(def)
	return nil
}

// configure needs mu.
func (c *Cache) configure(def *schema.Definition) {
	previous := c.current
	c.current = def
	if previous != nil && !schema.Statistics.In(previous) && schema.Statistics.In(def) {
		c.ResetStats()
	}
	c.settings.Store(&settings{
		lifespan:   def.Get(string(schema.Lifespan)).Int(),
		maxIdle:    def.Get(string(schema.MaxIdle)).Int(),
		statistics: schema.Statistics.In(def),
		rules:      c.configureTransactions(def),
	})
	var bounds container.Bounds
	if schema.WhenFull.In(def) == "REMOVE" {
		bounds = container.Bounds{MaxCount: schema.MaxCount.In(def), MaxBytes: schema.MaxSize.In(def)}
	}
	if c.data.SetBounds(bounds); c.spread != nil {
		c.spread.Reconfigure(def, bounds)
	} else if c.invalidator != nil {
		c.invalidator.Reconfigure(def)
	}
	// An unchanged interval keeps its timer, or frequent reloads would put the sweep off for ever.
	if previous == nil || schema.ExpirationInterval.In(previous) != schema.ExpirationInterval.In(def) {
		c.scheduleReaper()
	}
}

// scheduleReaper needs mu. A timer, unlike a goroutine, costs an idle cache almost nothing.
func (c *Cache) scheduleReaper() {
	if c.reaper != nil {
		c.reaper.Stop()
	}
	if interval := schema.ExpirationInterval.In(c.current); interval > 0 && c.settings.Load() != nil {
		c.reaper = time.AfterFunc(interval, func() {
			c.data.Reap()
			c.mu.Lock()
			defer c.mu.Unlock()
			c.sweepStores()
			c.scheduleReaper()
		})
	}
}

// Stop makes every later operation fail, closes the stores, and lets go of the entries in memory.
func (c *Cache) Stop() { c.stop(false) }

// Drop is like Stop, for a cache that has been removed. It empties the node's own stores, and no shared one.
func (c *Cache) Drop() { c.stop(true) }

func (c *Cache) stop(drop bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.settings.Swap(nil) == nil {
		return
	}
	c.scheduleReaper()
	if c.data.Events.End(ErrStopped); c.spread != nil {
		c.spread.Stop()
	} else if c.invalidator != nil {
		c.invalidator.Stop()
	}
	c.closeStores(drop)
	c.data.Close()
}

// Status returns how the cache stands in its cluster.
func (c *Cache) Status() replica.Status {
	if c.spread == nil {
		return replica.Status{}
	}
	return c.spread.Status()
}

// SegmentOf returns a key's segment.
func (c *Cache) SegmentOf(key []byte) int { return c.data.SegmentOf(key) }

// Segments returns how many segments there are.
func (c *Cache) Segments() int { return c.data.Segments() }

// Owners returns the nodes that hold a segment, the primary first. It is nil if this node holds its own entries.
func (c *Cache) Owners(segment int) []raftmeta.Holder {
	if c.spread == nil {
		return nil
	}
	return c.spread.Owners(segment)
}

// begin is the start of every operation.
func (c *Cache) begin(ctx context.Context) (*settings, error) {
	s := c.settings.Load()
	if s == nil {
		return nil, ErrStopped
	}
	return s, ctx.Err()
}
