// Package counter keeps counters in a cache, each in one entry that is changed by compare-and-set.
//
// A node makes one write of all the updates that wait for a counter (lane.go). If other nodes keep
// coming first, it hands its updates to the entry's primary, which puts them in its own next write (guest.go).
package counter

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/record"
)

// The errors of a counter, besides those of a cache.
var (
	ErrNotFound = errors.New("no such counter")
	// ErrLowerBound and ErrUpperBound end an update that would have passed a bound.
	ErrLowerBound = errors.New("the lower bound is reached")
	ErrUpperBound = errors.New("the upper bound is reached")
	ErrWeak       = errors.New("a weak counter can only be read, added to and reset")
)

// Err returns the error of running into the bound, or nil.
func (b Bound) Err() error { return [...]error{nil, ErrLowerBound, ErrUpperBound}[min(b, UpperBound)] }

// Store is one node's way to the counters of one cache. It is safe for concurrent use.
type Store struct {
	cache   *cache.Cache
	cluster *cluster.Cluster
	now     func() time.Time
	feed    *record.Feed
	lanes   sync.Map // of *lane, by identity
}

// NewStore needs no closing: its work ends when the cache stops.
func NewStore(c *cache.Cache, members *cluster.Cluster, now func() time.Time) *Store {
	return &Store{cache: c, cluster: members, now: now, feed: record.NewFeed(c)}
}

// identity tells a counter from any other that had its name.
type identity struct {
	name       string
	generation uint64
}

func (id identity) key() string { return strconv.FormatUint(id.generation, 10) + "/" + id.name }

// Counter is one as it was defined at some revision.
type Counter struct {
	Name string
	*raftmeta.Counter
	store *Store
}

// Counter returns one whose value is in this store.
func (s *Store) Counter(name string, def *raftmeta.Counter) Counter { return Counter{name, def, s} }

func (c Counter) identity() identity { return identity{c.Name, c.Generation} }

// Keep ends the listeners of the counters that are not among those defined, and forgets their lanes.
func (s *Store) Keep(defined map[string]*raftmeta.Counter) {
	gone := func(key string) bool {
		_, name, _ := strings.Cut(key, "/")
		return defined[name] == nil || key != identity{name, defined[name].Generation}.key()
	}
	s.feed.End(gone, fmt.Errorf("%w: it was removed", ErrNotFound))
	for id := range s.lanes.Range {
		if def := defined[id.(identity).name]; def == nil || def.Generation != id.(identity).generation {
			s.lanes.Delete(id)
		}
	}
}

// Forget removes the value of a counter that is no longer defined.
func (c Counter) Forget(ctx context.Context) error {
	_, err := c.store.cache.Write(ctx, []byte(c.identity().key()), cache.Write{Remove: true, Quiet: true})
	return err
}

// Do applies an operation atomically. With the error of a bound, the result is still set.
func (c Counter) Do(ctx context.Context, op Op) (Result, error) {
	return c.DoInOrder(ctx, op, func() {})
}

// DoInOrder is like Do. It calls placed once no later operation on this node can come before op.
func (c Counter) DoInOrder(ctx context.Context, op Op, placed func()) (Result, error) {
	if c.Weak && (op.Verb == CompareAndSwap || op.Verb == GetAndSet) {
		return Result{}, c.named(ErrWeak)
	}
	results, err := c.lane().do(ctx, &c.CounterSettings, []Op{op}, placed)
	if err != nil {
		return Result{}, c.named(err)
	}
	return results[0], c.named(results[0].Bound.Err())
}

func (c Counter) lane() *lane {
	id := c.identity()
	l, known := c.store.lanes.Load(id)
	if !known {
		l, _ = c.store.lanes.LoadOrStore(id, &lane{store: c.store, id: id, key: []byte(id.key())})
	}
	return l.(*lane)
}

func (c Counter) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("counter %s: %w", configparse.Quote(c.Name), err)
}
