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
	"os"
	"path/filepath"
	"runtime/debug"
	"sync"
	"time"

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
	// Insecure lets an endpoint with no security realm listen off loopback.
	Insecure bool
	// Logger is slog.Default if nil.
	Logger *slog.Logger
}

// Server is a running node. It applies its files again whenever they are saved.
type Server struct {
	node      *node.Node
	log       *slog.Logger
	addresses []net.Addr
	servers   []*http.Server
	force     chan struct{}
	failed    chan error
	stopWatch context.CancelFunc
	running   sync.WaitGroup
}

// Start returns once the caches run and the endpoints answer. If the
// configuration is at fault, the error wraps configparse.Diagnostics.
func Start(ctx context.Context, opts Options) (*Server, error) {
	opts.Root, opts.Logger = cmp.Or(opts.Root, "server"), cmp.Or(opts.Logger, slog.Default())
	files, err := readFiles(opts)
	if err != nil {
		return nil, err
	}
	connectors, err := connectorsOf(ctx, thisMachine(), files.Settings.Find("server"), opts.Insecure)
	if err != nil {
		return nil, err
	}
	transport := files.Settings.Find("cache-container.transport")
	hostname, _ := os.Hostname()
	n, err := node.Start(ctx, files, node.Options{
		DataDir: filepath.Join(opts.Root, "data"),
		Name:    cmp.Or(transport.Text("node-name"), files.Property(PropertyNodeName), hostname, "gridform"),
		Log:     opts.Logger, Now: time.Now,
	})
	if err != nil {
		return nil, err
	}

	watching, stopWatch := context.WithCancel(context.WithoutCancel(ctx))
	s := &Server{node: n, log: opts.Logger, force: make(chan struct{}, 1), failed: make(chan error, 1), stopWatch: stopWatch}
	cluster := cmp.Or(transport.Text("cluster"), files.Property(PropertyClusterName), "cluster")
	for _, c := range connectors {
		if err := s.serve(ctx, c, cluster); err != nil {
			return nil, errors.Join(err, s.Shutdown(ctx))
		}
	}
	if len(connectors) == 0 {
		s.log.Warn("no endpoint has a REST connector, so no client can connect")
	}
	s.running.Go(func() { n.Watch(watching, s.force) })
	s.log.Info("ready", "version", Version(), "node", n.Name(), "revision", n.View().State.Revision().Number, "caches", len(n.View().Caches()))
	return s, nil
}

// The limits of a REST connection.
const (
	maxHeaderBytes = 256 << 10 // room for the longest key with every byte escaped
	headerTimeout  = 30 * time.Second
	requestTimeout = 5 * time.Minute // to send a whole request
)

func (s *Server) serve(ctx context.Context, c connector, cluster string) error {
	listener, err := new(net.ListenConfig).Listen(ctx, c.network(), c.address.String())
	if err != nil {
		return fmt.Errorf("socket binding %q: %w", c.binding, err)
	}
	c.rest.Address, c.rest.Cluster, c.rest.Version, c.rest.Log = listener.Addr().String(), cluster, Version(), s.log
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
	s.addresses, s.servers = append(s.addresses, listener.Addr()), append(s.servers, server)
	s.running.Go(func() {
		if err := server.Serve(filtered{listener, c.filters}); !errors.Is(err, http.ErrServerClosed) {
			select {
			case s.failed <- fmt.Errorf("socket binding %q: %w", c.binding, err):
			default:
			}
		}
	})
	s.log.Info("listening", "protocol", "rest", "address", c.rest.Address)
	if !c.address.Addr().IsLoopback() {
		s.log.Warn("anyone who can reach this address can read and change everything", "address", c.rest.Address)
	}
	return nil
}

// Addresses returns where the endpoints listen, in the order of the configuration.
func (s *Server) Addresses() []net.Addr { return append([]net.Addr(nil), s.addresses...) }

// Reload asks for the files to be read again even if they look unchanged. It does not wait.
func (s *Server) Reload() {
	select {
	case s.force <- struct{}{}:
	default:
	}
}

// Failed delivers the error of an endpoint that has stopped listening by itself.
func (s *Server) Failed() <-chan error { return s.failed }

// Shutdown stops listening, lets open requests finish until ctx ends, and stops the node.
func (s *Server) Shutdown(ctx context.Context) error {
	s.stopWatch()
	var draining sync.WaitGroup
	for _, server := range s.servers {
		draining.Go(func() {
			if server.Shutdown(ctx) != nil {
				s.log.Warn("closing connections whose requests have not finished")
				_ = server.Close() // the listener is closed already
			}
		})
	}
	draining.Wait()
	s.running.Wait()
	return s.node.Close()
}

// Version returns the version of gridform that is built in.
func Version() string {
	const module = "github.com/gridform/gridform"
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
