package raftmeta

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/raft"
)

// wires joins logs by pipes.
type wires struct {
	mu    sync.Mutex
	ports map[string]*port
}

// port is one log's Network. Unplugging it closes its connections and refuses new ones.
type port struct {
	wires     *wires
	arrivals  chan net.Conn
	ctx       context.Context
	cancel    context.CancelFunc
	conns     []net.Conn
	unplugged bool
}

func (w *wires) add(id string) *port {
	p := &port{wires: w, arrivals: make(chan net.Conn)}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ports[id] = p
	return p
}

func (p *port) unplug(unplugged bool) {
	p.wires.mu.Lock()
	defer p.wires.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close()
	}
	p.conns, p.unplugged = nil, unplugged
}

func (p *port) Dial(_ context.Context, id string) (net.Conn, error) {
	near, far := net.Pipe()
	p.wires.mu.Lock()
	to := p.wires.ports[id]
	reachable := !p.unplugged && !to.unplugged
	p.conns, to.conns = append(p.conns, near), append(to.conns, far)
	p.wires.mu.Unlock()
	if reachable {
		select {
		case to.arrivals <- far:
			return near, nil
		case <-to.Done():
		}
	}
	return nil, errors.New("unplugged")
}

func (p *port) Accept() (net.Conn, error) {
	select {
	case conn := <-p.arrivals:
		return conn, nil
	case <-p.Done():
		return nil, net.ErrClosed
	}
}

func (p *port) Done() <-chan struct{} { return p.ctx.Done() }

func (p *port) Close() error {
	p.cancel()
	p.unplug(true)
	return nil
}

func unplug(l *Log, unplugged bool) { l.member.Load().network.(*port).unplug(unplugged) }

// within lets fake time pass until something holds.
func within(t *testing.T, limit time.Duration, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s took more than %v", what, limit)
		}
	}
}

func leaderOf(t *testing.T, logs ...*Log) *Log {
	t.Helper()
	at := -1
	within(t, time.Minute, "an election", func() bool {
		at = slices.IndexFunc(logs, func(l *Log) bool { return l.View().Leader == l.Self().ID })
		return at >= 0
	})
	return logs[at]
}

// threeVoters returns the leader first.
func threeVoters(t *testing.T) []*Log {
	w, logs := &wires{ports: map[string]*port{}}, make([]*Log, 3)
	for i := range logs {
		l, err := Open("", slog.New(slog.DiscardHandler))
		check(t, err)
		t.Cleanup(func() { check(t, l.Close()) })
		if logs[i] = l; i == 0 {
			check(t, l.Found())
		}
		check(t, l.Start(w.add(l.Self().ID), func() {}))
		check(t, leaderOf(t, logs[0]).Promote(l.Self().ID))
	}
	// A promotion is committed by two of the three, and one that has not heard of it gives the new voter no vote.
	within(t, time.Second, "every member to know the voters", func() bool {
		return !slices.ContainsFunc(logs, func(l *Log) bool { return len(l.View().Voters) < len(logs) })
	})
	return logs
}

func TestHeartbeatsGoThroughTheMainLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, l := &wires{ports: map[string]*port{}}, open(t, "")
		sender, receiver := newTransport(l, w.add("sender")), newTransport(l, w.add("receiver"))
		defer sender.Close()
		defer receiver.Close()
		if _, preVotes := raft.Transport(sender).(raft.WithPreVote); !preVotes {
			t.Error("Raft would run without pre-votes")
		}
		receiver.SetHeartbeatHandler(func(rpc raft.RPC) { rpc.Respond(&raft.AppendEntriesResponse{}, nil) })
		go func() {
			for {
				select {
				case rpc := <-receiver.Consumer():
					rpc.Respond(&raft.AppendEntriesResponse{Success: true}, nil)
				case <-receiver.network.Done():
					return
				}
			}
		}()
		var reply raft.AppendEntriesResponse
		heartbeat := raft.AppendEntriesRequest{RPCHeader: raft.RPCHeader{Addr: []byte("sender")}, Term: 1}
		if check(t, sender.AppendEntries("receiver", "receiver", &heartbeat, &reply)); !reply.Success {
			t.Error("the fast path took the heartbeat")
		}
	})
}

func TestMemberThatReturnsGetsTheLogAtOnce(t *testing.T) {
	for _, away := range []time.Duration{30 * time.Second, 34 * time.Second, 38 * time.Second} { // wherever a back-off would stand
		synctest.Test(t, func(t *testing.T) {
			logs := threeVoters(t)
			unplug(logs[2], true)
			propose(t, logs[0], put(cache("c")))
			time.Sleep(away)
			unplug(logs[2], false)
			within(t, time.Second, "catching up", func() bool { return logs[2].State().Len() == 1 })
		})
	}
}

func TestStaleEntriesPastASnapshotAreReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logs := threeVoters(t)
		deposed := logs[0]
		unplug(deposed, true)
		stale, _ := put(cache("stale")).Command()
		for range 100 {
			deposed.member.Load().ApplyLog(stale.entry(), 0)
		}
		leader := leaderOf(t, logs[1:]...)
		propose(t, leader, put(cache("a")), put(cache("b")))
		synctest.Wait()
		compact(t, leader, 0)

		// With the third gone, nothing can be committed until the deposed leader takes entries.
		for _, l := range logs {
			unplug(l, l != leader && l != deposed)
		}
		propose(t, leader, put(cache("c")))
		within(t, time.Second, "catching up", func() bool { return names(deposed.State()) == "a b c" })
	})
}
