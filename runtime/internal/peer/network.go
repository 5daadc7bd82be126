package peer

import (
	"context"
	"net"
	"net/netip"
	"time"
)

// Network makes connections. Tests have one in memory.
type Network interface {
	Listen(address netip.AddrPort) (net.Listener, error)
	// Dial connects from a local address, which may be unspecified, to an IP address and port.
	Dial(ctx context.Context, from netip.Addr, to string) (net.Conn, error)
	// Lookup returns the addresses of a host.
	Lookup(ctx context.Context, host string) ([]netip.Addr, error)
}

// TCP is the real network.
type TCP struct{}

// lostAfter is how long data may go unacknowledged before its connection is
// given up. TCP's own back-off would keep a healed partition silent for minutes.
const lostAfter = 4 * time.Second

func keepAlive() net.KeepAliveConfig {
	return net.KeepAliveConfig{Enable: true, Idle: 5 * time.Second, Interval: time.Second, Count: 4}
}

// Listen implements [Network].
func (TCP) Listen(address netip.AddrPort) (net.Listener, error) {
	network := "tcp"
	if address.Addr().Is4() {
		network = "tcp4"
	}
	config := net.ListenConfig{KeepAliveConfig: keepAlive(), Control: limitRetransmission}
	return config.Listen(context.Background(), network, address.String())
}

// Dial implements [Network].
func (TCP) Dial(ctx context.Context, from netip.Addr, to string) (net.Conn, error) {
	dialer := net.Dialer{KeepAliveConfig: keepAlive(), Control: limitRetransmission}
	if !from.IsUnspecified() {
		dialer.LocalAddr = net.TCPAddrFromAddrPort(netip.AddrPortFrom(from, 0))
	}
	return dialer.DialContext(ctx, "tcp", to)
}

// Lookup implements [Network].
func (TCP) Lookup(ctx context.Context, host string) ([]netip.Addr, error) {
	return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
}
