package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// Describe changes how this node is listed. The cluster hears of it shortly.
func (c *Cluster) Describe(change func(*raftmeta.Member)) {
	c.mu.Lock()
	before, next := c.member, c.member
	if change(&next); !reflect.DeepEqual(before, next) {
		c.member = asStored(next)
	}
	same := reflect.DeepEqual(before, c.member)
	c.mu.Unlock()
	if !same {
		c.changed.Notify()
	}
}

// asStored returns a member as the log will give it back. Were the two to differ,
// say by an empty list or a name that is not UTF-8, the node would never find itself listed.
func asStored(m raftmeta.Member) (stored raftmeta.Member) {
	if data, err := json.Marshal(m); err != nil || json.Unmarshal(data, &stored) != nil {
		return m
	}
	return stored
}

// Member returns this node as it wants to be listed.
func (c *Cluster) Member() raftmeta.Member {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.member
}

func (c *Cluster) isListed(r *Roster) bool {
	listed := r.Member(c.self.ID)
	return listed != nil && reflect.DeepEqual(*listed, c.Member())
}

// register has the node listed as joining and, once it has seen that in its own log, as active.
func (c *Cluster) register(ctx context.Context) error {
	for began := time.Now(); ; {
		changed, r := c.Changed(), c.Roster()
		if listed := r.Member(c.self.ID); r.IsLeader() || listed != nil && listed.Holder == c.self {
			c.Describe(func(m *raftmeta.Member) { m.Phase = raftmeta.Active })
		}
		if err := c.log.Err(); err != nil || c.isListed(r) && c.Member().Phase == raftmeta.Active {
			return err
		}
		err := c.announce(ctx)
		if err == nil {
			continue
		}
		if c.endpoint == nil && r.IsLeader() {
			return err // alone, it can only be the disk
		}
		if time.Since(began) > 2*time.Second {
			c.SetWaiting(c.whyNotJoined(err))
		}
		if !signal.Pause(ctx, 100*time.Millisecond, changed) {
			return context.Cause(ctx)
		}
	}
}

func (c *Cluster) whyNotJoined(err error) string {
	switch r := c.Roster(); {
	case len(r.Raft.Voters) > 0 && !r.HasQuorum():
		return "for other nodes, since " + c.noQuorum(r).Error() + "; if they are lost for good, run gridform cluster recover"
	case errors.Is(err, raftmeta.ErrNotLeader):
		return "for the cluster to have a leader"
	}
	return "to join: " + err.Error()
}

// announce asks the leader to list this node as it wants to be. A node that is
// not sent the log knows no leader, so it asks through any node that it can see.
func (c *Cluster) announce(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 2*electionTime)
	defer cancel()
	r, index, err := c.Roster(), uint64(0), raftmeta.ErrNotLeader
	if r.Raft.Leader != "" {
		index, err = methodRegister.CallLeader(ctx, c, c.Member())
	} else {
		for id := range r.seen {
			if id != c.self.ID && errors.Is(err, raftmeta.ErrNotLeader) {
				index, err = methodSponsor.Call(ctx, c, id, c.Member())
			}
		}
	}
	if err != nil || c.Member().Phase == raftmeta.Stopped {
		return err
	}
	return c.Await(ctx, index)
}

// stayRegistered keeps the listing true, and gets the node back in if it was dropped while out of reach.
func (c *Cluster) stayRegistered() {
	for {
		changed, r := c.Changed(), c.Roster()
		if c.Member().Phase == raftmeta.Stopped {
			return
		}
		if c.isListed(r) && r.Raft.Leader != "" {
			select {
			case <-changed:
				continue
			case <-c.ctx.Done():
				return
			}
		}
		// An older leader may list it without all that it said, and that must not make a busy loop.
		asked := c.Member()
		err := c.announce(c.ctx)
		progress := err == nil && (!reflect.DeepEqual(asked, c.Member()) || c.isListed(c.Roster()) && c.Roster().Raft.Leader != "")
		if !progress && !signal.Pause(c.ctx, 500*time.Millisecond, nil) {
			return
		}
	}
}

// enrol is the leader's side of announce.
func (c *Cluster) enrol(ctx context.Context, m raftmeta.Member) (uint64, error) {
	return c.Decide(ctx, func(r *Roster, u *raftmeta.Update) (bool, error) {
		old := r.Member(m.ID)
		if old != nil && old.Incarnation > m.Incarnation && r.IsLive(old.Holder) {
			return false, errors.New("a later run of this node is a member; was its data directory copied or restored?")
		}
		if m.Phase != raftmeta.Stopped {
			if err := c.seat(r, m); err != nil {
				return false, err
			}
		}
		if old == nil || old.Holder != m.Holder {
			survives, err := c.anySurvives(r)
			if err != nil {
				return false, err
			}
			if u.Stopping = false; !survives {
				u.Run, u.Starting = u.Run+1, true
				for i := range u.Members {
					u.Members[i].Phase = raftmeta.Stopped
				}
			}
		}
		if i := slices.IndexFunc(u.Members, func(other raftmeta.Member) bool { return other.ID == m.ID }); i >= 0 {
			u.Members[i] = m
		} else {
			u.Members = append(u.Members, m)
		}
		return old == nil || !reflect.DeepEqual(*old, m), nil
	})
}

// seat has a member sent the log, and gives it a vote if there is one to give.
// That comes before it is listed as active, so a cluster that shows three members survives the loss of one.
func (c *Cluster) seat(r *Roster, m raftmeta.Member) error {
	switch voter, follower := slices.Contains(r.Raft.Voters, m.ID), slices.Contains(r.Raft.Followers, m.ID); {
	case !voter && !follower:
		return c.log.AddFollower(m.ID)
	case follower && m.Phase == raftmeta.Active && len(r.Raft.Voters) < maxVoters:
		return c.log.Promote(m.ID)
	}
	return nil
}

// anySurvives reports whether a listed run of any member is still going. If
// none is, the whole cluster is starting, and no entry in memory is left.
func (c *Cluster) anySurvives(r *Roster) (bool, error) {
	var unseen []raftmeta.Member
	for _, m := range r.Members {
		p, seen := r.seen[m.ID]
		switch {
		case m.Phase == raftmeta.Stopped:
		case m.Holder == c.self, seen && p.incarnation == m.Incarnation:
			return true, nil
		case !seen && m.ID != c.self.ID:
			unseen = append(unseen, m)
		}
	}
	// Gossip may not have heard of them yet. A wrong answer loses data, so no caller may cut the wait short.
	ctx, cancel := context.WithTimeout(c.ctx, 2*probeTime)
	defer cancel()
	answers := make(chan bool, len(unseen))
	for _, m := range unseen {
		go func() {
			s, err := methodStanding.callAt(ctx, c, r.Target(m.ID), None{})
			answers <- err == nil && s.Holder == m.Holder
		}()
	}
	for range unseen {
		if <-answers {
			return true, nil
		}
	}
	if c.ctx.Err() != nil {
		return false, raftmeta.ErrNotLeader
	}
	return false, nil
}
