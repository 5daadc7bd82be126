package cluster

import (
	"context"
	"errors"
	"net"

	"github.com/gridform/gridform/runtime/internal/peer"
)

// raftNetwork carries Raft over the cluster port.
type raftNetwork struct {
	cluster  *Cluster
	arrivals chan net.Conn
	ctx      context.Context
	cancel   context.CancelFunc
}

func (c *Cluster) newRaftNetwork() *raftNetwork {
	n := &raftNetwork{cluster: c, arrivals: make(chan net.Conn)}
	n.ctx, n.cancel = context.WithCancel(c.ctx)
	c.endpoint.Handle(peer.Raft, func(conn *peer.Conn) {
		select {
		case n.arrivals <- n.tie(conn):
		case <-n.ctx.Done():
			_ = conn.Close()
		}
	})
	return n
}

// tiedConn is closed with its network.
type tiedConn struct {
	*peer.Conn
	untie func() bool
}

func (c tiedConn) Close() error {
	c.untie()
	return c.Conn.Close()
}

func (n *raftNetwork) tie(conn *peer.Conn) net.Conn {
	return tiedConn{conn, context.AfterFunc(n.ctx, func() { _ = conn.Close() })}
}

func (n *raftNetwork) Dial(ctx context.Context, id string) (net.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(n.ctx, cancel)()
	address := n.cluster.Roster().Target(id).Address
	for _, p := range n.cluster.log.Self().Peers {
		if address == "" && p.ID == id {
			address = p.Address
		}
	}
	if address == "" {
		return nil, errors.New("its address is not known")
	}
	conn, err := n.cluster.endpoint.Dial(ctx, address, id, peer.Raft)
	if err != nil {
		return nil, err
	}
	return n.tie(conn), nil
}

func (n *raftNetwork) Accept() (net.Conn, error) {
	select {
	case conn := <-n.arrivals:
		return conn, nil
	case <-n.ctx.Done():
		return nil, net.ErrClosed
	}
}

func (n *raftNetwork) Done() <-chan struct{} { return n.ctx.Done() }

func (n *raftNetwork) Close() error {
	n.cancel()
	return nil
}
