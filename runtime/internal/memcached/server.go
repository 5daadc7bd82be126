// Package memcached serves one cache over memcached's text and binary protocols.
package memcached

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/logs"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// version is the release of memcached whose commands are served: it has gat, and no meta
// commands. Clients choose what to send by it, and libmemcached refuses one that starts with 0.
const version = "1.5.3-gridform"

// Options describe one connector.
type Options struct {
	// Cache is made when a client first uses it, if it is not defined.
	Cache string
	// Encoding is the media type of clients' values.
	Encoding encoding.MediaType
	// NoText and NoBinary refuse a protocol.
	NoText, NoBinary bool
	Gate             security.Gate
	Log              *slog.Logger
	// Access may be nil.
	Access *logs.Access
}

// Server is safe for concurrent use.
type Server struct {
	node  *node.Node
	opts  Options
	stats statistics

	ctx      context.Context // ends at Close
	cancel   context.CancelFunc
	flushing sync.WaitGroup
	mu       sync.Mutex
	callOff  context.CancelFunc // of the delayed flush, if there is one
}

// New returns the server of a connector.
func New(n *node.Node, opts Options) *Server {
	s := &Server{node: n, opts: opts, stats: statistics{started: n.Now(), open: map[*counts]struct{}{}}}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	return s
}

// Serve answers a client until it leaves, or sends what cannot be framed. Its first byte chooses the protocol.
func (s *Server) Serve(ctx context.Context, conn *clientconn.Conn) {
	if most := &conn.Limits.MaxRequest; *most <= 0 || *most > container.MaxValueSize {
		*most = container.MaxValueSize
	}
	c := &session{server: s, ctx: ctx, conn: conn, client: s.opts.Gate.Admit(conn, "memcached")}
	defer c.client.Close()
	if !conn.Begin() {
		return
	}
	s.stats.connect(&c.counts)
	defer s.stats.disconnect(&c.counts)
	if conn.Peek() == requestMagic {
		c.serveBinary()
	} else {
		c.serveText()
	}
}

// Close calls off a delayed flush. It must follow every Serve.
func (s *Server) Close() {
	s.cancel()
	s.flushing.Wait()
}

// define makes the cache as Infinispan does: from a wildcard template that
// matches, or else like the default cache, or else with a copy on every node.
func (s *Server) define(ctx context.Context, v *node.View, author string) error {
	name, request := s.opts.Cache, node.Request{Source: raftmeta.FromMemcached, Author: author}
	var err error
	if template, diags := v.Config.Match(name); template != nil || diags.Err() != nil {
		err = s.node.Instantiate(ctx, request, name, "")
	} else {
		decl := schema.Cache(schema.Local, name)
		if parent, err := v.Find(""); err == nil {
			decl = templates.Instantiate(name, parent.Definition)
			schema.Aliases.Is()(decl) // those stay the parent's
		} else if s.node.Cluster().Endpoint() != nil {
			decl = schema.Cache(schema.Replicated, name)
		}
		schema.KeyMediaType.Is(encoding.Text)(decl)
		schema.ValueMediaType.Is(encoding.OctetStream)(decl)
		schema.Statistics.Is(true)(decl)
		_, err = s.node.Define(ctx, request, decl)
	}
	if errors.Is(err, node.ErrExists) { // another client came first
		return nil
	}
	return err
}

// flush empties the cache after a delay. As in memcached, it takes the place of one that is still waiting.
func (s *Server) flush(ctx context.Context, delay time.Duration) error {
	s.mu.Lock()
	if s.callOff != nil {
		s.callOff()
	}
	if delay <= 0 {
		s.mu.Unlock()
		return s.clear(ctx)
	}
	defer s.mu.Unlock()
	var waiting context.Context
	waiting, s.callOff = context.WithCancel(s.ctx)
	s.flushing.Go(func() {
		select {
		case <-time.After(delay):
			if err := s.clear(s.ctx); err != nil {
				s.opts.Log.Error("a delayed flush_all failed", "cache", s.opts.Cache, "error", err)
			}
		case <-waiting.Done():
			if s.ctx.Err() != nil {
				s.opts.Log.Warn("a delayed flush_all is dropped, because the node is stopping", "cache", s.opts.Cache)
			}
		}
	})
	return nil
}

func (s *Server) clear(ctx context.Context) error {
	c, err := s.node.View().Running(s.opts.Cache)
	if errors.Is(err, node.ErrNoCache) {
		return nil
	} else if err != nil {
		return err
	}
	return c.Clear(ctx)
}
