package cache

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/schema"
)

// The errors of a cache with transactions.
var (
	ErrLocked = ledger.ErrLocked
	// ErrNeedsTransaction refuses a write outside any.
	ErrNeedsTransaction = errors.New("the cache has no auto-commit, so it is written only in transactions")
)

// Rules are how a cache takes part in transactions. They never change.
type Rules struct {
	// Mode is as it is written.
	Mode                    string
	Pessimistic, AutoCommit bool
	// Repeatable keeps what was read, and checks it if the key is written.
	Repeatable bool
	// Evicts is set if the owners of a key may differ on whether it is there.
	Evicts bool
	// The times are those of the same names. Call is the longest that one request may take.
	Acquire, Complete, Reap, Stop, Call time.Duration
	// Rank is higher the more faults the cache outlasts.
	Rank int
}

func isTransactional(def *schema.Definition) bool { return def.Get("transaction.mode").Text != "NONE" }

func (c *Cache) rulesOf(def *schema.Definition) *Rules {
	r := &Rules{
		Mode: def.Get("transaction.mode").Text, Pessimistic: def.Get("transaction.locking").Text == "PESSIMISTIC", AutoCommit: def.Get("transaction.auto-commit").Bool(),
		Repeatable: def.Get("locking.isolation").Text == "REPEATABLE_READ",
		Acquire:    def.Get("locking.acquire-timeout").Duration(), Complete: def.Get("transaction.complete-timeout").Duration(),
		Reap: def.Get("transaction.reaper-interval").Duration(), Stop: def.Get("transaction.stop-timeout").Duration(),
	}
	r.Evicts = (schema.MaxCount.In(def) > 0 || schema.MaxSize.In(def) > 0) && schema.WhenFull.In(def) != "EXCEPTION"
	if r.Complete <= 0 { // or every transaction would be too old
		r.Complete = time.Minute
	}
	if backing.IsDurable(def) {
		r.Rank = 1
	}
	if shape, _ := replica.ShapeOf(def); c.spread != nil {
		if r.Call, r.Rank = def.Get("remote-timeout").Duration(), r.Rank+2; shape.Guarded {
			r.Rank += 2
		}
	}
	return r
}

// configureTransactions returns nil for a cache that has none.
func (c *Cache) configureTransactions(def *schema.Definition) *Rules {
	if c.data.Ledger == nil {
		return nil
	}
	var stripes uint32
	if def.Get("locking.striping").Bool() {
		stripes = uint32(max(def.Get("locking.concurrency-level").Int(), 1))
	}
	c.data.Ledger.SetStripes(stripes)
	var limit *container.Bounds
	if schema.WhenFull.In(def) == "EXCEPTION" {
		limit = &container.Bounds{MaxCount: schema.MaxCount.In(def), MaxBytes: schema.MaxSize.In(def)}
	}
	c.data.SetLimit(limit)
	return c.rulesOf(def)
}

// Rules returns nil for a cache that has no transactions, or has stopped.
func (c *Cache) Rules() *Rules {
	if s := c.settings.Load(); s != nil {
		return s.rules
	}
	return nil
}

// Ref returns the cache's identity.
func (c *Cache) Ref() ledger.Ref {
	return ledger.Ref{Name: c.stores.env.Name, Created: c.stores.env.Created}
}

// Now returns the time by which entries expire.
func (c *Cache) Now() time.Time { return c.now() }

// Ledger returns what this node holds of it.
func (c *Cache) Ledger() *ledger.Book { return c.data.Ledger }

// Leads reports whether this node is a segment's primary.
func (c *Cache) Leads(segment int) bool { return c.spread == nil || c.data.Leads(segment) }

// HasTransactionalStore reports whether a commit must go through [Cache.WriteAll].
func (c *Cache) HasTransactionalStore() bool { return c.data.Backing().HasTransactional() }

// WriteAll gives the transactional stores a transaction's writes, each unless confirm declines, and counts those that took them.
func (c *Cache) WriteAll(ctx context.Context, items []ledger.Item, confirm func() (bool, error)) (int, error) {
	return c.data.WriteAll(ctx, items, confirm)
}

// ItemOf returns a write as a transaction keeps it. It shares the bytes.
func (c *Cache) ItemOf(key []byte, w Write) ledger.Item {
	if s := c.settings.Load(); s != nil {
		s.complete(&w)
	}
	if w.Remove {
		return ledger.Item{Key: key, Op: ledger.Remove, SkipStore: w.SkipStore}
	}
	return ledger.Item{Key: key, Op: ledger.Put, Value: w.Value, Lifespan: w.Lifespan, MaxIdle: w.MaxIdle, SkipStore: w.SkipStore}
}

// Count adds a transaction's writes to the statistics.
func (c *Cache) Count(items []ledger.Item) {
	s := c.settings.Load()
	for _, item := range items {
		if s != nil && item.Op != ledger.Lock {
			c.stats.of(item.Op == ledger.Remove).finish(s, time.Time{}, true)
		}
	}
}

// Transact has a segment's primary serve a transaction's request.
func (c *Cache) Transact(ctx context.Context, segment int, q *ledger.Request) (ledger.Reply, error) {
	switch _, err := c.begin(ctx); {
	case err != nil:
		return ledger.Reply{}, err
	case c.data.Ledger == nil || segment < 0 || segment >= c.Segments():
		return ledger.Reply{}, fmt.Errorf("the cache has no segment %d with transactions", segment)
	case c.spread != nil:
		return c.spread.Transact(ctx, segment, q)
	}
	return c.data.Serve(ctx, ownHost{c, segment}, segment, q)
}

// ownHost implements local.Host for a cache that is not spread.
type ownHost struct {
	cache   *Cache
	segment int
}

func (h ownHost) Amend(ctx context.Context, decide func() (*ledger.Change, error)) error {
	c := h.cache
	c.amending.Lock()
	change, err := decide()
	if change != nil {
		c.data.Ledger.Apply(h.segment, change)
	}
	if c.amending.Unlock(); change == nil {
		return err
	}
	return c.data.Ledger.Flush(ctx)
}

func (h ownHost) Write(ctx context.Context, key []byte, w *Write) (Result, error) {
	return h.cache.write(events.Within(ctx), key, w)
}

// writeAlone is a write outside any transaction, to a cache that has them. It waits for the key's lock.
func (c *Cache) writeAlone(ctx context.Context, key []byte, rules *Rules, write func() (Result, error), w Write) (Result, error) {
	const slice = 250 * time.Millisecond
	if !rules.AutoCommit && !w.Outside {
		return Result{}, ErrNeedsTransaction
	}
	for until := time.Now().Add(rules.Acquire); ; {
		r, err := write()
		if !errors.Is(err, ErrLocked) || w.NoWait {
			return r, err
		}
		left := time.Until(until)
		if left <= 0 {
			return r, fmt.Errorf("%w, after the acquire-timeout of %v", ErrLocked, rules.Acquire)
		}
		q := ledger.Request{Verb: ledger.Await, Change: ledger.Change{Items: []ledger.Item{{Key: key}}}, Wait: min(left, slice)}
		if _, err := c.Transact(ctx, c.SegmentOf(key), &q); err != nil {
			return r, err
		}
	}
}
