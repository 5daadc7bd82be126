package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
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
	standings, err := c.findSurvivors(ctx)
	if err != nil {
		return nil, err
	}
	var nodes []raftmeta.Member
	for _, s := range standings {
		nodes, survivors = append(nodes, s.Member), append(survivors, s.Member.ID)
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

// findSurvivors waits until no leader is to be found, and gossip shows just the nodes that
// answer. It takes a few seconds to notice one that was killed, or one that is back.
func (c *Cluster) findSurvivors(ctx context.Context) ([]Outcome[standing], error) {
	for deadline := time.Now().Add(2 * electionTime); ; {
		survivors, err := c.survey(ctx)
		if err == nil || time.Now().After(deadline) || !signal.Pause(ctx, 200*time.Millisecond, nil) {
			return survivors, err
		}
	}
}

func (c *Cluster) survey(ctx context.Context) (survivors []Outcome[standing], err error) {
	r := c.Roster()
	if r.Raft.Leader != "" || r.HasQuorum() {
		return nil, fmt.Errorf("%w: the cluster has a quorum, so there is nothing to recover; remove a lost node with gridform cluster remove", ErrRefused)
	}
	addresses := map[string]string{}
	for _, p := range c.log.Self().Peers {
		addresses[p.ID] = p.Address
	}
	for id, p := range r.seen {
		addresses[id] = p.address
	}
	ctx, cancel := context.WithTimeout(ctx, probeTime)
	defer cancel()
	answers := make(chan Outcome[standing], len(addresses))
	for id, address := range addresses {
		go func() {
			s, err := methodStanding.callAt(ctx, c, peer.Target{Address: address, ID: id}, None{})
			answers <- Outcome[standing]{raftmeta.Member{Holder: raftmeta.Holder{ID: id}}, s, err}
		}()
	}
	for range addresses {
		a := <-answers
		switch _, seen := r.seen[a.Member.ID]; {
		case a.Reply.Leader != "":
			return nil, fmt.Errorf("%w: %s can reach a leader, so the quorum is not lost", ErrRefused, r.NameOf(a.Member.ID))
		case seen != (a.Err == nil):
			return nil, fmt.Errorf("%w: %s is neither surely up nor surely down; try again", ErrRefused, r.NameOf(a.Member.ID))
		case seen:
			survivors = append(survivors, a)
		}
	}
	return survivors, nil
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
