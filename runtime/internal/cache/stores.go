package cache

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// Storage is what a node gives the stores of its caches.
type Storage interface {
	// Open is a persistence.Factory, and fills in what the node knows.
	Open(persistence.Config) (persistence.Store, error)
	// OpenJournal opens the place of one of a cache's journals.
	OpenJournal(kind string, c persistence.Config) (persistence.Store, error)
	// Mark returns the revision that created the cache whose entries the node's own stores have, or 0 if that is not known.
	// current is the one that created the cache which asks.
	Mark(ctx context.Context, cache string, current uint64) (created uint64, err error)
	SetMark(ctx context.Context, cache string, created uint64) error
	// KeepsMarks is false if the node will not know its caches again after a restart.
	KeepsMarks() bool
	// HasPeers reports whether the cluster has other members, and HasRunningPeers whether one of them is not known to have stopped.
	HasPeers() bool
	HasRunningPeers() bool
	// Changed is called when a cache's StoreState has. It must not block.
	Changed()
}

// stores is the life of a cache's stores. Cache.mu guards open.
type stores struct {
	env     Env
	log     *slog.Logger
	ctx     context.Context // ends at Stop
	cancel  context.CancelFunc
	working sync.WaitGroup

	open  []openStore
	state atomic.Pointer[StoreState]
	// settled is closed once they are ready or have had their attempts, and preloaded when the start is over.
	settled, preloaded chan struct{}
	sweeping           atomic.Bool
}

type openStore struct {
	*backing.Queue
	element *schema.Node
}

// StoreState is how the start of a cache's stores went.
type StoreState struct {
	// Ready is set once they can be used, and Kept if the node's own then had entries.
	Ready, Kept bool
	// Err says why they are not, once they have had their attempts. The attempts go on.
	Err error
}

// StoreState is the zero value for a cache with no store.
func (c *Cache) StoreState() StoreState {
	if state := c.stores.state.Load(); state != nil {
		return *state
	}
	return StoreState{}
}

// StoreErr returns why a store cannot be used now, or nil.
func (c *Cache) StoreErr() error {
	err := c.StoreState().Err
	if b := c.data.Backing(); b != nil {
		for _, q := range b.Queues {
			err = errors.Join(err, q.Err())
		}
	}
	return err
}

// HasStores reports whether the cache has any.
func (c *Cache) HasStores() bool { return c.data.Backing() != nil }

// configureStores opens the stores that a definition adds, and tunes the others. If it fails, nothing has changed.
func (c *Cache) configureStores(def *schema.Definition) error {
	st, old := &c.stores, c.data.Backing()
	elements := backing.ElementsOf(def)
	if len(elements) == 0 {
		return nil
	}
	settings, config := def.Find("persistence"), c.storeConfig(def)
	next := &local.Backing{
		Passivation: settings.Get("passivation").Bool(), Ready: c.awaitReady, Unowned: def.Type == schema.Invalidation,
		Lifespan: def.Get(string(schema.Lifespan)).Int(), MaxIdle: def.Get(string(schema.MaxIdle)).Int(),
	}
	var all, added []openStore
	left := slices.Clone(st.open)
	undo := func(err error) error {
		for _, s := range added {
			err = errors.Join(err, s.Close(st.ctx))
		}
		return err
	}
	for _, e := range elements {
		if t := backing.TraitsOf(e); t.Shared && t.Writes && def.Type != schema.Local && (next.Passivation || e.Get("purge").Bool()) {
			return undo(fmt.Errorf("every node reaches the same %s, so with purge or passivation one would remove or withhold what the others need", e.Name))
		}
		if i := slices.IndexFunc(left, func(s openStore) bool { return isSameStore(s.element, e) }); i >= 0 {
			all = append(all, openStore{left[i].Queue, e})
			left = slices.Delete(left, i, i+1)
			continue
		}
		config.Element = e
		store, err := st.env.Storage.Open(config)
		if err != nil {
			return undo(fmt.Errorf("%s: %w", e.Name, err))
		}
		added = append(added, openStore{backing.NewQueue(store, backing.TraitsOf(e), backing.TuningOf(e, settings), st.log), e})
		all = append(all, added[len(added)-1])
		all[len(all)-1].Leads = c.data.WritesAlone
		if _, can := store.(persistence.Transactor); !can && backing.TraitsOf(e).Transactional {
			return undo(fmt.Errorf("the %s cannot be transactional; only SQL stores, and those that have WriteAll, can", e.Name))
		}
	}
	if len(left) > 0 {
		return undo(fmt.Errorf("the %s cannot be changed or removed while the cache runs", left[0].Name))
	}
	for _, s := range all {
		next.Queues = append(next.Queues, s.Queue)
	}
	outdated, err := c.markAdded(old, next)
	if err == nil {
		err = c.openJournals(def, old, next)
	}
	if err != nil {
		return undo(err)
	}
	for _, s := range all {
		s.Tune(backing.TuningOf(s.element, settings))
	}
	if st.open = all; next.Ledger != nil {
		c.data.Ledger.SetJournal(next.Ledger)
	}
	if c.current == nil { // it is starting, and startStores follows
		c.data.SetBacking(next)
		return nil
	}
	if old != nil && old.Passivation && !next.Passivation {
		added = all // memory has been ahead of them all
	}
	c.addStores(next, added, outdated)
	return nil
}

// openJournals gives next those of old, which may be nil, and any others that it needs.
func (c *Cache) openJournals(def *schema.Definition, old, next *local.Backing) (err error) {
	st := &c.stores
	if old.HasOwn() {
		next.Journal, next.Ledger = old.Journal, old.Ledger
		return nil
	}
	open := func(kind string, needed bool) *backing.Queue {
		if !needed || !next.HasOwn() || err != nil {
			return nil
		}
		var store persistence.Store
		if store, err = st.env.Storage.OpenJournal(kind, c.storeConfig(def)); err != nil {
			err = fmt.Errorf("the %s: %w", kind, err)
			return nil
		}
		return backing.NewQueue(store, backing.Traits{Name: kind}, backing.Tuning{Batch: 1024}, st.log)
	}
	_, segmented := replica.ShapeOf(def)
	next.Journal, next.Ledger = open("journal", segmented && st.env.Engine != nil), open("ledger", c.data.Ledger != nil && st.env.Storage.KeepsMarks())
	if err != nil && next.Journal != nil {
		err = errors.Join(err, next.Journal.Close(st.ctx))
	}
	return err
}

func (c *Cache) storeConfig(def *schema.Definition) persistence.Config {
	config := StoreConfig(def, c.stores.env.Extensions)
	config.Now, config.Log = c.now, c.stores.log
	return config
}

// StoreConfig returns what a definition tells each of its stores.
func StoreConfig(def *schema.Definition, extensions extension.Set) persistence.Config {
	config := persistence.Config{
		Cache: def.Name, Segments: 1, SegmentOf: func([]byte) int { return 0 },
		KeyType: schema.KeyMediaType.In(def), ValueType: schema.ValueMediaType.In(def),
	}
	if shape, segmented := replica.ShapeOf(def); segmented {
		config.Segments, config.SegmentOf = shape.Segments, partitioner(def, extensions)
	}
	return config
}

func (s openStore) purges() bool { return s.Writes && s.element.Get("purge").Bool() }

func isSameStore(a, b *schema.Node) bool {
	return a.Name == b.Name && templates.Severest(templates.Diff(a, b)) <= schema.Live
}

// sweepStores runs beside the cache's work, and not twice at once. It needs mu.
func (c *Cache) sweepStores() {
	st := &c.stores
	if c.StoreState().Ready && st.ctx.Err() == nil && st.sweeping.CompareAndSwap(false, true) {
		st.working.Go(func() {
			defer st.sweeping.Store(false)
			if err := c.data.Sweep(st.ctx); err != nil && st.ctx.Err() == nil {
				st.log.Warn("expired entries stay in a store for now", "error", err)
			}
		})
	}
}
