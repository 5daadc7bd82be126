// Package server assembles a gridform node that clients reach over the network.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/internal/netconf"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/rest"
)

// Options are the flags of `gridform serve`. The zero value serves no caches on 127.0.0.1:11222.
type Options struct {
	// Config names files and directories; later ones overlay earlier ones. One
	// that does not exist is looked for in Root's conf directory. If there are
	// none, conf/infinispan.xml is read if it is there.
	Config []string
	// Root has the data directory, where all state is kept. The default is "server".
	Root string
	// PropertyFiles and Properties give placeholders their values. Properties win.
	PropertyFiles []string
	Properties    map[string]string
	// Join names seeds, as host:port, besides those of the JGroups stack.
	Join []string
	// ClusterKeyFile holds the secret that authenticates and encrypts the cluster port.
	ClusterKeyFile string
	// Insecure lets an endpoint with no security realm, or a cluster port with no key, listen off loopback.
	Insecure bool
	// HandoverTimeout is how long Shutdown may take to give this node's segments to the others. The default is 20 seconds.
	HandoverTimeout time.Duration
	Extensions      grid.Extensions
	// Logger is slog.Default if nil.
	Logger *slog.Logger
}

// Server is a running node. It applies its files again whenever they are saved.
type Server struct {
	node      *node.Node
	log       *slog.Logger
	handover  time.Duration
	listeners []net.Listener
	servers   []*http.Server
	force     chan struct{}
	done      chan error
	stopWatch context.CancelFunc
	running   sync.WaitGroup
}

// Start returns once the node has joined its cluster, the caches run and the
// endpoints answer. If the configuration is at fault, the error wraps configparse.Diagnostics.
func Start(ctx context.Context, opts Options) (*Server, error) {
	opts.Root, opts.Logger = cmp.Or(opts.Root, "server"), cmp.Or(opts.Logger, slog.Default())
	files, err := readFiles(opts)
	if err != nil {
		return nil, err
	}
	connectors, err := connectorsOf(ctx, netconf.ThisMachine(), files.Settings.Find("server"), opts.Insecure)
	if err != nil {
		return nil, err
	}
	member, err := memberOf(ctx, files, opts)
	if err != nil {
		return nil, err
	}
	n, err := node.Open(files, node.Options{Options: member, Now: time.Now, Extensions: opts.Extensions})
	if err != nil {
		return nil, err
	}
	watching, stopWatch := context.WithCancel(context.WithoutCancel(ctx))
	s := &Server{node: n, handover: cmp.Or(opts.HandoverTimeout, node.HandoverTimeout), log: opts.Logger, force: make(chan struct{}, 1), done: make(chan error, 1), stopWatch: stopWatch}
	if err := s.open(ctx, connectors, member.Transport != nil); err != nil {
		return nil, errors.Join(err, s.Shutdown(ctx))
	}
	s.running.Go(func() { n.Watch(watching, s.force) })
	s.running.Go(func() {
		select {
		case err := <-n.Failed():
			s.finish(err)
		case <-n.Cluster().Stopped():
			s.finish(nil)
		case <-watching.Done():
		}
	})
	s.log.Info("ready", "version", Version(), "node", n.Name(), "revision", n.View().State.Revision().Number, "caches", len(n.View().Caches()))
	return s, nil
}

// open listens and joins. A node that may have to wait for others answers
// meanwhile, to say so and to take gridform cluster recover. One that is alone
// lets its first clients queue instead, for the moment that it takes.
func (s *Server) open(ctx context.Context, connectors []connector, mayWait bool) error {
	if len(connectors) == 0 {
		s.log.Warn("no endpoint has a REST connector, so no client can connect")
	}
	listeners := make([]net.Listener, len(connectors))
	for i, c := range connectors {
		var err error
		if listeners[i], err = new(net.ListenConfig).Listen(ctx, c.network(), c.address.String()); err != nil {
			return fmt.Errorf("socket binding %q: %w", c.binding, err)
		}
		s.listeners = append(s.listeners, listeners[i])
	}
	if len(listeners) > 0 {
		s.node.Cluster().Describe(func(m *raftmeta.Member) { m.Endpoints = map[string]string{"rest": listeners[0].Addr().String()} })
	}
	serve := sync.OnceFunc(func() {
		for i, c := range connectors {
			s.serve(c, listeners[i])
		}
	})
	if mayWait {
		serve()
	}
	if err := s.node.Join(ctx); err != nil {
		return err
	}
	serve()
	return nil
}

func (s *Server) finish(err error) {
	select {
	case s.done <- err:
	default:
	}
}

// The limits of a REST connection.
const (
	maxHeaderBytes = 256 << 10 // room for the longest key with every byte escaped
	headerTimeout  = 30 * time.Second
	requestTimeout = 5 * time.Minute // to send a whole request
)

func (s *Server) serve(c connector, listener net.Listener) {
	c.rest.Address, c.rest.Version, c.rest.Log = listener.Addr().String(), Version(), s.log
	server := &http.Server{
		Handler:        guard{c.address.Addr().IsLoopback(), c.hostname, rest.New(s.node, c.rest)},
		MaxHeaderBytes: maxHeaderBytes, ReadHeaderTimeout: headerTimeout, ReadTimeout: requestTimeout,
		IdleTimeout: cmp.Or(c.idleTimeout, -1),
		ErrorLog:    slog.NewLogLogger(s.log.Handler(), slog.LevelWarn),
		Protocols:   new(http.Protocols),
	}
	if c.idleTimeout > 0 { // IdleTimeout starts only after a connection's first request
		server.ReadHeaderTimeout = min(headerTimeout, c.idleTimeout)
	}
	server.Protocols.SetHTTP1(true)
	server.Protocols.SetUnencryptedHTTP2(true)
	s.servers = append(s.servers, server)
	s.running.Go(func() {
		if err := server.Serve(filtered{listener, c.filters}); !errors.Is(err, http.ErrServerClosed) {
			s.finish(fmt.Errorf("socket binding %q: %w", c.binding, err))
		}
	})
	s.log.Info("listening", "protocol", "rest", "address", c.rest.Address)
	if !c.address.Addr().IsLoopback() {
		s.log.Warn("anyone who can reach this address can read and change everything", "address", c.rest.Address)
	}
}

// Addresses returns where the endpoints listen, in the order of the configuration.
func (s *Server) Addresses() []net.Addr {
	var addresses []net.Addr
	for _, l := range s.listeners {
		addresses = append(addresses, l.Addr())
	}
	return addresses
}

// Reload asks for the files to be read again even if they look unchanged. It does not wait.
func (s *Server) Reload() {
	select {
	case s.force <- struct{}{}:
	default:
	}
}

// Done delivers nil when the cluster is told to stop, or the error after which
// the node cannot go on. Either way, call Shutdown.
func (s *Server) Done() <-chan error { return s.done }

// drainTime is how long open requests get to finish.
const drainTime = 5 * time.Second

// Shutdown hands the node's segments over, stops listening, lets open requests finish,
// and takes the node out of its cluster. Each step has a limit of its own, and all end with ctx.
func (s *Server) Shutdown(ctx context.Context) error {
	s.stopWatch()
	handover, stop := context.WithTimeout(ctx, s.handover)
	defer stop()
	s.node.HandOver(handover)
	drain, cancel := context.WithTimeout(ctx, drainTime)
	defer cancel()
	var draining sync.WaitGroup
	for _, server := range s.servers {
		draining.Go(func() {
			if server.Shutdown(drain) != nil {
				s.log.Warn("closing connections whose requests have not finished")
				_ = server.Close() // the listener is closed already
			}
		})
	}
	draining.Wait()
	for _, l := range s.listeners {
		_ = l.Close() // those that were served are closed already
	}
	s.running.Wait()
	s.node.Leave(ctx)
	return s.node.Close()
}

// Version returns the version of gridform that is built in.
func Version() string { return node.Version() }
