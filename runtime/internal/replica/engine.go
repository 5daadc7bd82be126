package replica

import (
	"context"
	"hash/fnv"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/memory"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/schema"
)

// Engine is what the clustered caches of one node share. It is safe for concurrent use.
type Engine struct {
	cluster  *cluster.Cluster
	self     raftmeta.Holder
	log      *slog.Logger
	started  time.Time
	policies map[string]extension.MergePolicy
	guard    *memory.Guard
	ctx      context.Context // ends at Close
	cancel   context.CancelFunc

	requests, replication *peer.Caller
	caches                sync.Map // of clustered, by id
	inbound               sync.Map // of *inbound, by node id
	generations           atomic.Uint64
	slots                 slots
	leases                leases
	cursors               cursors
	shortages             shortages
	unwaited              chan struct{} // a place for each ASYNC invalidation under way
	coordinator           coordinator

	reach atomic.Pointer[reach]
	// applied is the index of the log up to which every cache follows the tables.
	applied atomic.Uint64
	updated signal.Signal
	offered signal.Signal // after each round of offers

	mu      sync.Mutex // held while routes change; taken before a segment's
	roster  *cluster.Roster
	byName  map[string]*Cache
	fresh   []*Cache // those that need a route whatever the roster says
	streams map[raftmeta.Holder]*stream
}

// clustered is a [Cache] or an [Invalidator].
type clustered interface {
	Relay() *Relay
	invalidate(key []byte)
}

// NewEngine serves the data channels of a cluster port. policies are the custom ones, by name.
func NewEngine(c *cluster.Cluster, policies map[string]extension.MergePolicy, guard *memory.Guard, log *slog.Logger) *Engine {
	endpoint, self := c.Endpoint(), c.Roster().Self
	e := &Engine{
		cluster: c, self: self, log: log, started: time.Now(), policies: policies, guard: guard,
		requests: endpoint.NewCaller(peer.Requests), replication: endpoint.NewCaller(peer.Replication),
		unwaited: make(chan struct{}, 1024), byName: map[string]*Cache{}, streams: map[raftmeta.Holder]*stream{},
	}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	e.slots.origin, e.cursors.open = idOf(self.ID, self.Incarnation), map[uint64]*cursor{}
	e.leases = leases{engine: e, given: map[raftmeta.Holder]time.Time{}, held: map[raftmeta.Holder]*heldLease{}}
	e.reach.Store(&reach{})
	e.coordinator.init(e)
	endpoint.Serve(peer.Requests, e.serve)
	endpoint.Serve(peer.Replication, e.receive)
	methodLease.Handle(c, e.leases.give)
	methodApplied.Handle(c, e.awaitApplied)
	methodForce.Handle(c, e.force)
	return e
}

// idOf is part of the peer protocol: nodes name a cache to each other by it.
func idOf(name string, numbers ...uint64) uint64 {
	hash := fnv.New64a()
	hash.Write(appendUints(appendBytes(nil, []byte(name)), numbers...))
	return hash.Sum64()
}

// Close ends the engine's own work. The caches are stopped one by one.
func (e *Engine) Close() {
	e.cancel()
	e.cursors.closeAll()
}

// Identity tells a cache from any other that had its name.
type Identity struct {
	Name         string
	Created, Run uint64
}

func (i Identity) id() uint64 { return idOf(i.Name, i.Created, i.Run) }

// NewCache starts a cache over a store. It serves once it has been configured,
// and the engine has been updated with a roster that has its table.
func (e *Engine) NewCache(identity Identity, def *schema.Definition, store *local.Store) *Cache {
	c := &Cache{engine: e, name: identity.Name, id: identity.id(), store: store, l1: local.New(1, nil, store.Now, store.IsOffHeap()), segments: make([]segment, store.Segments())}
	c.ctx, c.cancel = context.WithCancel(e.ctx)
	c.settings.Store(settingsOf(def, e.policies))
	for i := range c.segments {
		// What a store has from an earlier run is at no position that another node could know.
		c.segments[i].cache, c.segments[i].index, c.segments[i].partial = c, i, store.Backing().HasOwn()
	}
	store.OthersFull, c.l1.Guard = c.othersFull, store.Guard
	store.Leads = func(segment int) bool { return c.segments[segment].leading.Load() }
	c.relay = e.newRelay(c.ctx, c.id, &store.Events, func() time.Duration { return c.settings.Load().timeout }, c.wrote.Load)
	e.caches.Store(c.id, c)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.byName[c.name], e.fresh = c, append(e.fresh, c)
	return c
}

// NewInvalidator starts the clustered part of an invalidation cache.
func (e *Engine) NewInvalidator(identity Identity, def *schema.Definition, store *local.Store) *Invalidator {
	v := &Invalidator{engine: e, id: identity.id(), store: store}
	v.Reconfigure(def)
	var ctx context.Context
	ctx, v.cancel = context.WithCancel(e.ctx)
	v.relay = e.newRelay(ctx, v.id, &store.Events, func() time.Duration { return v.settings.Load().timeout }, v.wrote.Load)
	e.caches.Store(v.id, v)
	return v
}

func (e *Engine) cache(id uint64) *Cache {
	value, _ := e.caches.Load(id)
	c, _ := value.(*Cache)
	return c
}

func (e *Engine) remove(id uint64) {
	c := e.cache(id)
	e.caches.Delete(id)
	e.mu.Lock()
	defer e.mu.Unlock()
	if c != nil && e.byName[c.name] == c {
		delete(e.byName, c.name)
	}
}

// reroute has a cache's route made again at the next update.
func (e *Engine) reroute(c *Cache) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.fresh = append(e.fresh, c)
}

// Update brings every cache in line with a roster. The caches must be those of its revision.
func (e *Engine) Update(r *cluster.Roster) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.update(r)
}

func (e *Engine) update(r *cluster.Roster) {
	re, old := reachOf(r), *e.reach.Load()
	moved := !re.equal(old)
	if moved {
		e.reach.Store(&re)
		e.reached(old, re)
	} else {
		re = old
	}
	due := slices.DeleteFunc(e.fresh, func(c *Cache) bool { return e.byName[c.name] != c })
	if moved || e.roster == nil || e.roster.Epoch != r.Epoch {
		for name, c := range e.byName {
			if rt := c.route.Load(); moved || rt == nil || rt.table.Epoch != epochOf(r.Tables[name]) {
				due = append(due, c)
			}
		}
	}
	e.roster, e.fresh = r, nil
	e.follow(r, re, due)
	e.applied.Store(r.Index)
	e.updated.Notify()
}

func epochOf(t *raftmeta.Table) uint64 {
	if t == nil {
		return 0
	}
	return t.Epoch
}

func (e *Engine) follow(r *cluster.Roster, re reach, due []*Cache) {
	type kind struct {
		table           *raftmeta.Table
		guarded, forced bool
	}
	routes, followed := map[kind]*route{}, make(chan struct{})
	defer close(followed)
	var f *fence
	for _, c := range due {
		if re.quorum {
			c.forced.Store(false)
		}
		k, last := kind{r.Tables[c.name], c.settings.Load().Guarded, c.forced.Load()}, c.route.Load()
		if k.table == nil || len(k.table.Owners) != len(c.segments) {
			continue
		}
		if routes[k] == nil {
			routes[k] = newRoute(k.table, re, k.guarded && !k.forced, k.table.Durable && !k.forced)
		}
		if last != nil && last.table.Epoch == k.table.Epoch {
			c.follow(routes[k], c.fence)
			continue
		}
		if f == nil {
			f = e.raiseFence(r, func() {
				<-followed
				for _, c := range due {
					c.kick()
				}
			})
		}
		c.fence = f
		c.follow(routes[k], f)
	}
}

// reached acts on the nodes that have gone or come back.
func (e *Engine) reached(old, now reach) {
	for h, s := range e.streams {
		if m := now.member(h); !m.live || m.target != s.target {
			s.cancel()
			delete(e.streams, h)
		}
	}
	var lost []raftmeta.Holder
	for _, m := range old.members {
		if m.live && !now.member(m.Holder).live {
			lost = append(lost, m.Holder)
			for r := range e.relays {
				r.lose(now.member(m.Holder))
			}
		}
	}
	for _, c := range e.byName {
		if lost != nil {
			c.notePartings(lost, now)
		}
	}
	if slices.ContainsFunc(old.members, func(m *member) bool { return !m.live && now.member(m.Holder).live }) {
		// Invalidations between the two were missed.
		for _, value := range e.caches.Range {
			if v, ok := value.(*Invalidator); ok {
				v.invalidate(nil)
			}
		}
	}
}

// streamTo returns the stream to a member, or nil if it is down. It needs mu.
func (e *Engine) streamTo(m *member) *stream {
	if m.live && e.streams[m.Holder] == nil {
		s := &stream{caller: e.replication, target: m.target, incarnation: m.Incarnation, generations: &e.generations, generation: e.generations.Add(1)}
		s.ctx, s.cancel = context.WithCancel(e.ctx)
		s.onShort = func() { e.shortages.watch(m, s) }
		e.streams[m.Holder] = s
	}
	return e.streams[m.Holder]
}
