package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/clientconn"
)

// port is a socket binding, and the connectors that share it.
type port struct {
	binding  string
	listener net.Listener
	routes   []*route
	tls      *tls.Config // nil if no connector has it
}

// route returns the connector of a protocol, or nil.
func (p *port) route(k kind) *route {
	if i := slices.IndexFunc(p.routes, func(r *route) bool { return r.kind == k }); i >= 0 {
		return p.routes[i]
	}
	return nil
}

// listen opens the ports, and tells the cluster of the first one of each protocol. Clients queue until serve.
func (s *Server) listen(ctx context.Context, connectors []connector) error {
	endpoints := map[string]string{}
	for _, c := range connectors {
		i := slices.IndexFunc(s.ports, func(p *port) bool { return p.binding == c.binding })
		if i < 0 {
			listener, err := new(net.ListenConfig).Listen(ctx, c.network(), c.address.String())
			if err != nil {
				return fmt.Errorf("socket binding %q: %w", c.binding, err)
			}
			i, s.ports = len(s.ports), append(s.ports, &port{binding: c.binding, listener: listener})
		}
		if r := s.routeOf(c, s.ports[i].listener.Addr()); r != nil {
			if s.ports[i].routes = append(s.ports[i].routes, r); endpoints[string(c.kind)] == "" {
				endpoints[string(c.kind)] = r.advertised
			}
			if r.advertisedAs != "" {
				endpoints[r.advertisedAs] = r.advertised
			}
		}
	}
	if len(endpoints) == 0 {
		s.log.Warn("no endpoint has a connector that is served, so no client can connect")
	}
	s.node.Cluster().Describe(func(m *raftmeta.Member) { m.Endpoints = endpoints })
	return nil
}

func (s *Server) serve(p *port) {
	address := p.listener.Addr().String()
	p.tls = s.tlsOf(p)
	for _, r := range p.routes {
		if r.web != nil {
			s.running.Go(func() { _ = r.web.Serve(r.queue) }) // a queue fails only when it is closed
		}
		s.log.Info("listening", "protocol", r.kind, "address", address, "tls", r.encryption != nil)
	}
	if slices.ContainsFunc(p.routes, (*route).isOpen) && !p.routes[0].address.Addr().IsLoopback() {
		s.log.Warn("anyone who can reach this address can read and change everything", "address", address)
	}
	s.running.Go(func() { s.accept(p) })
}

func (s *Server) accept(p *port) {
	const pause = 50 * time.Millisecond
	for {
		conn, err := p.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // as when the process is out of descriptors, which passes
			s.clients.warn("a connection could not be accepted", "binding", p.binding, "error", err)
			time.Sleep(pause)
			continue
		}
		silence, admitted := p.admit(conn)
		if !admitted {
			s.clients.filtered.Add(1)
			_ = conn.Close() // nothing was written
		} else if c := s.clients.add(conn); c != nil {
			go s.dispatch(p, c, silence)
		}
	}
}

// admit reports whether any connector lets the client in, and for how long the most patient of those waits for it to speak.
func (p *port) admit(conn net.Conn) (silence time.Duration, admitted bool) {
	for _, r := range p.routes {
		if !r.admits(conn) {
			continue
		}
		if r.silence() == 0 {
			return 0, true
		}
		silence, admitted = max(silence, r.silence()), true
	}
	return silence, admitted
}

func (c connector) admits(conn net.Conn) bool {
	client, err := netip.ParseAddrPort(conn.RemoteAddr().String())
	return err == nil && !slices.ContainsFunc(c.filters, func(f filter) bool { return !f.admits(client.Addr().Unmap().WithZone("")) })
}

// dispatch gives a client to the connector that its first byte asks for, which with TLS is the first inside.
func (s *Server) dispatch(p *port, c *client, silence time.Duration) {
	first, err := s.clients.sniff(c, silence)
	if err == nil && first == tlsHandshake && p.tls != nil {
		switch http2, failed := s.handshake(p, c); {
		case failed != nil:
			c.linger() // so that it gets the alert
			return
		case http2 == nil:
			first, err = s.clients.sniff(c, silence)
		case p.route(kindREST).admits(c):
			s.clients.settle(c, kindREST, first, http2)
			p.route(kindREST).queue.put(http2)
			return
		default:
			err = net.ErrClosed
		}
	}
	if err != nil {
		_ = c.Close() // nothing was written
		return
	}
	k := kindOf(first)
	secured, encrypted := c.Conn.(*tls.Conn)
	switch r := p.route(k); {
	case first == tlsHandshake: // TLS libraries recognise an answer in HTTP, and say so
		c.refuse(first, http.StatusBadRequest, "this port does not use TLS")
	case r == nil:
		c.refuse(first, http.StatusMisdirectedRequest, "this port has no "+k.element())
	case !r.admits(c):
		_ = c.Close() // nothing was written
	case !encrypted && r.encryption != nil:
		c.refuse(first, http.StatusBadRequest, "the "+k.element()+" on this port speaks only TLS")
	case encrypted && r.encryption == nil:
		c.refuse(first, http.StatusBadRequest, "the "+k.element()+" on this port does not use TLS")
	case k != kindREST:
		s.clients.settle(c, k, first, secured)
		s.converse(r, c, first)
	case encrypted:
		s.clients.settle(c, k, first, secured)
		r.queue.put(replayedTLS{&replayed{c, []byte{first}}, secured})
	default:
		s.clients.settle(c, k, first, nil)
		r.queue.put(&replayed{c, []byte{first}})
	}
}

func (c *client) refuse(first byte, status int, text string) {
	_, _ = io.WriteString(c, refusal(first, status, text)) // it is a courtesy, and fits in the socket's buffer
	c.linger()
}

func (s *Server) converse(r *route, c *client, first byte) {
	defer c.linger()
	defer func() {
		// As in net/http: one client's request must not take the node's entries with it.
		if cause := recover(); cause != nil {
			s.log.Error("a request caused a panic", "protocol", r.kind, "client", c.RemoteAddr(), "cause", cause, "stack", string(debug.Stack()))
		}
	}()
	if !s.clients.awaitReady() {
		return
	}
	// Reading and writing go straight to the socket, or its TLS. If the protocol closes that, the client counts until Serve returns.
	conn := clientconn.New(c.Conn, []byte{first}, clientconn.Limits{
		MaxRequest: int(r.settings.get("max-content-length").Int()), Idle: r.idleTimeout, Transfer: s.clients.transfer,
	})
	conn.OnLogin = c.noteUser
	defer context.AfterFunc(s.clients.draining, conn.Drain)()
	r.protocol.Serve(s.clients.serving, conn)
	conn.Flush()
}

// closePorts stops listening, and lets the requests that have begun finish until ctx ends.
func (s *Server) closePorts(ctx context.Context) {
	var routes []*route
	for _, p := range s.ports {
		_ = p.listener.Close() // nothing is lost with it
		routes = append(routes, p.routes...)
	}
	var web sync.WaitGroup
	for _, r := range routes {
		if r.web != nil {
			web.Go(func() {
				_ = r.queue.Close() // for one that was never served
				if r.web.Shutdown(ctx) != nil {
					_ = r.web.Close() // the listener is closed already
				}
			})
		}
	}
	s.clients.close(ctx)
	web.Wait()
	for _, r := range routes {
		if closer, ok := r.protocol.(interface{ Close() }); ok {
			closer.Close()
		}
	}
}
