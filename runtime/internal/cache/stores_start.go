package cache

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/schema"
)

// attemptEvery is the pause between attempts to start a cache's stores.
const attemptEvery = 500 * time.Millisecond

const emptyingOutdated = "emptying the node's own stores, which belonged to an earlier cache of this name"

func (c *Cache) awaitReady(ctx context.Context) error {
	if state := c.StoreState(); state.Ready || state.Err != nil {
		return state.Err
	}
	select {
	case <-c.stores.settled:
		return c.StoreState().Err
	case <-c.stores.ctx.Done():
		return ErrStopped
	case <-ctx.Done():
		return ctx.Err()
	}
}

// AwaitStores returns once the cache's stores are ready and preloaded, or have had their attempts.
func (c *Cache) AwaitStores(ctx context.Context) {
	if c.awaitReady(ctx) == nil {
		select {
		case <-c.stores.preloaded:
		case <-ctx.Done():
		}
	}
}

// startStores gets a new cache's stores ready in the background, since that may take the network.
func (c *Cache) startStores(def *schema.Definition) {
	st, open := &c.stores, c.stores.open
	if len(open) == 0 {
		close(st.settled)
		close(st.preloaded)
		return
	}
	attempts, settle := def.Get("persistence.connection-attempts").Int(), sync.OnceFunc(func() { close(st.settled) })
	b, durable := c.data.Backing(), backing.IsDurable(def)
	st.working.Go(func() {
		defer close(st.preloaded)
		for attempt := int64(1); ; attempt++ {
			kept, err := c.prepareStores(b, open, durable)
			if state := (StoreState{Ready: err == nil, Kept: kept, Err: err}); err == nil || attempt == max(attempts, 1) {
				if st.state.Store(&state); err != nil {
					st.log.Error("the cache's stores cannot be used; trying on", "attempts", attempt, "error", err)
				}
				settle()
				st.env.Storage.Changed()
			}
			if err == nil {
				break
			}
			if !signal.Pause(st.ctx, attemptEvery, nil) {
				return
			}
		}
		c.preload(open)
	})
}

// prepareStores decides what is to be made of the entries in the node's own stores, and reports whether any are left.
func (c *Cache) prepareStores(b *local.Backing, open []openStore, durable bool) (kept bool, err error) {
	st, ctx := &c.stores, c.stores.ctx
	created := st.env.Created
	if b.HasOwn() {
		if created, err = st.env.Storage.Mark(ctx, st.env.Name, st.env.Created); err != nil {
			return false, fmt.Errorf("%w: %w", backing.ErrUnavailable, err)
		}
	}
	// The cache was removed and made again while this node was away.
	outdated := created != 0 && created != st.env.Created
	if outdated {
		st.log.Warn(emptyingOutdated)
	}
	for _, s := range open {
		purge := !s.Shared && outdated || s.purges()
		some, err := s.Probe(ctx, s.IsOwn() && !purge)
		if kept = kept || some; err != nil {
			return false, err
		} else if purge {
			s.Clear(-1)
		}
	}
	if kept && created == 0 && c.spread != nil && st.env.Storage.HasPeers() {
		return false, fmt.Errorf("%w: a store has entries that this cluster did not give it, and they would be dropped; "+
			"set shared if other nodes use it, or else start this node before the others, or move the store away, or set purge", backing.ErrUnavailable)
	}
	if created != st.env.Created || !durable {
		for _, q := range b.Journals() {
			q.Clear(-1)
		}
	}
	if err := openAll(ctx, b); err != nil {
		return false, err
	}
	if created != st.env.Created {
		err = st.env.Storage.SetMark(ctx, st.env.Name, st.env.Created)
	}
	if err == nil && c.spread != nil {
		err = c.spread.Recall(ctx)
	}
	if err == nil && b.Ledger != nil {
		err = c.data.Ledger.Recall(ctx, b.Ledger)
	}
	return kept, err
}

func openAll(ctx context.Context, b *local.Backing) (err error) {
	for _, q := range slices.Concat(b.Journals(), b.Queues) {
		q.Open()
		err = errors.Join(err, q.Flush(ctx))
	}
	return err
}

func (c *Cache) preload(open []openStore) {
	st := &c.stores
	for _, s := range open {
		if !s.element.Get("preload").Bool() {
			continue
		}
		if c.spread != nil {
			patient, cancel := context.WithTimeout(st.ctx, time.Minute)
			_ = c.spread.AwaitTable(patient) // or else it loads what it has been given so far
			cancel()
		}
		if err := c.data.Preload(st.ctx, s.Queue); err != nil && st.ctx.Err() == nil {
			st.log.Warn("the preload did not finish; entries are loaded as they are read", "error", err)
		}
	}
}

// markAdded comes before a running cache is given its first own store. It reports whether that has the entries of an earlier
// cache of this name. Otherwise it marks the store at once, or after a crash the first writes would be taken for another cluster's.
func (c *Cache) markAdded(old, next *local.Backing) (outdated bool, err error) {
	st := &c.stores
	if c.current == nil || old.HasOwn() || !next.HasOwn() {
		return false, nil
	}
	created, err := st.env.Storage.Mark(st.ctx, st.env.Name, st.env.Created)
	if err != nil || created != 0 {
		return created != st.env.Created, err
	}
	return false, st.env.Storage.SetMark(st.ctx, st.env.Name, st.env.Created)
}

// addStores puts stores behind a running cache, and gives them its entries. It needs mu.
func (c *Cache) addStores(b *local.Backing, added []openStore, outdated bool) {
	st, first := &c.stores, c.data.Backing() == nil
	if outdated {
		st.log.Warn(emptyingOutdated)
		for _, q := range b.Journals() {
			q.Clear(-1)
		}
	}
	for _, s := range added {
		if s.Fills.Add(1); (s.purges() || outdated && !s.Shared) && !slices.Contains(c.queues(), s.Queue) {
			s.Clear(-1)
		}
	}
	if first {
		st.state.Store(&StoreState{Ready: true})
	}
	if c.data.SetBacking(b); len(added) == 0 {
		return
	}
	st.working.Go(func() {
		for c.awaitReady(st.ctx) != nil || c.fill(b, added) != nil {
			if !signal.Pause(st.ctx, attemptEvery, nil) {
				return
			}
		}
		for _, s := range added {
			s.Fills.Add(-1)
		}
		st.log.Info("the cache's entries have been written to its new stores")
		c.preload(added)
	})
}

func (c *Cache) queues() []*backing.Queue {
	if b := c.data.Backing(); b != nil {
		return b.Queues
	}
	return nil
}

func (c *Cache) fill(b *local.Backing, added []openStore) error {
	st := &c.stores
	err := openAll(st.ctx, b)
	if err == nil && b.HasOwn() {
		err = st.env.Storage.SetMark(st.ctx, st.env.Name, st.env.Created)
	}
	for _, s := range added {
		if err == nil && s.Writes && !b.Passivation {
			err = c.data.Fill(st.ctx, s.Queue, true)
		}
	}
	return err
}
