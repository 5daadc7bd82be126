package raftmeta

import (
	"context"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// Network connects the members, which it knows by their ids.
type Network interface {
	Dial(ctx context.Context, id string) (net.Conn, error)
	Accept() (net.Conn, error)
	// Close ends Accept, and the connections that it and Dial gave.
	Close() error
	// Done is closed by Close.
	Done() <-chan struct{}
}

type streams struct {
	Network
	self address
}

type address string

func (address) Network() string  { return "gridform" }
func (a address) String() string { return string(a) }

func (s streams) Addr() net.Addr { return s.self }

func (s streams) Dial(id raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return s.Network.Dial(ctx, string(id))
}

// transport is the library's own, with three of its faults worked around.
type transport struct {
	*raft.NetworkTransport
	log     *Log
	network Network

	mu    sync.Mutex
	peers map[raft.ServerID]*contact
}

type contact struct {
	answered chan struct{} // closed by the next heartbeat that succeeds
	// snapshot is the index of the last snapshot that the member took, and term the leader's at the time.
	snapshot, term uint64
}

const rpcTimeout = 5 * time.Second

func newTransport(l *Log, network Network) *transport {
	inner := raft.NewNetworkTransportWithConfig(&raft.NetworkTransportConfig{
		Stream: streams{network, address(l.Self().ID)}, Logger: l.logger,
		MaxPool: 2, MaxRPCsInFlight: 1, Timeout: rpcTimeout, MsgpackUseNewTimeFormat: true,
	})
	return &transport{NetworkTransport: inner, log: l, network: network, peers: map[raft.ServerID]*contact{}}
}

// SetHeartbeatHandler does nothing, as the contract allows, so that heartbeats go
// through the main loop. The fast path races with it, and can make logs diverge (hashicorp/raft#695).
func (*transport) SetHeartbeatHandler(func(raft.RPC)) {}

func (t *transport) with(id raft.ServerID, fn func(*contact)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.peers[id] == nil {
		t.peers[id] = &contact{answered: make(chan struct{})}
	}
	fn(t.peers[id])
}

// AppendEntries tries again after a failure, once the member answers a heartbeat.
// Raft would count every try, and back off so far that a member which returns
// waits ten seconds for the log.
func (t *transport) AppendEntries(id raft.ServerID, target raft.ServerAddress, args *raft.AppendEntriesRequest, resp *raft.AppendEntriesResponse) error {
	err := t.NetworkTransport.AppendEntries(id, target, t.afterSnapshot(id, args), resp)
	switch heartbeat := args.PrevLogEntry == 0 && args.LeaderCommitIndex == 0 && len(args.Entries) == 0; {
	case heartbeat && err == nil:
		t.with(id, func(c *contact) {
			close(c.answered)
			c.answered = make(chan struct{})
		})
	case !heartbeat && err != nil && t.awaitContact(id, args.Term):
		return t.NetworkTransport.AppendEntries(id, target, t.afterSnapshot(id, args), resp)
	}
	return err
}

// awaitContact reports whether the member has answered. It gives up on one that
// is not ours to lead, since Raft sends it heartbeats until this returns.
func (t *transport) awaitContact(id raft.ServerID, term uint64) bool {
	var answered <-chan struct{}
	t.with(id, func(c *contact) { answered = c.answered })
	for {
		select {
		case <-answered:
			return true
		case <-t.network.Done():
			return false
		case <-time.After(time.Second):
			v := t.log.View()
			if v.Term != term || v.Leader != t.log.Self().ID || !slices.Contains(slices.Concat(v.Voters, v.Followers), string(id)) {
				return false
			}
		}
	}
}

// InstallSnapshot notes what the member has taken, for afterSnapshot.
func (t *transport) InstallSnapshot(id raft.ServerID, target raft.ServerAddress, args *raft.InstallSnapshotRequest, resp *raft.InstallSnapshotResponse, data io.Reader) error {
	err := t.NetworkTransport.InstallSnapshot(id, target, args, resp, data)
	if err != nil {
		t.awaitContact(id, args.Term)
	} else if resp.Success {
		t.with(id, func(c *contact) { c.snapshot, c.term = args.LastLogIndex, args.Term })
		t.log.events.Info("sent a member a snapshot", "id", id, "bytes", args.Size)
	}
	return err
}

// afterSnapshot breaks a loop. A member whose log reaches past a snapshot checks
// the next entries against that log and not the snapshot, refuses them, and is
// sent the snapshot again (hashicorp/raft#697). They are known to follow it, so the check is left out.
func (t *transport) afterSnapshot(id raft.ServerID, args *raft.AppendEntriesRequest) *raft.AppendEntriesRequest {
	follows := false
	t.with(id, func(c *contact) { follows = c.term == args.Term && c.snapshot == args.PrevLogEntry })
	if !follows {
		return args
	}
	unchecked := *args
	unchecked.PrevLogEntry, unchecked.PrevLogTerm = 0, 0
	// What the member has beyond these entries may be stale.
	unchecked.LeaderCommitIndex = min(args.LeaderCommitIndex, args.PrevLogEntry+uint64(len(args.Entries)))
	return &unchecked
}
