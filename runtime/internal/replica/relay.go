package replica

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// Relay lets a node's listeners hear of a whole cache. The node subscribes at every
// other, which then feeds it the changes that it decides (feed.go). Wherever that
// may have missed something, the listeners are told of a gap.
type Relay struct {
	engine  *Engine
	cache   uint64
	hub     *events.Hub
	ctx     context.Context // ends with the cache
	timeout func() time.Duration
	// hasWritten reports whether this node may have made an event.
	hasWritten func() bool

	telling signal.Lock // held for each round of subscribing
	keeper  worker

	mu   sync.Mutex
	told map[raftmeta.Holder]events.Options
	// whole is set while there are listeners that have been promised every event.
	whole bool
	heard map[raftmeta.Holder]batchID
	feeds map[raftmeta.Holder]*events.Queue
}

// renewal is how often a subscription is repeated, in case the other node took this one for lost and dropped it.
const renewal = 2 * time.Second

func (e *Engine) newRelay(ctx context.Context, cache uint64, hub *events.Hub, timeout func() time.Duration, hasWritten func() bool) *Relay {
	return &Relay{engine: e, cache: cache, hub: hub, ctx: ctx, timeout: timeout, hasWritten: hasWritten, telling: signal.NewLock()}
}

func (e *Engine) relays(yield func(*Relay) bool) {
	for _, c := range e.caches.Range {
		if !yield(c.(clustered).Relay()) {
			return
		}
	}
}

// Subscribe returns once every live node feeds this one what the hub's listeners want.
func (r *Relay) Subscribe(ctx context.Context) error {
	defer r.keeper.run(r.keep)
	d := deadline{parent: ctx, timeout: r.timeout()}
	defer d.release()
	for {
		err := r.tell(&d, false)
		if err == nil {
			return nil
		}
		if !signal.Pause(d.context(), 50*time.Millisecond, nil) {
			return d.expired("for " + err.Error())
		}
	}
}

// keep holds the subscriptions up for as long as there are listeners, and then ends them.
func (r *Relay) keep() {
	for renewed := time.Now(); r.ctx.Err() == nil; {
		changed, again := r.hub.Changed.Next(), time.Since(renewed) >= renewal
		if again {
			renewed = time.Now()
		}
		d := deadline{parent: r.ctx, timeout: renewal}
		err := r.tell(&d, again)
		if d.release(); err == nil && !r.hub.Has(events.Clustered) {
			return
		}
		signal.Pause(r.ctx, renewal/8, changed)
	}
}

// tell subscribes at the live nodes that have not been told what is wanted or, with again, at all of them.
func (r *Relay) tell(d *deadline, again bool) error {
	if err := r.telling.Acquire(d.context()); err != nil {
		return errors.New("other nodes")
	}
	defer r.telling.Release()
	opts, some := r.hub.Wants(events.Clustered)
	members := r.engine.reach.Load().members
	failures := make([]error, len(members))
	var calls sync.WaitGroup
	r.mu.Lock()
	for i, m := range members {
		if told, was := r.told[m.Holder]; m.live && !m.self && (was != some || told != opts || again && some) {
			calls.Go(func() { failures[i] = r.tellOne(d, m, opts, some) })
		}
	}
	r.mu.Unlock()
	calls.Wait()
	err := errors.Join(failures...)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.whole = some && (r.whole || err == nil)
	return err
}

func (r *Relay) tellOne(d *deadline, m *member, opts events.Options, some bool) error {
	reply, err := r.engine.call(d, m, requestSubscribe, r.cache, 0, func(b []byte) []byte { return appendUints(b, bits(some, opts.Sync, opts.Values)) })
	if errors.Is(err, errMoved) {
		err, some = nil, false // it does not run the cache, yet
	} else if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if delete(r.told, m.Holder); some {
		r.told = with(r.told, m.Holder, opts)
	}
	if missed := reply.more() && reply.uint() != 0; missed && r.whole {
		r.hub.Publish(events.Clustered, events.Event{Kind: events.Gap})
	}
	return err
}

// with makes a map only when it is needed, since most never are.
func with[K comparable, V any](m map[K]V, key K, value V) map[K]V {
	if m == nil {
		m = map[K]V{}
	}
	m[key] = value
	return m
}

// lose forgets a node that is down. Unless it left in good order, it may have had events still to send.
func (r *Relay) lose(m *member) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, was := r.told[m.Holder]; was && !m.left {
		r.hub.Publish(events.Clustered, events.Event{Kind: events.Gap})
	}
	if q := r.feeds[m.Holder]; q != nil {
		q.Close()
	}
	delete(r.told, m.Holder)
	delete(r.heard, m.Holder)
	delete(r.feeds, m.Holder)
}

// settleEvents subscribes at new members, and sends what this node has made. A new
// primary's fence waits for it, so that its events are not missed, and do not overtake the old one's.
func (e *Engine) settleEvents(ctx context.Context) {
	d := deadline{parent: ctx, timeout: fenceTime / 2}
	defer d.release()
	for r := range e.relays {
		if r.hub.Has(events.Clustered) {
			_ = r.tell(&d, false) // keep tries again
		}
	}
	_ = e.awaitFeeds(d.context()) // a slow listener must not hold the cluster up
}

// awaitFeeds returns once other nodes have the events that this one has made.
func (e *Engine) awaitFeeds(ctx context.Context) error {
	for r := range e.relays {
		r.mu.Lock()
		feeds := maps.Clone(r.feeds)
		r.mu.Unlock()
		for _, q := range feeds {
			if err := q.Drain(ctx); err != nil {
				return errors.New("some events have not reached the listeners of other nodes")
			}
		}
	}
	return nil
}
