package raftmeta

import (
	"context"
	"io"
	"net"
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
	tried    time.Time     // the last heartbeat
	answered chan struct{} // closed by the next one that succeeds
	snapshot uint64        // the index of the last snapshot sent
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

// AppendEntries holds a failure back until the member answers a heartbeat.
// Raft would count every try, and back off so far that a member which returns
// waits ten seconds for the log.
func (t *transport) AppendEntries(id raft.ServerID, target raft.ServerAddress, args *raft.AppendEntriesRequest, resp *raft.AppendEntriesResponse) error {
	err := t.NetworkTransport.AppendEntries(id, target, args, resp)
	if args.PrevLogEntry == 0 && args.LeaderCommitIndex == 0 && len(args.Entries) == 0 {
		t.with(id, func(c *contact) {
			if c.tried = time.Now(); err == nil {
				close(c.answered)
				c.answered = make(chan struct{})
			}
		})
	} else if err != nil {
		t.awaitContact(id)
	}
	return err
}

// awaitContact also ends when the heartbeats do, since then the member is not ours to lead.
func (t *transport) awaitContact(id raft.ServerID) {
	for {
		var c contact
		t.with(id, func(current *contact) { c = *current })
		select {
		case <-c.answered:
			return
		case <-t.network.Done():
			return
		case <-time.After(time.Second):
			if time.Since(c.tried) > 3*rpcTimeout {
				return
			}
		}
	}
}

// InstallSnapshot breaks a loop: a member whose stale entries reach past the
// snapshot takes it, refuses what follows, and is sent it again (hashicorp/raft#697).
// A later snapshot covers those entries.
func (t *transport) InstallSnapshot(id raft.ServerID, target raft.ServerAddress, args *raft.InstallSnapshotRequest, resp *raft.InstallSnapshotResponse, data io.Reader) error {
	if err := t.NetworkTransport.InstallSnapshot(id, target, args, resp, data); err != nil {
		t.awaitContact(id)
		return err
	}
	again := false
	t.with(id, func(c *contact) { again, c.snapshot = c.snapshot == args.LastLogIndex, args.LastLogIndex })
	if r := t.log.member.Load(); again && r != nil {
		go func() {
			const stride = 16
			for range stride {
				r.Barrier(0)
			}
			if r.Barrier(0).Error() == nil {
				r.Snapshot()
			}
		}()
	}
	return nil
}
