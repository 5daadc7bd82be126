package replica

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// A primary that has been replaced can commit no write, since the new owners
// refuse its records. But it could go on answering reads. So a strict cache's
// primary reads only under a lease from every other owner, and a node gives no
// lease to one whose tables are older than its own. A new primary was one of those
// owners. It waits at a fence until each other node has the new table, or the
// lease that it gave that node has lapsed. All times are on monotonic clocks.
const (
	leaseTime = 1500 * time.Millisecond
	// The holder counts from before it asked, and stops early in case its clock is slow.
	leaseUse = leaseTime * 9 / 10
	// fenceTime is how long a node that holds no lease is waited for. Until it has
	// the table, only reads of a cache that is not strict can be stale there.
	fenceTime = time.Second
)

const (
	methodLease   cluster.Method[leaseRequest, bool]   = "lease"
	methodApplied cluster.Method[uint64, cluster.None] = "tables-applied"
)

type leaseRequest struct {
	From  raftmeta.Holder `json:"from"`
	Of    raftmeta.Holder `json:"of"`
	Index uint64          `json:"index"` // of the log, up to which From has followed the tables
}

// fence is done when a table is safe to act on.
type fence struct{ done chan struct{} }

func (f *fence) isDone() bool {
	if f == nil {
		return true
	}
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

// leases are those that this node has given and those that it holds. They are
// between nodes, not segments, and are asked for only while there are reads.
type leases struct {
	engine *Engine
	mu     sync.Mutex
	// floor is the index of the last table. Whoever has not got it is given no lease.
	floor uint64
	given map[raftmeta.Holder]time.Time
	held  map[raftmeta.Holder]*heldLease
}

type heldLease struct {
	until    time.Time
	renewing chan struct{} // nil unless a request is out
}

func (l *leases) give(_ context.Context, r leaseRequest) (bool, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if r.Of != l.engine.self || r.Index < l.floor {
		return false, nil
	}
	l.given[r.From] = time.Now().Add(leaseTime)
	return true, nil
}

// raise stops giving leases to nodes that are behind an index, and returns when those that are out will lapse.
func (l *leases) raise(floor uint64) map[raftmeta.Holder]time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.floor = floor
	maps.DeleteFunc(l.given, func(_ raftmeta.Holder, until time.Time) bool { return time.Now().After(until) })
	maps.DeleteFunc(l.held, func(_ raftmeta.Holder, h *heldLease) bool { return h.renewing == nil && time.Now().After(h.until) })
	return maps.Clone(l.given)
}

// hold reports whether this node has a lease from another now. It asks for one if need be.
func (l *leases) hold(d *deadline, from *member) bool {
	valid, renewing := l.check(from)
	if valid {
		return true
	}
	select {
	case <-renewing:
		l.mu.Lock()
		defer l.mu.Unlock()
		h := l.held[from.Holder]
		return h != nil && time.Now().Before(h.until)
	case <-d.context().Done():
		return false
	}
}

func (l *leases) check(from *member) (valid bool, renewing <-chan struct{}) {
	l.mu.Lock()
	defer l.mu.Unlock()
	h := l.held[from.Holder]
	if h == nil {
		h = &heldLease{}
		l.held[from.Holder] = h
	}
	left := time.Until(h.until)
	if left < leaseUse/2 && h.renewing == nil {
		h.renewing = make(chan struct{})
		go l.renew(from.Holder, h)
	}
	return left > 0, h.renewing
}

func (l *leases) renew(from raftmeta.Holder, h *heldLease) {
	e, asked := l.engine, time.Now()
	ctx, cancel := context.WithTimeout(e.ctx, leaseUse)
	defer cancel()
	given, _ := methodLease.Call(ctx, e.cluster, from.ID, leaseRequest{e.self, from, e.applied.Load()})
	l.mu.Lock()
	defer l.mu.Unlock()
	if given {
		h.until = asked.Add(leaseUse)
	}
	close(h.renewing)
	h.renewing = nil
}

// raiseFence comes before any segment acts on the tables of a roster. passed is called when it is done.
func (e *Engine) raiseFence(r *cluster.Roster, passed func()) *fence {
	f, lapses := &fence{make(chan struct{})}, e.leases.raise(r.Index)
	var waits sync.WaitGroup
	wait := func(h raftmeta.Holder, until time.Time) {
		waits.Go(func() {
			ctx, cancel := context.WithDeadline(e.ctx, until)
			defer cancel()
			if _, err := methodApplied.Call(ctx, e.cluster, h.ID, r.Index); err != nil {
				signal.Pause(e.ctx, time.Until(lapses[h]), nil)
			}
		})
	}
	for _, m := range r.Live() {
		if _, leased := lapses[m.Holder]; !leased && m.Holder != e.self {
			wait(m.Holder, time.Now().Add(fenceTime))
		}
	}
	// An earlier run of this node, whose segments it may inherit, may have given a lease to one that is now out of reach.
	if e.self.Incarnation > 1 && slices.ContainsFunc(r.Members, func(m raftmeta.Member) bool { return m.Phase != raftmeta.Stopped && !r.IsLive(m.Holder) }) {
		waits.Go(func() { signal.Pause(e.ctx, time.Until(e.started.Add(leaseTime)), nil) })
	}
	for h, until := range lapses {
		wait(h, until)
	}
	go func() {
		waits.Wait()
		close(f.done)
		passed()
	}()
	return f
}

func (e *Engine) awaitApplied(ctx context.Context, index uint64) (cluster.None, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, leaseTime, errors.New("the node is behind"))
	defer cancel()
	err := e.updated.Until(ctx, func() bool { return e.applied.Load() >= index })
	if err == nil {
		e.settleEvents(ctx)
		e.flushShared(ctx)
	}
	return cluster.None{}, err
}
