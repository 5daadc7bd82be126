package cluster

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
)

// Roster is the agreed state, with what this node sees of its members. It never changes.
type Roster struct {
	*raftmeta.State
	Self raftmeta.Holder
	Raft raftmeta.View

	seen map[string]presence           // by id: the nodes that gossip finds alive
	down map[raftmeta.Holder]time.Time // since when
}

// IsLive reports whether a run of a node is a member that this one can reach, as far as it knows.
func (r *Roster) IsLive(h raftmeta.Holder) bool {
	m := r.Member(h.ID)
	_, down := r.down[h]
	return m != nil && m.Holder == h && m.Phase != raftmeta.Stopped && !down
}

// Live returns the reachable members that have finished joining, this node among them.
func (r *Roster) Live() []raftmeta.Member {
	return slices.DeleteFunc(slices.Clone(r.Members), func(m raftmeta.Member) bool { return m.Phase == raftmeta.Joining || !r.IsLive(m.Holder) })
}

// StateOf returns a member's phase, or "down".
func (r *Roster) StateOf(m raftmeta.Member) string {
	if m.Phase != raftmeta.Stopped && !r.IsLive(m.Holder) {
		return "down"
	}
	return string(m.Phase)
}

// reachable reports whether any run of a node may be up.
func (r *Roster) reachable(id string) bool {
	_, seen := r.seen[id]
	m := r.Member(id)
	return id == r.Self.ID || seen || m != nil && r.IsLive(m.Holder)
}

// HasQuorum reports whether enough voters are reachable to have a leader.
func (r *Roster) HasQuorum() bool { return 2*len(r.unreachableVoters()) < len(r.Raft.Voters) }

func (r *Roster) unreachableVoters() []string {
	return slices.DeleteFunc(slices.Clone(r.Raft.Voters), r.reachable)
}

// IsLeader reports whether this node is the leader.
func (r *Roster) IsLeader() bool { return r.Raft.Leader == r.Self.ID }

// NameOf returns a node's name, or failing that its id.
func (r *Roster) NameOf(id string) string {
	if m := r.Member(id); m != nil {
		return m.Name
	}
	return id
}

// Target returns where to call a node. Gossip knows of a new address first.
func (r *Roster) Target(id string) peer.Target {
	if p, ok := r.seen[id]; ok {
		return peer.Target{Address: p.address, ID: id}
	}
	if m := r.Member(id); m != nil {
		return peer.Target{Address: m.Address, ID: id}
	}
	return peer.Target{ID: id}
}

// FilesVotes returns what the other reachable members say of their files.
func (r *Roster) FilesVotes() []FilesVote {
	var votes []FilesVote
	for _, m := range r.Members {
		if p, ok := r.seen[m.ID]; ok && m.ID != r.Self.ID && r.IsLive(m.Holder) {
			votes = append(votes, p.files)
		}
	}
	return votes
}

// Roster returns the current roster.
func (c *Cluster) Roster() *Roster { return c.roster.Load() }

// Changed returns a channel that is closed when the roster next changes.
func (c *Cluster) Changed() <-chan struct{} { return c.changed.Next() }

// Until waits for a roster of which something holds.
func (c *Cluster) Until(ctx context.Context, holds func(*Roster) bool) error {
	ctx, cancel := c.bound(ctx)
	defer cancel()
	return c.changed.Until(ctx, func() bool { return holds(c.Roster()) })
}

// bound makes ctx end at Close too.
func (c *Cluster) bound(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(c.ctx, func() { cancel(ErrClosed) })
	return ctx, func() { stop(); cancel(nil) }
}

func (c *Cluster) stir() {
	select {
	case c.stirred <- struct{}{}:
	default:
	}
}

// unseenFor is how long a member counts as live before gossip has heard of it.
// The log often names a joiner first, and taking it for dead would move its segments.
const unseenFor = 3 * time.Second

// keepRoster is the only writer of the roster.
func (c *Cluster) keepRoster() {
	listed := map[raftmeta.Holder]time.Time{}
	// Raft does not tell a follower's observers of a change of voters, so it is asked.
	tick := time.NewTicker(500 * time.Millisecond)
	defer tick.Stop()
	for {
		old, next := c.Roster(), &Roster{State: c.log.State(), Self: c.self, Raft: c.log.View(), down: map[raftmeta.Holder]time.Time{}}
		var died map[raftmeta.Holder]bool
		if g := c.gossip.Load(); g != nil {
			next.seen, died = g.snapshot()
		}
		maps.DeleteFunc(listed, func(h raftmeta.Holder, _ time.Time) bool { m := next.Member(h.ID); return m == nil || m.Holder != h })
		for _, m := range next.Members {
			if listed[m.Holder].IsZero() {
				listed[m.Holder] = time.Now()
			}
			p, seen := next.seen[m.ID]
			if m.Holder == c.self || seen && p.incarnation == m.Incarnation {
				continue
			}
			if since, was := old.down[m.Holder]; was {
				next.down[m.Holder] = since
			} else if died[m.Holder] || p.incarnation > m.Incarnation || m.ID == c.self.ID || time.Since(listed[m.Holder]) > unseenFor {
				next.down[m.Holder] = time.Now()
			}
		}
		if next.State != old.State || !reflect.DeepEqual(next.Raft, old.Raft) || !maps.Equal(next.seen, old.seen) || !maps.Equal(next.down, old.down) || c.log.Err() != nil {
			c.roster.Store(next)
			c.changed.Notify()
			c.noteChanges(old, next)
		}
		select {
		case <-c.stirred:
		case <-tick.C:
		case <-c.ctx.Done():
			return
		}
	}
}

// noteChanges logs comings and goings, and keeps the addresses that a restart will need.
func (c *Cluster) noteChanges(old, next *Roster) {
	if self := next.Member(c.self.ID); c.endpoint == nil || self == nil || self.Holder != c.self {
		return // until then, the node is replaying the past
	}
	var peers []raftmeta.Peer
	for _, m := range next.Members {
		if m.ID == c.self.ID {
			continue
		}
		peers = append(peers, raftmeta.Peer{ID: m.ID, Name: m.Name, Address: m.Address})
		switch was, is := old.IsLive(m.Holder), next.IsLive(m.Holder); {
		case is && !was:
			c.opts.Log.Info("member is up", "member", m.Name, "address", m.Address)
		case was && !is && m.Phase == raftmeta.Stopped:
			c.opts.Log.Info("member has left", "member", m.Name)
		case was && !is:
			c.opts.Log.Warn("member is down", "member", m.Name, "address", m.Address)
		}
	}
	if leader := next.Raft.Leader; leader != old.Raft.Leader && leader != "" {
		c.opts.Log.Info("leader elected", "leader", next.NameOf(leader))
	}
	if !slices.Equal(peers, c.log.Self().Peers) {
		if err := c.log.Remember(func(self *raftmeta.Self) { self.Peers = peers }); err != nil {
			c.opts.Log.Warn("cannot save the members' addresses", "error", err)
		}
	}
}
