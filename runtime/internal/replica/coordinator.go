package replica

import (
	"context"
	"iter"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/placement"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// Shapes yields the caches that have segments, by name, as of a roster's revision. It is nil if the node is not at that one.
type Shapes func(*cluster.Roster) iter.Seq2[string, Shape]

// coordinator makes the tables while this node is the leader, and on every node
// tells the leader which copies are done.
type coordinator struct {
	engine *Engine
	// wake is for the leader, and reports for this node.
	wake, reports signal.Signal
	// settled are the grounds on which no table was last due. Only decide, which Decide runs one at a time, uses them.
	settled *grounds

	mu     sync.Mutex
	shapes Shapes
	// heard has the epoch under which each primary last found its copies done, by cache.
	heard map[string]map[raftmeta.Holder]uint64
	// own is the same for this node, until the table moves on.
	own map[string]uint64
}

type copyReport struct {
	From   raftmeta.Holder   `json:"from"`
	Epochs map[string]uint64 `json:"epochs"`
}

const methodCopied cluster.Method[copyReport, cluster.None] = "copied"

func (co *coordinator) init(e *Engine) {
	co.engine, co.heard, co.own = e, map[string]map[raftmeta.Holder]uint64{}, map[string]uint64{}
	methodCopied.Handle(e.cluster, co.hear)
	methodSwitch.Handle(e.cluster, co.applySwitch)
}

// Run does the engine's part in making tables, until Close.
func (e *Engine) Run(shapes Shapes) {
	co := &e.coordinator
	co.mu.Lock()
	co.shapes = shapes
	co.mu.Unlock()
	var reporting sync.WaitGroup
	defer reporting.Wait()
	reporting.Go(co.report)
	for e.ctx.Err() == nil {
		changed, heard := e.updated.Next(), co.wake.Next()
		var retry <-chan time.Time
		if e.cluster.Roster().IsLeader() {
			if _, err := e.cluster.Decide(e.ctx, func(r *cluster.Roster, u *raftmeta.Update) (bool, error) { return co.decide(r, u, ""), nil }); err != nil {
				retry = time.After(200 * time.Millisecond)
			}
		}
		select {
		case <-changed:
		case <-heard:
		case <-retry:
		case <-e.ctx.Done():
		}
	}
}

// decide adds the tables that are due to an update, and reports whether there
// are any. The lost segments of the cache named forced begin again.
func (co *coordinator) decide(r *cluster.Roster, u *raftmeta.Update, forced string) bool {
	co.mu.Lock()
	shapes := co.shapes
	co.mu.Unlock()
	// After a split, Raft may have its quorum back while gossip still takes the other side for lost.
	if shapes == nil || r.Starting || r.Stopping || !r.HasQuorum() {
		return false
	}
	caches := shapes(r)
	if caches == nil {
		return false
	}
	now := groundsOf(r, co.wake.Next())
	if forced == "" && co.settled.still(now, caches) {
		return false
	}
	// Most caches are alike, and get one table between them.
	type question struct {
		last     *raftmeta.Table
		basis    uint64
		segments int
		copied   bool
	}
	answers, next, inputs := map[question]*raftmeta.Table{}, map[string]*raftmeta.Table{}, newInputs(r)
	for name, shape := range caches {
		now.caches = append(now.caches, namedShape{name, shape})
		in, basis := inputs.of(name, shape)
		if in.Forced = name == forced; in.Forced {
			basis = in.Basis()
		}
		last := r.Tables[name]
		in.Copied = co.isCopied(name, last)
		q := question{last, basis, shape.Segments, in.Copied}
		t, known := answers[q]
		if !known {
			t = placement.Next(last, in, r.Epoch+1)
			answers[q] = t
		}
		if t != nil {
			next[name] = t
		}
	}
	if len(next) > 0 {
		u.Epoch, u.Tables = r.Epoch+1, r.Placements(next)
	} else if forced == "" {
		co.settled = now
	}
	return len(next) > 0
}

// inputs spares working out the same input for each of many caches.
type inputs struct {
	roster *cluster.Roster
	own    map[string]bool // the caches of which some member or switch says something
	usual  map[Shape]basedInput
}

type basedInput struct {
	in    placement.Input
	basis uint64
}

func newInputs(r *cluster.Roster) inputs {
	is := inputs{r, map[string]bool{}, map[Shape]basedInput{}}
	named := slices.Concat(r.FrozenCaches, r.DegradedCaches)
	for _, m := range r.Members {
		named = slices.AppendSeq(append(named, m.Failed...), maps.Keys(m.Capacities))
		named = slices.AppendSeq(named, maps.Keys(m.Stores))
	}
	for _, name := range named {
		is.own[name] = true
	}
	return is
}

func (is inputs) of(cache string, shape Shape) (placement.Input, uint64) {
	b, known := is.usual[shape]
	if !known || is.own[cache] {
		b.in = shape.input(is.roster, cache)
		if b.basis = b.in.Basis(); !is.own[cache] {
			is.usual[shape] = b
		}
	}
	return b.in, b.basis
}

// isCopied reports whether the primary of each segment that is to change has reported.
func (co *coordinator) isCopied(cache string, t *raftmeta.Table) bool {
	co.mu.Lock()
	defer co.mu.Unlock()
	if t == nil || t.Target == nil {
		delete(co.heard, cache)
		return false
	}
	for s, owners := range t.Owners {
		if co.heard[cache][t.Holders[owners[0]]] != t.Epoch && !slices.Equal(owners, t.Target[s]) {
			return false
		}
	}
	return true
}

func (co *coordinator) hear(_ context.Context, r copyReport) (cluster.None, error) {
	defer co.wake.Notify()
	co.mu.Lock()
	defer co.mu.Unlock()
	for cache, epoch := range r.Epochs {
		if co.heard[cache] == nil {
			co.heard[cache] = map[raftmeta.Holder]uint64{}
		}
		co.heard[cache][r.From] = max(co.heard[cache][r.From], epoch)
	}
	return cluster.None{}, nil
}

func (e *Engine) reportCopied(c *Cache, epoch uint64) {
	co := &e.coordinator
	co.mu.Lock()
	fresh := co.own[c.name] != epoch
	co.own[c.name] = epoch
	co.mu.Unlock()
	if fresh {
		co.reports.Notify()
	}
}

// report goes on telling the leader, which may be a new one, until the tables move on.
func (co *coordinator) report() {
	e := co.engine
	for e.ctx.Err() == nil {
		more, r := co.reports.Next(), e.cluster.Roster()
		co.mu.Lock()
		maps.DeleteFunc(co.own, func(cache string, epoch uint64) bool { return epochOf(r.Tables[cache]) != epoch })
		due := maps.Clone(co.own)
		co.mu.Unlock()
		var again <-chan time.Time
		if len(due) > 0 {
			_, _ = methodCopied.CallLeader(e.ctx, e.cluster, copyReport{e.self, due}) // it is sent again
			again = time.After(500 * time.Millisecond)
		}
		select {
		case <-more:
			signal.Pause(e.ctx, 2*time.Millisecond, nil) // other caches are likely to be done too
		case <-again:
		case <-e.ctx.Done():
		}
	}
}
