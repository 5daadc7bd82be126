package replica

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/placement"
)

// Status is how a cache stands, as one node sees it.
type Status struct {
	// Degraded is set if partition handling refuses some keys.
	Degraded bool `json:"degraded,omitempty"`
	// Rebalancing is set until every segment has the copies that it should.
	Rebalancing bool `json:"rebalancing,omitempty"`
	// Copies is how many the cluster is making, and ToSend how many of them this node has still to send.
	Copies int `json:"copies,omitempty"`
	ToSend int `json:"to_send,omitempty"`
	// Sent counts the entries that this node has copied to others, since the cache started.
	Sent int64 `json:"entries_sent,omitempty"`
	// Offers are the keys that it changed during a split, and has not merged yet.
	Offers int `json:"keys_to_merge,omitempty"`
}

// Status returns how the cache stands.
func (c *Cache) Status() Status {
	r, rt := c.engine.cluster.Roster(), c.route.Load()
	if rt == nil {
		return Status{Rebalancing: true}
	}
	st := Status{Degraded: rt.degraded || slices.Contains(r.DegradedCaches, c.name), Sent: c.sent.Load()}
	// With no quorum there will be no other table, so there is nothing to wait for.
	st.Rebalancing = r.HasQuorum() && (rt.table.Target != nil || rt.table.Basis != c.settings.Load().input(r, c.name).Basis())
	for i := range c.segments {
		s := &c.segments[i]
		st.Copies += len(rt.plans[i].learners)
		s.mu.Lock()
		if s.lead != nil {
			for _, l := range s.lead.links {
				if l.state != current && l.stream != nil {
					st.ToSend++
				}
			}
		} else if s.plan != nil && slices.ContainsFunc(s.plan.backups, isSelf) && !s.isCurrent() {
			st.Rebalancing = true
		}
		st.Offers += len(s.offers) + len(s.unsure)
		s.mu.Unlock()
	}
	st.Rebalancing = st.Rebalancing || st.ToSend+st.Offers > 0
	return st
}

// Incoming returns how many segments this node is being sent.
func (c *Cache) Incoming() (n int) {
	if rt := c.route.Load(); rt != nil {
		for i := range rt.plans {
			if slices.ContainsFunc(rt.plans[i].learners, isSelf) {
				n++
			}
		}
	}
	return n
}

// Owners returns the nodes that serve a segment, the primary first, or nil if there is no table yet.
func (c *Cache) Owners(segment int) []raftmeta.Holder {
	rt := c.route.Load()
	if rt == nil {
		return nil
	}
	p := &rt.plans[segment]
	members := p.owners
	if p.split && p.primary != nil {
		members = append([]*member{p.primary}, p.backups...)
	}
	var holders []raftmeta.Holder
	for _, m := range members {
		holders = append(holders, m.Holder)
	}
	return holders
}

// awaitEach waits until no cache has a reason to wait, and otherwise returns the last reason.
func (e *Engine) awaitEach(ctx context.Context, reason func(*Cache, *cluster.Roster, *raftmeta.Table) string) error {
	var last string
	err := e.updated.Until(ctx, func() bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		r := e.roster
		if last = ""; r == nil || r.Stopping || !r.HasQuorum() {
			return true
		}
		for name, c := range e.byName {
			if last = reason(c, r, r.Tables[name]); last != "" {
				last = fmt.Sprintf("the cache %q waits %s", name, last)
				return false
			}
		}
		return true
	})
	if err != nil && last != "" {
		return fmt.Errorf("%w: %s", ErrTimeout, last)
	}
	return err
}

// copiers returns the nodes at the other end of the copies that involve this one.
func (c *Cache) copiers() []*member {
	var others []*member
	if rt := c.route.Load(); rt != nil {
		for _, p := range rt.plans {
			if p.primary != nil && p.primary.self {
				others = append(others, p.learners...)
			} else if p.primary != nil && slices.ContainsFunc(p.learners, isSelf) {
				others = append(others, p.primary)
			}
		}
	}
	var distinct []*member
	for _, m := range others {
		if !slices.Contains(distinct, m) {
			distinct = append(distinct, m)
		}
	}
	return distinct
}

// isCounted reports whether a table, if there is one, was made with this node and its store in mind.
func (c *Cache) isCounted(r *cluster.Roster, t *raftmeta.Table) bool {
	in := c.settings.Load().input(r, c.name)
	return slices.ContainsFunc(in.Members, func(m placement.Member) bool { return m.Holder == c.engine.self && m.Opened == in.Durable }) &&
		(t == nil || t.Basis == in.Basis())
}

// AwaitTable returns once this run of the node has been given its segments. A durable cache has a table before that, with the earlier runs.
func (c *Cache) AwaitTable(ctx context.Context) error {
	e, d := c.engine, c.begin(ctx)
	defer d.release()
	err := e.updated.Until(ctx, func() bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		rt := c.route.Load()
		return rt != nil && rt.table.Target == nil && c.isCounted(e.roster, rt.table)
	})
	for i := 0; i < len(c.segments) && err == nil; i++ {
		err = c.segments[i].awaitFence(&d)
	}
	return err
}

// AwaitTransfer returns once this node has the segments of the caches that have
// await-initial-transfer. After the shortest of their timeouts it names the nodes that were waited for.
func (e *Engine) AwaitTransfer(ctx context.Context) error {
	e.awaitKnown(ctx)
	shortest := positive(0)
	e.mu.Lock()
	for _, c := range e.byName {
		if set := c.settings.Load(); set.awaitTransfer {
			shortest = min(shortest, set.transferTimeout)
		}
	}
	e.mu.Unlock()
	ctx, cancel := context.WithTimeout(ctx, shortest)
	defer cancel()
	return e.awaitEach(ctx, func(c *Cache, r *cluster.Roster, t *raftmeta.Table) string {
		set := c.settings.Load()
		if set.Durable && !slices.Contains(e.cluster.Member().Failed, c.name) && !c.isCounted(r, t) {
			return "for the cluster to learn what the nodes' stores hold"
		}
		if !set.awaitTransfer || slices.Contains(e.cluster.Member().Failed, c.name) || t != nil && slices.Contains(t.Holders, e.self) && !slices.ContainsFunc(t.Target, func(owners []int) bool {
			return slices.Contains(owners, slices.Index(t.Holders, e.self))
		}) {
			return ""
		}
		if t == nil && !slices.ContainsFunc(set.input(r, c.name).Members, func(m placement.Member) bool { return m.Weight > 0 }) {
			return "" // nobody can own it yet
		}
		if senders := c.copiers(); senders != nil {
			return "for its entries from " + names(senders)
		}
		return "for the leader, " + r.NameOf(r.Raft.Leader) + ", to give this node its segments"
	})
}

// AwaitHandover returns once a leaving node owns no segment that another could take.
func (e *Engine) AwaitHandover(ctx context.Context) error {
	return cmp.Or(e.awaitSegments(ctx), e.awaitOffers(ctx), e.awaitFeeds(ctx))
}

func (e *Engine) awaitOffers(ctx context.Context) error {
	err := e.offered.Until(ctx, func() bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		for _, c := range e.byName {
			if c.Status().Offers > 0 && e.roster.HasQuorum() {
				return false
			}
		}
		return true
	})
	if err != nil {
		return fmt.Errorf("%w: some keys that were changed during a split have not been merged", ErrTimeout)
	}
	return nil
}

func (e *Engine) awaitSegments(ctx context.Context) error {
	return e.awaitEach(ctx, func(c *Cache, r *cluster.Roster, t *raftmeta.Table) string {
		in := c.settings.Load().input(r, c.name)
		if t == nil || in.Frozen || !slices.ContainsFunc(in.Members, func(m placement.Member) bool { return m.Weight > 0 && m.Holder != e.self }) ||
			!slices.ContainsFunc(t.Owners, func(owners []int) bool { return slices.Contains(owners, slices.Index(t.Holders, e.self)) }) {
			return ""
		}
		if takers := c.copiers(); takers != nil {
			return "for " + names(takers) + " to take its entries"
		}
		return "for the leader, " + r.NameOf(r.Raft.Leader) + ", to give its segments away"
	})
}
