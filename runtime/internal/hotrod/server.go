// Package hotrod serves the Hot Rod protocol.
//
// A client may have many requests under way on one connection. Each is first tried
// on the connection's goroutine, where it is decoded in place and nothing may wait.
// One that would wait is copied, and run again on a goroutine of its own.
package hotrod

import (
	"context"
	"hash/maphash"
	"log/slog"
	"sync"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/logs"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
)

// Options are a connector's settings.
type Options struct {
	// Endpoints are the keys under which a member may advertise this connector, the best first.
	Endpoints []string
	Gate      security.Gate
	Log       *slog.Logger
	// Access may be nil.
	Access *logs.Access
}

// Server serves one connector of a node that is ready.
type Server struct {
	node       *node.Node
	opts       Options
	operations [256]operation
	supported  []wire.Op
	topologies topologies
	multimaps  backing.Keys

	// A client with a pool of connections may remove a listener over any of them.
	mu        sync.Mutex
	listeners map[listenerKey]*listener
	audiences map[listenerKey]*audience
}

// New returns a server of a node's caches.
func New(n *node.Node, opts Options) *Server {
	s := &Server{node: n, opts: opts, listeners: map[listenerKey]*listener{}, audiences: map[listenerKey]*audience{}}
	for _, op := range operations() {
		if s.operations[op.code] = op; op.missing == "" {
			s.supported = append(s.supported, op.code)
		}
	}
	return s
}

// Serve answers a connection's requests until it ends. Its listeners, iterations and streams end with it.
func (s *Server) Serve(ctx context.Context, conn *clientconn.Conn) {
	ss := &session{server: s, conn: conn, targets: map[targetName]*target{}, client: s.opts.Gate.Admit(conn, "hotrod")}
	defer ss.client.Close()
	ss.flight.seed, ss.flight.last = maphash.MakeSeed(), map[lane]*ticket{}
	ss.ctx, ss.cancel = context.WithCancel(ctx)
	defer ss.close()
	ss.run()
}
