// Package memnet is a network in memory, which tests can cut and mend. It uses
// only channels and timers, so under testing/synctest a whole cluster runs in fake time.
package memnet

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// Network implements peer.Network. The zero value is ready to use.
type Network struct {
	mu        sync.Mutex
	listeners map[netip.AddrPort]*listener
	hosts     map[string][]netip.Addr
	cut       map[[2]netip.Addr]bool
	lastPort  uint16
	delays    func() time.Duration
	changed   signal.Signal
}

// Cut drops everything that goes from one address to another, until Heal.
// As with TCP, data is late rather than lost, and no connection is made in either direction.
func (n *Network) Cut(from, to netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.cut == nil {
		n.cut = map[[2]netip.Addr]bool{}
	}
	n.cut[[2]netip.Addr{from, to}] = true
}

// Heal ends every cut.
func (n *Network) Heal() {
	n.mu.Lock()
	n.cut = nil
	n.mu.Unlock()
	n.changed.Notify()
}

func (n *Network) isCut(from, to netip.Addr) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.cut[[2]netip.Addr{from, to}]
}

// SetDelay makes each write take as long to arrive as delays says. It is called under a lock.
func (n *Network) SetDelay(delays func() time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.delays = delays
}

func (n *Network) delay() time.Duration {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.delays == nil {
		return 0
	}
	return n.delays()
}

// SetHost gives a name its addresses.
func (n *Network) SetHost(name string, addresses ...netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.hosts == nil {
		n.hosts = map[string][]netip.Addr{}
	}
	n.hosts[name] = addresses
}

// Lookup returns what SetHost gave.
func (n *Network) Lookup(_ context.Context, host string) ([]netip.Addr, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.hosts[host]) == 0 {
		return nil, &net.DNSError{Err: "no such host", Name: host, IsNotFound: true}
	}
	return n.hosts[host], nil
}

// freePort needs mu.
func (n *Network) freePort(ip netip.Addr) netip.AddrPort {
	n.lastPort++
	return netip.AddrPortFrom(ip, 32768+n.lastPort%32768)
}

// Listen opens a port.
func (n *Network) Listen(address netip.AddrPort) (net.Listener, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if address.Port() == 0 {
		address = n.freePort(address.Addr())
	}
	if n.listeners[address] != nil {
		return nil, fmt.Errorf("listen on %s: %w", address, syscall.EADDRINUSE)
	}
	if n.listeners == nil {
		n.listeners = map[netip.AddrPort]*listener{}
	}
	n.listeners[address] = &listener{network: n, address: address, arrivals: make(chan net.Conn), closed: make(chan struct{})}
	return n.listeners[address], nil
}

// Dial connects to a port.
func (n *Network) Dial(ctx context.Context, from netip.Addr, to string) (net.Conn, error) {
	remote, err := netip.ParseAddrPort(to)
	if err == nil {
		err = n.changed.Until(ctx, func() bool { return !n.isCut(from, remote.Addr()) && !n.isCut(remote.Addr(), from) })
	}
	if err != nil {
		return nil, fmt.Errorf("dial %s: %w", to, err)
	}
	n.mu.Lock()
	l, local := n.listeners[remote], n.freePort(from)
	n.mu.Unlock()
	if l != nil {
		near, far := n.pipe(local, remote)
		select {
		case l.arrivals <- far:
			return near, nil
		case <-l.closed:
		case <-ctx.Done():
		}
	}
	return nil, fmt.Errorf("dial %s: %w", to, errors.Join(ctx.Err(), syscall.ECONNREFUSED))
}

type listener struct {
	network  *Network
	address  netip.AddrPort
	arrivals chan net.Conn
	closed   chan struct{}
}

func (l *listener) Addr() net.Addr { return net.TCPAddrFromAddrPort(l.address) }

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.arrivals:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error {
	l.network.mu.Lock()
	defer l.network.mu.Unlock()
	if l.network.listeners[l.address] == l {
		delete(l.network.listeners, l.address)
		close(l.closed)
	}
	return nil
}
