// Package tx coordinates transactions over the ledgers of their segments. docs/transactions.md says what it promises.
//
// A transaction keeps its writes to itself (tx.go, access.go) until it prepares them: one segment after
// another, in an order that all share, locks the keys, checks what was read, and replicates the writes
// (prepare.go). The first segment is its home, and also keeps its record. A step of that record is the
// decision, and is replicated before any segment hears of it (conclude.go). With no record a transaction
// is aborted, so one that is left by its coordinator is ended by the segments' primaries (reaper.go).
// An XA manager finds the record by its id (xa.go). A commit outlasts the removal of its home (bequest.go).
package tx

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// The errors of transactions.
var (
	// ErrConflict means that it was rolled back, and may succeed if it is run again.
	ErrConflict = errors.New("the transaction conflicts with another")
	// ErrDeadlock comes with ErrConflict.
	ErrDeadlock = errors.New("deadlock")
	// ErrInDoubt means that it will commit whole or not at all, and that it is not known which.
	ErrInDoubt = errors.New("the outcome of the transaction is not known")
	// ErrOver refuses a transaction that has been committed, prepared or rolled back.
	ErrOver = errors.New("the transaction is over")
	// ErrRefused refuses what a cache's settings, or a limit, do not allow.
	ErrRefused = errors.New("not possible in a transaction")
)

// Caches are those of a manager's node.
type Caches struct {
	// Find returns a running cache, or nil if it has been removed.
	Find func(ledger.Ref) (*cache.Cache, error)
	// OutOfReach says why there may be records that no live node has, or returns nil.
	OutOfReach func() error
}

// Manager runs one node's transactions, and looks after those that its segments hold. It is safe for concurrent use.
type Manager struct {
	cluster *cluster.Cluster
	caches  Caches
	log     *slog.Logger
	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	running sync.WaitGroup
	ended   signal.Signal

	mu       sync.Mutex
	active   map[ledger.ID]*Tx
	busy     map[*cache.Cache]int // those whose ledgers are not empty
	reaping  map[job]bool
	draining bool
}

// NewManager answers the cluster's questions about transactions from now on.
func NewManager(c *cluster.Cluster, caches Caches, log *slog.Logger) *Manager {
	m := &Manager{cluster: c, caches: caches, log: log, active: map[ledger.ID]*Tx{}, busy: map[*cache.Cache]int{}, reaping: map[job]bool{}}
	m.ctx, m.cancel = context.WithCancel(context.Background())
	methodActivity.Handle(c, m.activityOf)
	methodFind.Handle(c, m.findHere)
	methodConclude.Handle(c, m.concludeHere)
	methodErrand.Handle(c, m.runErrand)
	methodStore.Handle(c, m.storeHere)
	methodBequest.Handle(c, m.bequestHere)
	return m
}

// background runs fn, unless the manager is closed.
func (m *Manager) background(fn func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.ctx.Err() == nil {
		m.running.Go(fn)
	}
}

// Drain lets no transaction begin, gives each that is open its caches' stop-timeout, and then rolls it back.
func (m *Manager) Drain() {
	m.mu.Lock()
	m.draining = true
	open := slices.Collect(maps.Values(m.active))
	m.mu.Unlock()
	var waiting sync.WaitGroup
	for _, t := range open {
		waiting.Go(func() {
			ctx, cancel := context.WithTimeout(m.ctx, time.Duration(t.patience.Load()))
			defer cancel()
			if m.ended.Until(ctx, func() bool { return m.transaction(t.Tx) == nil }) != nil {
				t.end(errors.New("its node is stopping"))
			}
		})
	}
	waiting.Wait()
}

// Close leaves the transactions that are under way to the other nodes, or to the next run.
func (m *Manager) Close() {
	m.mu.Lock()
	m.cancel()
	m.mu.Unlock()
	m.running.Wait()
}

func (m *Manager) transaction(id ledger.ID) *Tx {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.active[id]
}

func (m *Manager) register(t *Tx) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.draining || m.ctx.Err() != nil {
		return cluster.ErrClosed
	}
	m.active[t.Tx] = t
	return nil
}

func (m *Manager) unregister(t *Tx) {
	defer m.ended.Notify()
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.active[t.Tx] == t {
		delete(m.active, t.Tx)
	}
}

// ask sends a request to a segment. A cache that has been removed has no locks.
func (m *Manager) ask(ctx context.Context, at ledger.Place, q *ledger.Request) (ledger.Reply, error) {
	c, err := m.caches.Find(at.Ref)
	if c == nil {
		return ledger.Reply{}, err
	}
	return c.Transact(ctx, at.Segment, q)
}

func request(verb ledger.Verb, id ledger.ID) *ledger.Request {
	return &ledger.Request{Verb: verb, Change: ledger.Change{Party: ledger.Party{Tx: id}}}
}

// advance returns a transaction's record after a step, as all its owners have it, or nil if there is none.
func (m *Manager) advance(ctx context.Context, h homed, step ledger.Step) (*ledger.Record, error) {
	c, err := m.caches.Find(h.Home.Ref)
	if err != nil {
		return nil, err
	} else if c == nil {
		return m.bequest(ctx, h)
	}
	q := request(ledger.Advance, h.Tx)
	q.Step = step
	r, err := c.Transact(ctx, h.Home.Segment, q)
	return r.Record, err
}

// homed is a transaction, with where its record is.
type homed struct {
	Tx   ledger.ID    `json:"tx"`
	Home ledger.Place `json:"home"`
}
