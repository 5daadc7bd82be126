package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"github.com/gridform/gridform/raftmeta"
)

// Recover makes a cluster of the nodes that this one can reach, after the
// quorum is lost for good. The one with the longest log leads it. The cluster
// gets a new id, so the lost nodes cannot come back as a second half of it.
func (c *Cluster) Recover(ctx context.Context) (survivors []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, 5*electionTime)
	defer cancel()
	if c.gossip.Load() == nil {
		return nil, fmt.Errorf("%w: this node has not joined a cluster of several nodes", ErrRefused)
	}
	// Nodes that were just killed are still taken for live, for a few seconds.
	patient, stop := context.WithTimeout(ctx, 2*electionTime)
	defer stop()
	if c.Until(patient, func(r *Roster) bool { return r.Raft.Leader == "" && !r.HasQuorum() }) != nil {
		return nil, fmt.Errorf("%w: the cluster has a quorum, so there is nothing to recover; remove a lost node with gridform cluster remove", ErrRefused)
	}
	var nodes []raftmeta.Member
	for id := range c.Roster().seen {
		nodes, survivors = append(nodes, raftmeta.Member{Holder: raftmeta.Holder{ID: id}}), append(survivors, id)
	}
	standings := methodStanding.CallAll(ctx, c, nodes, None{})
	for _, s := range standings {
		if name := c.Roster().NameOf(s.Member.ID); s.Err != nil {
			return nil, fmt.Errorf("%s does not answer, so try again: %w", name, s.Err)
		} else if s.Reply.Leader != "" {
			return nil, fmt.Errorf("%w: %s can reach a leader, so the quorum is not lost", ErrRefused, name)
		}
	}
	best := slices.MaxFunc(standings, func(a, b Outcome[standing]) int {
		return cmp.Or(cmp.Compare(a.Reply.Term, b.Reply.Term), cmp.Compare(a.Reply.Index, b.Reply.Index))
	})
	if best.Reply.Index == 0 {
		return nil, fmt.Errorf("%w: no reachable node has a copy of the log", ErrRefused)
	}
	for _, o := range methodAdopt.CallAll(ctx, c, nodes, rand.Text()) {
		err = cmp.Or(err, o.Err)
	}
	if err == nil {
		_, err = methodRecover.Call(ctx, c, best.Member.ID, survivors)
	}
	if err == nil {
		// The others find the new leader by themselves.
		err = c.Until(ctx, func(r *Roster) bool {
			return r.Raft.Leader != "" && len(r.Members) == len(survivors) && len(r.Live()) == len(survivors) && len(r.Raft.Voters) == min(len(survivors), maxVoters)
		})
	}
	for i, id := range survivors {
		survivors[i] = c.Roster().NameOf(id)
	}
	slices.Sort(survivors)
	return survivors, err
}

func (c *Cluster) recoverHere(ctx context.Context, survivors []string) (None, error) {
	c.opts.Log.Warn("recovering the cluster from this node's log", "id", c.ID())
	if err := c.leading.Acquire(ctx); err != nil {
		return None{}, err
	}
	err := c.log.Recover(c.newRaftNetwork())
	c.leading.Release()
	if c.stir(); err == nil {
		err = c.Until(ctx, (*Roster).IsLeader)
	}
	if err != nil {
		return None{}, err
	}
	_, err = c.Decide(ctx, func(_ *Roster, u *raftmeta.Update) (bool, error) {
		u.Members = slices.DeleteFunc(u.Members, func(m raftmeta.Member) bool { return !slices.Contains(survivors, m.ID) })
		return true, nil
	})
	return None{}, err
}
