// Package cache is one running cache: the operations that every protocol and
// the embedding API share, over a data container.
package cache

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/keyhash"
	"github.com/gridform/gridform/schema"
)

// The errors of a cache's operations.
var (
	// ErrStopped comes from a cache that was removed, or whose node was closed.
	ErrStopped  = errors.New("the cache has stopped")
	ErrTooLarge = container.ErrTooLarge
	ErrFull     = container.ErrFull
)

// Entry is a key with its value and metadata.
type Entry = container.Entry

// Cache is safe for concurrent use. Operations copy the keys and values that
// they are given, and the caller owns those that they return.
type Cache struct {
	data     *container.Container
	now      func() time.Time
	settings atomic.Pointer[settings] // nil once stopped
	version  atomic.Uint64
	stats    statistics

	mu      sync.Mutex // guards reconfiguring, and what follows
	reaper  *time.Timer
	current *schema.Definition
}

// settings are what operations need of the definition, read out once.
type settings struct {
	lifespan, maxIdle int64 // milliseconds
	statistics        bool
}

// versionBits is how many low bits of a version count writes; the epoch is above them.
const versionBits = 40

// New starts an empty cache. No earlier cache of its name may have had the same
// epoch, so that a version, or an ETag, from that one matches nothing here.
func New(def *schema.Definition, epoch uint64, now func() time.Time) *Cache {
	config := container.Config{Segments: 1, Now: func() int64 { return now().UnixMilli() }}
	if def.Decl.Attribute(string(schema.Segments)) != nil {
		segments := int(schema.Segments.In(def))
		config.Segments, config.Segment = segments, func(key []byte) int { return keyhash.Segment(key, segments) }
	}
	c := &Cache{data: container.New(config), now: now}
	c.version.Store(epoch << versionBits)
	c.stats.started = now()
	c.ResetStats()
	c.Reconfigure(def)
	return c
}

// Reconfigure applies a definition that differs only in what can change live,
// and evicts down to a lower bound before it returns. Operations go on meanwhile.
func (c *Cache) Reconfigure(def *schema.Definition) {
	c.mu.Lock()
	defer c.mu.Unlock()
	previous := c.current
	if previous == def || previous != nil && c.settings.Load() == nil {
		return
	}
	c.current = def
	if previous != nil && !schema.Statistics.In(previous) && schema.Statistics.In(def) {
		c.ResetStats()
	}
	c.settings.Store(&settings{
		lifespan:   def.Get(string(schema.Lifespan)).Int(),
		maxIdle:    def.Get(string(schema.MaxIdle)).Int(),
		statistics: schema.Statistics.In(def),
	})
	var bounds container.Bounds
	if schema.WhenFull.In(def) == "REMOVE" {
		bounds = container.Bounds{MaxCount: schema.MaxCount.In(def), MaxBytes: schema.MaxSize.In(def)}
	}
	c.data.SetBounds(bounds)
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
			c.scheduleReaper()
		})
	}
}

// Stop makes every later operation fail, and lets go of the entries.
func (c *Cache) Stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.settings.Store(nil)
	c.scheduleReaper()
	c.data.Clear()
}

// begin is the start of every operation.
func (c *Cache) begin(ctx context.Context) (*settings, error) {
	s := c.settings.Load()
	if s == nil {
		return nil, ErrStopped
	}
	return s, ctx.Err()
}
