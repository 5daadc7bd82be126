package server

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/console"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/memcached"
	"github.com/gridform/gridform/runtime/internal/rest"
)

// protocol serves the connections of a connector that is not REST, once the node is ready.
// Serve returns when Begin fails, or the client must go. The caller then writes what is
// left in Out, and closes the connection. ctx ends when a shutdown stops waiting.
// If a protocol has a method Close(), that is called after every Serve has returned.
type protocol interface {
	Serve(ctx context.Context, conn *clientconn.Conn)
}

// route is a running connector. It has web and queue if it is REST, and otherwise protocol.
type route struct {
	connector
	// advertised is where the other members say that this one serves the protocol.
	advertised string
	// advertisedAs is a key for that among the member's endpoints besides the protocol's, or "".
	advertisedAs string
	protocol     protocol
	web          *http.Server
	queue        *queue
}

// routeOf makes the server of a connector. It returns nil if the protocol is not built.
func (s *Server) routeOf(c connector, address net.Addr) *route {
	r := &route{connector: c, advertised: address.String()}
	switch c.kind {
	case kindMemcached:
		r.protocol = s.memcachedServer(c)
	case kindREST:
		r.web, r.queue = s.restServer(c, address), newQueue(address)
	case kindHotRod:
		s.serveHotRod(r)
	default:
		return nil
	}
	return r
}

// kindOf tells a client's protocol by its first byte. HTTP answers those that fit none.
func kindOf(first byte) kind {
	switch {
	case first == 0xA0:
		return kindHotRod
	case first == 0x80, 'a' <= first && first <= 'z': // binary, and text
		return kindMemcached
	case first == '*':
		return "resp"
	default:
		return kindREST
	}
}

// refusal is what a client is told when the port will not serve it, in a form that it will show. text has under 128 bytes.
func refusal(first byte, status int, text string) string {
	switch kindOf(first) {
	case kindREST:
		return fmt.Sprintf("HTTP/1.1 %d %s\r\nConnection: close\r\nContent-Type: text/plain\r\n\r\n%s\n", status, http.StatusText(status), text)
	case kindMemcached:
		if first == 0x80 {
			return string(memcached.Refusal(text))
		}
		return "SERVER_ERROR " + text + "\r\n"
	case kindHotRod: // a server error for message 0, with no topology
		return "\xA1\x00\x50\x85\x00" + string([]byte{byte(len(text))}) + text
	default:
		return "-ERR gridform does not speak RESP; use Hot Rod, memcached or REST\r\n"
	}
}

// The limits of a REST connection.
const (
	maxHeaderBytes = 256 << 10 // room for the longest key with every byte escaped
	headerTimeout  = 30 * time.Second
)

func (s *Server) restServer(c connector, address net.Addr) *http.Server {
	handler := rest.New(s.node, rest.Options{
		ContextPath: c.settings.get("context-path").Text, MaxBody: c.settings.get("max-content-length").Int(),
		ExtendedHeaders:  c.settings.get("extended-headers").Text == "ON_DEMAND",
		CompressionLevel: int(c.settings.get("compression-level").Int()), CompressionThreshold: int(c.settings.get("compression-threshold").Int()),
		Address: address.String(), Version: Version(), Backups: s.backups, Gate: c.gate, Users: s.logins.users, Log: s.log,
		Monitor: s.monitor, OpenMetrics: !c.settings[1:].get("metrics-auth").Bool(), OnLogin: s.noteLogin,
	})
	var pages http.Handler = handler
	if !c.gate.NoAdmin {
		pages = console.New(handler, c.gate.AsksLogin())
	}
	server := &http.Server{
		Handler:        s.restAccess.Wrap(guard{c.address.Addr().IsLoopback() && !c.gate.AsksLogin(), c.hostname, corsRulesOf(c.settings[0], s.corsAllow), pages}),
		MaxHeaderBytes: maxHeaderBytes, ReadHeaderTimeout: min(headerTimeout, s.clients.transfer), ReadTimeout: s.clients.transfer,
		IdleTimeout: cmp.Or(c.idleTimeout, -1),
		ErrorLog:    slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		Protocols:   new(http.Protocols),
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			return handler.ConnContext(withClient(ctx, conn), conn)
		},
	}
	server.RegisterOnShutdown(handler.EndStreams)
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetHTTP2(true)
	server.Protocols.SetUnencryptedHTTP2(true)
	return server
}

func (s *Server) memcachedServer(c connector) *memcached.Server {
	values, _ := clientEncodingOf(c) // it was checked
	only := c.settings.get("protocol").Text
	return memcached.New(s.node, memcached.Options{
		Cache: c.settings.get("cache").Text, Encoding: values, NoText: only == "BINARY", NoBinary: only == "TEXT", Gate: c.gate,
		Log: s.log, Access: s.logs.Access(string(c.kind)),
	})
}

func clientEncodingOf(c connector) (encoding.MediaType, error) {
	return encoding.Parse(c.settings.get("client-encoding").Text)
}

// silence is how long a new connection may say nothing; zero is for ever. The
// clients of the other protocols open their pools before they have anything to ask.
func (c connector) silence() time.Duration {
	if c.kind == kindREST || c.gate.AsksLogin() {
		return min(cmp.Or(c.idleTimeout, headerTimeout), headerTimeout)
	}
	return c.idleTimeout
}
