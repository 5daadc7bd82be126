package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"slices"

	"github.com/gridform/gridform/runtime/internal/metrics"
	"github.com/gridform/gridform/runtime/internal/monitor"
)

// speech is how a client talks, which its first bytes show.
type speech struct {
	kind kind
	// protocol is the name that Infinispan's access log has.
	protocol string
	tls      *tls.ConnectionState // nil without it
}

// settle notes that a client has been given to a connector. secured may be nil.
func (cs *clients) settle(c *client, k kind, first byte, secured *tls.Conn) {
	s := &speech{kind: k, protocol: "HTTP"}
	switch {
	case k == kindHotRod:
		s.protocol = "HOTROD"
	case k == kindMemcached && first == 0x80:
		s.protocol = "MCBIN"
	case k == kindMemcached:
		s.protocol = "MCTXT"
	}
	if secured != nil {
		s.tls = new(secured.ConnectionState())
	}
	c.speech.Store(s)
	cs.log.Debug("client connected", "client", c.socket.RemoteAddr(), "protocol", k, "tls", secured != nil)
}

func (c *client) noteUser(name string) {
	if last := c.user.Load(); last == nil || *last != name {
		c.user.Store(new(name))
	}
}

type clientKey struct{}

// withClient lets the requests of an HTTP connection find the client that is under it.
func withClient(ctx context.Context, conn net.Conn) context.Context {
	for {
		switch c := conn.(type) {
		case *client:
			return context.WithValue(ctx, clientKey{}, c)
		case *replayed:
			conn = c.Conn
		case replayedTLS:
			conn = c.replayed
		case *tls.Conn:
			conn = c.NetConn()
		default:
			return ctx
		}
	}
}

// noteLogin is told the user of each HTTP request that has one.
func (s *Server) noteLogin(ctx context.Context, user string) {
	if c, ok := ctx.Value(clientKey{}).(*client); ok {
		c.noteUser(user)
	}
	s.restAccess.NoteUser(ctx, user)
}

// Connections implements [monitor.Clients].
func (cs *clients) Connections() []monitor.Connection {
	cs.mu.Lock()
	open := make([]*client, 0, len(cs.open))
	for c := range cs.open {
		open = append(open, c)
	}
	cs.mu.Unlock()
	slices.SortFunc(open, func(a, b *client) int { return cmp.Compare(a.id, b.id) })
	all := make([]monitor.Connection, len(open))
	for i, c := range open {
		one := &all[i]
		one.ID, one.Created, one.LocalAddress, one.RemoteAddress = c.id, c.created.UTC(), c.socket.LocalAddr().String(), c.socket.RemoteAddr().String()
		if user := c.user.Load(); user != nil {
			one.Principal = *user
		}
		if s := c.speech.Load(); s != nil {
			if one.Protocol = s.protocol; s.tls != nil {
				one.ApplicationProtocol, one.CipherSuite, one.TLSVersion = s.tls.NegotiatedProtocol, tls.CipherSuiteName(s.tls.CipherSuite), tls.VersionName(s.tls.Version)
			}
		}
	}
	return all
}

// Figures implements [monitor.Clients].
func (cs *clients) Figures() metrics.Clients {
	const silent = "none"
	open := map[string]int{silent: 0}
	for _, k := range kinds() {
		open[string(k)] = 0
	}
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for c := range cs.open {
		if s := c.speech.Load(); s != nil {
			open[string(s.kind)]++
		} else {
			open[silent]++
		}
	}
	return metrics.Clients{Open: open, Limit: cs.most, Accepted: cs.accepted, Refused: cs.refused, Filtered: cs.filtered.Load()}
}
