// Package peer connects the nodes of a cluster. One port carries every kind of
// traffic: a handshake checks the versions, the key and the cluster, and then
// hands the connection to the channel that it asks for.
package peer

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/runtime/internal/socket"
)

// Identity is who a node is.
type Identity struct {
	Cluster string `json:"cluster"`
	// ClusterID is "" until the node has founded or found a cluster.
	ClusterID string `json:"clusterId"`
	// ID lasts as long as the data directory, and Incarnation counts its starts.
	ID          string `json:"id"`
	Incarnation uint64 `json:"incarnation"`
	Name        string `json:"name"`
	Address     string `json:"address"`
}

// Channel is a kind of connection.
type Channel string

// The channels. Only Control is open to a node that has no cluster yet.
const (
	Control     Channel = "control"
	Raft        Channel = "raft"
	Packets     Channel = "packets" // memberlist's datagrams
	Gossip      Channel = "gossip"  // and its streams
	Requests    Channel = "requests"
	Replication Channel = "replication"
)

// Conn is a connection whose handshake is done.
type Conn struct {
	net.Conn
	Peer Identity
	// Version is the newest version of the protocol that both ends speak.
	Version uint8

	raw      net.Conn
	endpoint *Endpoint
}

// Close does not wait to say goodbye in TLS, which a stopped peer would hold up.
func (c *Conn) Close() error {
	c.endpoint.forget(c.raw)
	return c.raw.Close()
}

// Options describe an endpoint.
type Options struct {
	// Address is where to listen. Port 0 picks a free one.
	Address netip.AddrPort
	// Advertise is the address that peers use, if Address is all of the machine's.
	Advertise netip.Addr
	// TLS authenticates and encrypts every connection, in both roles. It may be nil.
	// It is from [KeyTLS] or, if it has GetCertificate, from a security realm.
	TLS     *tls.Config
	Network Network
	Log     *slog.Logger
}

// Endpoint is a node's cluster port, and the maker of its outgoing connections.
type Endpoint struct {
	opts     Options
	listener net.Listener
	versions versions
	self     atomic.Pointer[Identity]
	ctx      context.Context // ends at Close
	cancel   context.CancelFunc
	running  sync.WaitGroup

	mu       sync.Mutex
	handlers map[Channel]func(*Conn)
	open     map[net.Conn]string // to the peer's id, once it is known
	refused  map[string]time.Time
}

// Listen opens the port. Connections to a channel are refused until it has a handler.
func Listen(self Identity, opts Options) (*Endpoint, error) {
	listener, err := opts.Network.Listen(opts.Address)
	if err != nil {
		return nil, fmt.Errorf("cluster port: %w", err)
	}
	bound := netip.MustParseAddrPort(listener.Addr().String())
	if !opts.Advertise.IsValid() {
		opts.Advertise = opts.Address.Addr()
	}
	self.Address = netip.AddrPortFrom(opts.Advertise, bound.Port()).String()
	e := &Endpoint{
		opts: opts, listener: listener, versions: versions{oldestVersion, newestVersion},
		handlers: map[Channel]func(*Conn){}, open: map[net.Conn]string{}, refused: map[string]time.Time{},
	}
	e.ctx, e.cancel = context.WithCancel(context.Background())
	e.self.Store(&self)
	e.running.Go(e.accept)
	return e, nil
}

// Self returns this node's identity.
func (e *Endpoint) Self() Identity { return *e.self.Load() }

// SetClusterID applies to later handshakes.
func (e *Endpoint) SetClusterID(id string) {
	self := e.Self()
	self.ClusterID = id
	e.self.Store(&self)
}

// Handle gives a channel's incoming connections to serve, which must close them.
// Each has a goroutine of its own.
func (e *Endpoint) Handle(channel Channel, serve func(*Conn)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.handlers[channel] = serve
}

func (e *Endpoint) handler(channel Channel) func(*Conn) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.handlers[channel]
}

func (e *Endpoint) accept() {
	const mostHandshakes = 256 // at once; a stranger can start one
	handshakes := make(chan struct{}, mostHandshakes)
	for {
		raw, err := e.listener.Accept()
		if err != nil {
			if errors.Is(err, net.ErrClosed) || !signal.Pause(e.ctx, 100*time.Millisecond, nil) {
				return
			}
			continue // out of descriptors, most likely
		}
		handshakes <- struct{}{}
		e.running.Go(func() {
			conn, serve, err := e.answer(raw)
			if <-handshakes; err != nil {
				e.logRefusal(raw, err)
				return
			}
			serve(conn)
		})
	}
}

// logRefusal tells of each cause once a minute, since a peer keeps trying.
func (e *Endpoint) logRefusal(raw net.Conn, err error) {
	const mostRemembered = 100
	refusal, ok := errors.AsType[*RefusedError](err)
	if !ok || !refusal.Lasting {
		return
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if last, seen := e.refused[refusal.Reason]; seen && time.Since(last) < time.Minute {
		return
	}
	if len(e.refused) == mostRemembered {
		clear(e.refused)
	}
	e.refused[refusal.Reason] = time.Now()
	e.opts.Log.Warn("refused a peer", "from", raw.RemoteAddr().String(), "reason", refusal.Reason)
}

// Dial connects to a channel of the node at an address. If id is not "", it must be that node.
func (e *Endpoint) Dial(ctx context.Context, address, id string, channel Channel) (*Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	defer context.AfterFunc(e.ctx, cancel)()
	raw, err := e.opts.Network.Dial(ctx, e.opts.Address.Addr(), address)
	if err != nil {
		return nil, err
	}
	return e.shake(ctx, raw, func(c *Conn) error { return e.greet(c, id, channel) })
}

// shake runs one side of the handshake, until ctx ends at the latest.
func (e *Endpoint) shake(ctx context.Context, raw net.Conn, side func(*Conn) error) (*Conn, error) {
	raw = socket.Direct(raw)
	c := &Conn{Conn: raw, raw: raw, endpoint: e}
	stop := context.AfterFunc(ctx, func() { _ = raw.Close() })
	err := side(c)
	if !stop() {
		err = fmt.Errorf("no answer to the handshake: %w", ctx.Err())
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if err == nil && e.ctx.Err() != nil {
		err = net.ErrClosed
	}
	if err != nil {
		_ = raw.Close()
		return nil, err
	}
	e.open[raw] = c.Peer.ID
	return c, nil
}

func (e *Endpoint) forget(raw net.Conn) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.open, raw)
}

// Disconnect closes the connections with a node, so that nothing waits on one that is lost.
func (e *Endpoint) Disconnect(id string) { e.closeIf(func(peer string) bool { return peer == id }) }

func (e *Endpoint) closeIf(match func(id string) bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for raw, id := range e.open {
		if match(id) {
			delete(e.open, raw)
			_ = raw.Close()
		}
	}
}

// Close closes the port and every connection, and waits for the handlers.
func (e *Endpoint) Close() error {
	e.cancel()
	err := e.listener.Close()
	e.closeIf(func(string) bool { return true })
	e.running.Wait()
	return err
}
