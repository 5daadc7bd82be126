package raftmeta

import (
	"errors"
	"strconv"

	"github.com/hashicorp/raft"
)

// View is how Raft stands on this node. Members are given by their ids.
type View struct {
	// Leader is "" if none is known.
	Leader            string
	Voters, Followers []string
	Term              uint64
}

// View returns how Raft stands now.
func (l *Log) View() View {
	r := l.member.Load()
	if r == nil {
		return View{}
	}
	_, leader := r.LeaderWithID()
	v := View{Leader: string(leader), Term: r.CurrentTerm()}
	for _, s := range r.GetConfiguration().Configuration().Servers {
		if s.Suffrage == raft.Voter {
			v.Voters = append(v.Voters, string(s.ID))
		} else {
			v.Followers = append(v.Followers, string(s.ID))
		}
	}
	return v
}

// Position returns the term and index of the end of this node's log.
func (l *Log) Position() (term, index uint64) {
	r := l.member.Load()
	if r == nil {
		return 0, 0
	}
	stats := r.Stats()
	for _, name := range []string{"last_log_term", "last_snapshot_term"} {
		n, _ := strconv.ParseUint(stats[name], 10, 64)
		term = max(term, n)
	}
	return term, r.LastIndex()
}

// AddFollower has the leader send the log to a node, which does not vote. A voter stays one.
func (l *Log) AddFollower(id string) error {
	m := l.member.Load()
	return m.await(func() raft.Future { return m.AddNonvoter(raft.ServerID(id), raft.ServerAddress(id), 0, 0) })
}

// Promote has the leader give a node a vote.
func (l *Log) Promote(id string) error {
	m := l.member.Load()
	return m.await(func() raft.Future { return m.AddVoter(raft.ServerID(id), raft.ServerAddress(id), 0, 0) })
}

// Drop has the leader take a node's vote, and stop sending it the log.
func (l *Log) Drop(id string) error {
	m := l.member.Load()
	return m.await(func() raft.Future { return m.RemoveServer(raft.ServerID(id), 0, 0) })
}

// HandOver makes another voter the leader. Only a node that is about to exit may
// call it: an interrupted transfer can leave a node unable to lead (hashicorp/raft#696).
func (l *Log) HandOver(id string) error {
	m := l.member.Load()
	return m.await(func() raft.Future { return m.LeadershipTransferToServer(raft.ServerID(id), raft.ServerAddress(id)) })
}

// Recover makes this node the only voter, with all that its log holds, committed
// or not. It closes the network that it had, and goes on with a new one.
func (l *Log) Recover(network Network) error {
	if err := l.member.Load().stop(); err != nil {
		return err
	}
	s := l.storage
	_, transport := raft.NewInmemTransport("")
	err := raft.RecoverCluster(l.config(), newFSM(), s.log, s.stable, s.snapshots, transport, l.alone())
	return errors.Join(err, l.start(network))
}
