package node

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/replica"
)

// This file ties the caches' entries to the cluster.

// describeCaches tells the leader what it cannot know of this node's part in each cache.
func (n *Node) describeCaches(v *View) {
	capacities := map[string]float64{}
	var failed []string
	stores := map[string]bool{}
	for c := range v.Everything() {
		if !c.segmented {
			continue
		}
		if c.Failure != nil || c.StoreState().Err != nil {
			failed = append(failed, c.Entry.Name)
			continue
		}
		if c.capacity != 1 {
			capacities[c.Entry.Name] = c.capacity
		}
		if state := c.StoreState(); c.shape.Durable && state.Ready {
			stores[c.Entry.Name] = state.Kept
		}
	}
	zero := n.applied.Settings.Find("cache-container").Get("zero-capacity-node").Bool()
	n.cluster.Describe(func(m *raftmeta.Member) {
		m.Capacities, m.Failed, m.Stores, m.ZeroCapacity = capacities, failed, stores, zero
	})
}

// shapes implements [replica.Shapes]. A cache that cannot start here still needs its table.
func (n *Node) shapes(r *cluster.Roster) iter.Seq2[string, replica.Shape] {
	v := n.View()
	if v.State == nil || v.State.Revision() != r.Revision() || v.State.Run != r.Run {
		return nil
	}
	return func(yield func(string, replica.Shape) bool) {
		for c := range v.Everything() {
			if c.segmented && !yield(c.Entry.Name, c.shape) {
				return
			}
		}
	}
}

// awaitEntries holds a joining node back until it has its share. It can serve
// without, by asking the owners, so a timeout is only reported.
func (n *Node) awaitEntries(ctx context.Context) error {
	if n.engine != nil {
		slow := time.AfterFunc(time.Second, func() { n.cluster.SetWaiting("for its share of the entries") })
		defer func() {
			slow.Stop()
			n.cluster.SetWaiting("")
		}()
		if err := n.engine.AwaitTransfer(ctx); err != nil && ctx.Err() == nil {
			n.log.Error("the state transfer has not ended; serving meanwhile", "error", err)
		}
	}
	return ctx.Err()
}

// awaitStores holds a starting node back until its caches' stores are ready and preloaded, or have had their attempts.
func (n *Node) awaitStores(ctx context.Context) {
	slow := time.AfterFunc(time.Second, func() { n.cluster.SetWaiting("for its stores") })
	defer n.cluster.SetWaiting("")
	defer slow.Stop()
	for c := range n.View().Everything() {
		if c.Cache != nil {
			c.AwaitStores(ctx)
		}
	}
}

// HandoverTimeout is the default limit of a handover. With the other steps of a
// shutdown, it fits in the 30 seconds that Kubernetes allows.
const HandoverTimeout = 20 * time.Second

// HandOver gives this node's locks and segments to those that stay, while it goes on serving. It ends with ctx.
func (n *Node) HandOver(ctx context.Context) {
	if c, err := n.View().runningInternal(locksCache); err == nil {
		brief, cancel := context.WithTimeout(ctx, memberTime)
		defer cancel()
		c.locks.Resign(brief)
	}
	r := n.cluster.Roster()
	if n.engine == nil || n.ctx.Err() != nil || n.View().State == nil || r.Stopping || len(r.Staying()) == 0 {
		return
	}
	n.log.Info("handing this node's segments over")
	n.cluster.Describe(func(m *raftmeta.Member) { m.Phase = raftmeta.Leaving })
	if err := n.engine.AwaitHandover(ctx); err != nil {
		n.log.Error("stopping before the handover has ended; entries with no other owner are lost", "error", err)
	}
}

// Switch turns rebalancing on or off, or sets a cache's availability. On a node with no cluster port there is nothing to switch.
func (n *Node) Switch(ctx context.Context, s replica.Switch) error {
	if n.engine == nil {
		return nil
	}
	return n.engine.Set(ctx, s)
}

// Share is what one node holds of a cache.
type Share struct {
	Entries int          `json:"entries"`
	Bytes   int64        `json:"bytes"`
	Counts  cache.Counts `json:"counts"`
}

const methodShare cluster.Method[string, Share] = "share"

func (n *Node) share(_ context.Context, name string) (Share, error) {
	if err := n.Ready(); err != nil {
		return Share{}, err
	}
	c, err := n.View().Running(name)
	if err != nil {
		return Share{}, err
	}
	stats := c.Stats()
	return Share{stats.Entries, stats.Bytes, stats.Counts()}, nil
}

// Shares asks the live members what they hold of a cache, and leaves out those that do not say.
func (n *Node) Shares(ctx context.Context, name string, members []raftmeta.Member) []cluster.Outcome[Share] {
	ctx, cancel := context.WithTimeout(ctx, memberTime)
	defer cancel()
	return slices.DeleteFunc(methodShare.CallAll(ctx, n.cluster, members, name), func(o cluster.Outcome[Share]) bool { return o.Err != nil })
}

// Owners returns the members that hold a key, the primary first.
func (n *Node) Owners(c *Cache, key []byte) []raftmeta.Member {
	r, holders := n.cluster.Roster(), c.Owners(c.SegmentOf(key))
	if holders == nil {
		return []raftmeta.Member{n.cluster.Member()}
	}
	var owners []raftmeta.Member
	for _, h := range holders {
		if m := r.Member(h.ID); m != nil {
			owners = append(owners, *m)
		}
	}
	return owners
}
