package cluster

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// Staying returns the other reachable members that are not on their way out.
func (r *Roster) Staying() []raftmeta.Member {
	return slices.DeleteFunc(r.Live(), func(m raftmeta.Member) bool { return m.ID == r.Self.ID || m.Phase != raftmeta.Active })
}

// Leave takes the node out of the cluster in good order, as far as ctx and the
// others allow. Its vote goes too, so that scaling down does not cost the quorum.
func (c *Cluster) Leave(ctx context.Context) {
	g := c.gossip.Load()
	if g == nil || c.ctx.Err() != nil {
		return
	}
	if r := c.Roster(); !r.Stopping && r.HasQuorum() && len(r.Staying()) > 0 {
		if err := c.resign(ctx); err != nil {
			c.opts.Log.Warn("leaving without the cluster's word", "error", err)
		}
	}
	c.Describe(func(m *raftmeta.Member) { m.Phase = raftmeta.Stopped })
	g.leave()
}

// together is how far apart the signals may be that stop all the nodes at once.
const together = 200 * time.Millisecond

// heirs returns the members that stay, by their own word: the log does not
// know yet of one that was told to stop a moment ago. One that is slow to answer stays.
func (c *Cluster) heirs(ctx context.Context) (heirs []raftmeta.Member) {
	signal.Pause(ctx, together, nil)
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	for _, o := range methodStanding.CallAll(ctx, c, c.Roster().Staying(), None{}) {
		if o.Reply.Phase == raftmeta.Active || errors.Is(o.Err, context.DeadlineExceeded) {
			heirs = append(heirs, o.Member)
		}
	}
	return heirs
}

func (c *Cluster) resign(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, electionTime)
	defer cancel()
	c.Describe(func(m *raftmeta.Member) { m.Phase = raftmeta.Stopped })
	heirs := c.heirs(ctx)
	if heirs == nil {
		return nil // the voters stay as they are, so that any majority can start the cluster again
	}
	r := c.Roster()
	for _, heir := range heirs {
		if r.IsLeader() && slices.Contains(r.Raft.Voters, heir.ID) && c.log.HandOver(heir.ID) == nil {
			break
		}
	}
	c.stir()
	_, err := methodResign.CallLeader(ctx, c, c.Member())
	return err
}

// release is the leader's side of resign.
func (c *Cluster) release(ctx context.Context, m raftmeta.Member) (uint64, error) {
	if _, err := c.enrol(ctx, m); err != nil {
		return 0, err
	}
	return c.Decide(ctx, func(r *Roster, _ *raftmeta.Update) (bool, error) {
		// The others may have begun to leave since it asked them.
		if !slices.ContainsFunc(r.Live(), func(other raftmeta.Member) bool { return other.Phase == raftmeta.Active }) {
			return false, nil
		}
		return false, c.drop(r, m.ID)
	})
}

// drop takes a node out of Raft, unless the rest would have no quorum.
func (c *Cluster) drop(r *Roster, id string) error {
	rest := *r
	rest.Raft.Voters = slices.DeleteFunc(slices.Clone(r.Raft.Voters), func(voter string) bool { return voter == id })
	if !rest.HasQuorum() || !slices.Contains(slices.Concat(r.Raft.Voters, r.Raft.Followers), id) {
		return nil
	}
	return c.log.Drop(id)
}

// Remove forgets a member that is down, given by its name, id or address.
func (c *Cluster) Remove(ctx context.Context, node string) error {
	index, err := methodRemove.CallLeader(ctx, c, node)
	if err != nil {
		return err
	}
	return c.Await(ctx, index)
}

func (c *Cluster) remove(ctx context.Context, node string) (uint64, error) {
	// A node that was just killed is still taken for live, for a few seconds.
	patient, cancel := context.WithTimeout(ctx, electionTime)
	defer cancel()
	_ = c.Until(patient, func(r *Roster) bool { m, err := r.find(node, r.unreachable); return err != nil || !r.reachable(m.ID) })
	return c.Decide(ctx, func(r *Roster, u *raftmeta.Update) (bool, error) {
		m, err := r.find(node, r.unreachable)
		if err != nil {
			return false, err
		}
		if r.reachable(m.ID) {
			return false, fmt.Errorf("%w: %s is running, and would join again; stop it first", ErrRefused, m.Name)
		}
		u.Members = slices.DeleteFunc(u.Members, func(other raftmeta.Member) bool { return other.ID == m.ID })
		return true, c.drop(r, m.ID)
	})
}

func (r *Roster) unreachable(id string) bool { return !r.reachable(id) }

// find returns the one member with a name, id or address. Of several, it takes the one that is preferred.
func (r *Roster) find(node string, preferred func(id string) bool) (raftmeta.Member, error) {
	matches := slices.DeleteFunc(slices.Clone(r.Members), func(m raftmeta.Member) bool { return node != m.ID && node != m.Name && node != m.Address })
	if best := slices.DeleteFunc(slices.Clone(matches), func(m raftmeta.Member) bool { return !preferred(m.ID) }); len(best) > 0 {
		matches = best
	}
	if len(matches) == 1 {
		return matches[0], nil
	}
	problem := "several members match"
	if len(matches) == 0 {
		problem, matches = "no member matches", r.Members
	}
	var names []string
	for _, m := range matches {
		names = append(names, m.Name+" ("+m.ID+")")
	}
	return raftmeta.Member{}, fmt.Errorf("%w: %s %.100q; give the name or id of one of %s", ErrRefused, problem, node, strings.Join(names, ", "))
}

// StopAll tells every reachable member to stop, with no rebalancing.
func (c *Cluster) StopAll(ctx context.Context) error {
	index, err := methodStopAll.CallLeader(ctx, c, None{})
	if err == nil {
		err = c.Await(ctx, index)
	}
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, electionTime)
	defer cancel()
	methodStop.CallAll(ctx, c, c.Roster().Live(), true) // one that stops at once may not get to answer
	return nil
}

// Stop tells some members to leave and stop, given as for Remove.
func (c *Cluster) Stop(ctx context.Context, nodes ...string) error {
	r, members := c.Roster(), make([]raftmeta.Member, len(nodes))
	for i, node := range nodes {
		var err error
		if members[i], err = r.find(node, r.reachable); err != nil {
			return err
		}
	}
	for _, o := range methodStop.CallAll(ctx, c, members, false) {
		if errors.Is(o.Err, peer.ErrNotSent) {
			return fmt.Errorf("%w: %s cannot be reached", ErrRefused, o.Member.Name)
		}
	}
	return nil
}

func (c *Cluster) markStopping(ctx context.Context, _ None) (uint64, error) {
	return c.Decide(ctx, func(_ *Roster, u *raftmeta.Update) (bool, error) {
		u.Stopping = true
		return true, nil
	})
}

func (c *Cluster) stopHere(ctx context.Context, all bool) (None, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	_ = c.Until(ctx, func(r *Roster) bool { return r.Stopping || !all }) // so that it does not start a handover
	c.mu.Lock()
	defer c.mu.Unlock()
	select {
	case <-c.stop:
	default:
		close(c.stop)
	}
	return None{}, nil
}

// Stopped is closed when the cluster has been told to stop.
func (c *Cluster) Stopped() <-chan struct{} { return c.stop }
