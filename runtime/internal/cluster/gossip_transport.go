package cluster

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/gridform/gridform/runtime/internal/peer"
)

// gossipTransport carries memberlist over the cluster port. Its datagrams go over
// TCP too: one handshake then guards all traffic, and a node is found to be down
// by the same kind of connection that its data would take.
type gossipTransport struct {
	cluster *Cluster
	packets chan *memberlist.Packet
	streams chan net.Conn

	mu      sync.Mutex
	senders map[string]chan []byte // by address
	refused map[string]string      // the reason last logged, by address
}

func newGossipTransport(c *Cluster) *gossipTransport {
	t := &gossipTransport{
		cluster: c, packets: make(chan *memberlist.Packet), streams: make(chan net.Conn),
		senders: map[string]chan []byte{}, refused: map[string]string{},
	}
	c.endpoint.Handle(peer.Packets, t.receive)
	c.endpoint.Handle(peer.Gossip, func(conn *peer.Conn) {
		select {
		case t.streams <- conn:
		case <-c.ctx.Done():
			_ = conn.Close()
		}
	})
	return t
}

func (t *gossipTransport) receive(conn *peer.Conn) {
	defer conn.Close()
	from, err := netip.ParseAddrPort(conn.Peer.Address)
	for frames := peer.NewFrameReader(conn); err == nil; {
		var frame []byte
		if frame, err = frames.Next(); err == nil {
			select {
			case t.packets <- &memberlist.Packet{Buf: bytes.Clone(frame), From: net.UDPAddrFromAddrPort(from), Timestamp: time.Now()}:
			case <-t.cluster.ctx.Done():
				return
			}
		}
	}
}

// WriteTo never waits, and like UDP drops what it cannot send.
func (t *gossipTransport) WriteTo(packet []byte, address string) (time.Time, error) {
	const queued = 64
	t.mu.Lock()
	defer t.mu.Unlock()
	queue := t.senders[address]
	if queue == nil {
		queue = make(chan []byte, queued)
		t.senders[address] = queue
		go t.send(address, queue)
	}
	select {
	case queue <- peer.AppendFrame(nil, func(b []byte) []byte { return append(b, packet...) }):
	default:
	}
	return time.Now(), nil
}

func (t *gossipTransport) send(address string, queue chan []byte) {
	defer func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		delete(t.senders, address)
	}()
	conn, err := t.cluster.endpoint.Dial(t.cluster.ctx, address, "", peer.Packets)
	if err != nil {
		return
	}
	defer conn.Close()
	// Nothing comes back this way, so a read ends only with the connection. The next packet then gets a new one.
	ended := make(chan struct{})
	go func() {
		_, _ = conn.Read(make([]byte, 1))
		close(ended)
	}()
	for err == nil {
		select {
		case frame := <-queue:
			_, err = conn.Write(frame)
		case <-ended:
			return
		}
	}
}

func (t *gossipTransport) DialTimeout(address string, timeout time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(t.cluster.ctx, timeout)
	defer cancel()
	conn, err := t.cluster.endpoint.Dial(ctx, address, "", peer.Gossip)
	if err == nil {
		return conn, nil
	}
	if refusal, ok := errors.AsType[*peer.RefusedError](err); ok && refusal.Lasting {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.refused[address] != refusal.Reason {
			t.refused[address] = refusal.Reason
			t.cluster.opts.Log.Error("a seed or member refuses this node", "address", address, "reason", refusal.Reason)
		}
	}
	return nil, err
}

func (t *gossipTransport) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	address, err := netip.ParseAddrPort(t.cluster.endpoint.Self().Address)
	return address.Addr().AsSlice(), int(address.Port()), err
}

func (t *gossipTransport) PacketCh() <-chan *memberlist.Packet { return t.packets }
func (t *gossipTransport) StreamCh() <-chan net.Conn           { return t.streams }

// Shutdown has nothing to do: the connections end with the cluster's port.
func (*gossipTransport) Shutdown() error { return nil }
