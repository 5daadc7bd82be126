package cluster

import (
	"context"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// Decide lets the leader update the cluster, one decision at a time. decide is
// given the latest state and an update to fill in, and reports whether to commit
// it. The index is that of a state which has the outcome.
func (c *Cluster) Decide(ctx context.Context, decide func(*Roster, *raftmeta.Update) (bool, error)) (uint64, error) {
	if err := c.leading.Acquire(ctx); err != nil {
		return 0, err
	}
	defer c.leading.Release()
	view := c.log.View()
	if view.Leader != c.self.ID {
		return 0, raftmeta.ErrNotLeader
	}
	if view.Term != c.term {
		if err := c.log.CatchUp(); err != nil {
			return 0, err
		}
		c.term = view.Term
	}
	if err := c.Await(ctx, c.log.State().Index); err != nil {
		return 0, err
	}
	r := *c.Roster()
	r.Raft = c.log.View()
	update := r.Edit()
	if commit, err := decide(&r, update); err != nil || !commit {
		return r.Index, err
	}
	command, err := update.Command()
	if err != nil {
		return 0, err
	}
	return c.log.Apply(command)
}

// The rules for who votes.
const (
	maxVoters = 5
	// minVoters is as far as failures shrink the voters. With fewer, the cluster
	// would gain nothing, and could not be brought back by those that return.
	minVoters = 3
	// A voter that is down for replaceAfter loses its seat, and a member that is down for forgetAfter its listing.
	replaceAfter = 10 * time.Second
	forgetAfter  = 24 * time.Hour
)

// move is one step towards the right voters and members. At most one of its fields is set.
type move struct{ promote, drop, forget string }

// nextMove is the leader's policy.
func nextMove(r *Roster, now time.Time) move {
	voters := r.Raft.Voters
	downFor := func(m raftmeta.Member) time.Duration {
		if since, down := r.down[m.Holder]; down && !r.reachable(m.ID) {
			return now.Sub(since)
		}
		return 0
	}
	for _, m := range r.Live() {
		if m.Phase == raftmeta.Active && len(voters) < maxVoters && slices.Contains(r.Raft.Followers, m.ID) {
			return move{promote: m.ID}
		}
	}
	for _, m := range r.Members {
		voter, seated := slices.Contains(voters, m.ID), slices.Contains(voters, m.ID) || slices.Contains(r.Raft.Followers, m.ID)
		// A node that comes back without its disk has a new id, in the old place.
		replaced := downFor(m) > 0 && slices.ContainsFunc(r.Live(), func(other raftmeta.Member) bool {
			return other.Incarnation == 1 && other.Address == m.Address
		})
		switch {
		case seated && (replaced || downFor(m) > replaceAfter && (!voter || len(voters) > minVoters)):
			return move{drop: m.ID}
		case !seated && (replaced || downFor(m) > forgetAfter):
			return move{forget: m.ID}
		}
	}
	// A leader that is lost between seating a node and listing it leaves a seat with no member.
	for _, id := range slices.Concat(voters, r.Raft.Followers) {
		if r.Member(id) == nil && !r.reachable(id) {
			return move{drop: id}
		}
	}
	return move{}
}

// lead makes the moves, for as long as this node is the leader.
func (c *Cluster) lead() {
	for {
		changed, r := c.Changed(), c.Roster()
		if r.IsLeader() && nextMove(r, time.Now()) != (move{}) {
			if _, err := c.Decide(c.ctx, c.makeMove); err != nil {
				c.opts.Log.Debug("cannot change the voters", "error", err)
				changed = nil
			}
			c.stir()
		}
		if !signal.Pause(c.ctx, time.Second, changed) {
			return
		}
	}
}

func (c *Cluster) makeMove(r *Roster, u *raftmeta.Update) (bool, error) {
	switch m := nextMove(r, time.Now()); {
	case m.promote != "":
		// A voter that does not answer could cost the quorum.
		ctx, cancel := context.WithTimeout(c.ctx, probeTime)
		defer cancel()
		if s, err := methodStanding.Call(ctx, c, m.promote, None{}); err != nil || s.Leader != c.self.ID {
			return false, err
		}
		c.opts.Log.Info("member now votes", "member", r.NameOf(m.promote))
		return false, c.log.Promote(m.promote)
	case m.drop != "":
		c.opts.Log.Info("member is down, and is taken out of Raft until it returns", "member", r.NameOf(m.drop))
		return false, c.log.Drop(m.drop)
	case m.forget != "":
		c.opts.Log.Info("member is forgotten", "member", r.NameOf(m.forget))
		u.Members = slices.DeleteFunc(u.Members, func(other raftmeta.Member) bool { return other.ID == m.forget })
		return true, nil
	}
	return false, nil
}
