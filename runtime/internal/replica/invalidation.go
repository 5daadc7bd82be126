package replica

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/schema"
)

// Invalidator is the clustered part of an invalidation cache. Each node has
// entries of its own, and a write removes the key from all the others.
type Invalidator struct {
	engine   *Engine
	id       uint64
	store    *local.Store
	settings atomic.Pointer[settings]
	relay    *Relay
	wrote    atomic.Bool
	cancel   context.CancelFunc
}

// Relay returns what its listeners need.
func (v *Invalidator) Relay() *Relay { return v.relay }

// Reconfigure applies a definition.
func (v *Invalidator) Reconfigure(def *schema.Definition) { v.settings.Store(settingsOf(def, nil)) }

// Stop ends the cache's part in the cluster.
func (v *Invalidator) Stop() {
	v.cancel()
	v.engine.remove(v.id)
}

// Invalidate removes a key from the other nodes or, given nil, every key. Whether it waits for them is up to the mode, and to the write.
func (v *Invalidator) Invalidate(ctx context.Context, key []byte, w *local.Write) error {
	v.wrote.Store(true)
	set := v.settings.Load()
	d := deadline{parent: ctx, timeout: set.timeout}
	defer d.release()
	return v.engine.invalidate(&d, v.id, v.engine.reach.Load().members, key, set.sync && !w.Async || w.Sync)
}

func (v *Invalidator) invalidate(key []byte) {
	if key == nil {
		v.store.DropSegment(0)
	} else {
		v.store.Drop(key)
	}
}

// invalidate tells the live ones among members to drop a key. Unless wait is set
// it returns once that is under way, which takes a while if many others are.
func (e *Engine) invalidate(d *deadline, cache uint64, members []*member, key []byte, wait bool) error {
	body := appendBytes(appendUints(nil, bits(key != nil)), key)
	if wait {
		return e.broadcast(d, cache, members, body)
	}
	select {
	case e.unwaited <- struct{}{}:
	default: // only then does it matter whether the request's time is up
		select {
		case e.unwaited <- struct{}{}:
		case <-d.context().Done():
			return d.expired("for other nodes to take earlier invalidations")
		}
	}
	later := &deadline{parent: e.ctx, timeout: d.timeout}
	go func() {
		defer func() { later.release(); <-e.unwaited }()
		if err := e.broadcast(later, cache, members, body); err != nil && e.ctx.Err() == nil {
			e.log.Warn("a node may keep a stale entry", "error", err)
		}
	}()
	return nil
}

func (e *Engine) broadcast(d *deadline, cache uint64, members []*member, body []byte) error {
	d.context() // before the goroutines share it
	failures := make([]error, len(members))
	var calls sync.WaitGroup
	for i, m := range members {
		if m.self {
			continue
		}
		calls.Go(func() {
			// A node that is down empties its cache when it is back.
			for e.reach.Load().member(m.Holder).live {
				if _, err := e.call(d, m, requestInvalidate, cache, 0, func(b []byte) []byte { return append(b, body...) }); err == nil {
					return
				}
				if !signal.Pause(d.context(), 50*time.Millisecond, nil) {
					failures[i] = d.expired("for " + m.name)
					return
				}
			}
		})
	}
	calls.Wait()
	return errors.Join(failures...)
}

// invalidated is the other side of invalidate.
func (e *Engine) invalidated(cache uint64, d *decoder) error {
	var hasKey bool
	d.bits(&hasKey)
	key := append([]byte{}, d.bytes()...)
	if !hasKey {
		key = nil
	}
	if target, ok := e.caches.Load(cache); ok && d.err == nil {
		target.(clustered).invalidate(key)
	}
	return d.err
}

// awaitKnown returns once the other nodes know of this one, if it has an invalidation cache. Until then they would not invalidate what it stores.
func (e *Engine) awaitKnown(ctx context.Context) {
	for _, value := range e.caches.Range {
		if _, ok := value.(*Invalidator); ok {
			ctx, cancel := context.WithTimeout(ctx, 2*leaseTime)
			r := e.cluster.Roster()
			methodApplied.CallAll(ctx, e.cluster, r.Live(), r.Index)
			cancel()
			return
		}
	}
}
