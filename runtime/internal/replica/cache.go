package replica

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/schema"
)

// Cache is a distributed or replicated cache, as one node runs it. It is safe for concurrent use.
type Cache struct {
	engine   *Engine
	name     string
	id       uint64
	store    *local.Store
	l1       *local.Store
	segments []segment
	relay    *Relay
	settings atomic.Pointer[settings]
	route    atomic.Pointer[route] // nil until there is a table
	changed  signal.Signal         // when route has
	fence    *fence                // that of its table; the engine's lock guards it
	// forced makes a guarded cache serve with no quorum, on an operator's word.
	forced atomic.Bool
	wrote  atomic.Bool // as a primary
	evicts atomic.Bool // it has had a bound, so its owners may hold different entries
	// partings has a parting for each member that was lost, and the latest under the zero Holder.
	partings sync.Map
	ctx      context.Context // ends at Stop
	cancel   context.CancelFunc

	linking, offering                         worker
	retry, asker, reoffer, sweeper, l1Sweeper alarm
	sent                                      atomic.Int64 // entries copied to other nodes
	forwarded                                 atomic.Uint64
}

// Reconfigure applies a definition that differs only in what can change live.
// The engine must then be updated.
func (c *Cache) Reconfigure(def *schema.Definition, bounds container.Bounds) {
	next := settingsOf(def, c.engine.policies)
	if c.l1.SetBounds(bounds); bounds != (container.Bounds{}) {
		c.evicts.Store(true)
	}
	if old := c.settings.Swap(next); old != nil && (old.Guarded != next.Guarded || old.strict != next.strict || old.denyReads != next.denyReads || old.l1Lifespan != next.l1Lifespan) {
		c.engine.reroute(c)
	}
}

// Relay returns what its listeners need.
func (c *Cache) Relay() *Relay { return c.relay }

// Stop ends the cache's part in the cluster.
func (c *Cache) Stop() {
	c.cancel()
	c.engine.remove(c.id)
	for i := range c.segments {
		s := &c.segments[i]
		s.mu.Lock()
		s.readable.Store(false)
		s.discards.Add(1)
		s.resign()
		s.plan, s.source, s.split, s.unsure, s.offers = nil, nil, nil, nil, nil
		s.mu.Unlock()
	}
	c.l1.Close()
	c.changed.Notify()
}

// follow gives every segment its role under a route.
func (c *Cache) follow(rt *route, f *fence) {
	for i := range c.segments {
		c.segments[i].follow(rt, f)
	}
	c.route.Store(rt)
	c.invalidate(nil)
	c.changed.Notify()
	c.kick()
	c.askToBeClaimedLater()
	c.offering.run(c.offer)
}

// kick has the links looked at.
func (c *Cache) kick() { c.linking.run(c.work) }

func (c *Cache) kickLater() { c.retry.after(50*time.Millisecond, c.kick) }

func (c *Cache) work() {
	rt, done := c.route.Load(), true
	for i := range c.segments {
		if c.ctx.Err() != nil {
			return
		}
		done = c.segments[i].work(c.ctx) && done
	}
	if done && rt != nil && rt.table.Target != nil {
		c.engine.reportCopied(c, rt.table.Epoch)
	}
}

// offer has a goroutine of its own, since offers wait for copies.
func (c *Cache) offer() {
	defer c.engine.offered.Notify()
	for i := range c.segments {
		if c.ctx.Err() == nil && !c.segments[i].offer(c.ctx) {
			c.reoffer.after(200*time.Millisecond, func() { c.offering.run(c.offer) })
		}
	}
}

// sweepLater forgets old outcomes, once no retry can ask for them.
func (c *Cache) sweepLater() {
	if c.sweeper.set.Load() {
		return
	}
	c.sweeper.after(min(c.settings.Load().timeout, time.Hour)+time.Second, func() {
		more := false
		for i := range c.segments {
			s := &c.segments[i]
			s.mu.Lock()
			s.prune()
			more = s.outcomes.age() || s.split != nil || more
			s.mu.Unlock()
		}
		if more {
			c.sweepLater()
		}
	})
}
