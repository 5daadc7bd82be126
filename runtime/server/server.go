// Package server assembles a gridform node that clients reach over the network.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/internal/backup"
	"github.com/gridform/gridform/runtime/internal/logs"
	"github.com/gridform/gridform/runtime/internal/memory"
	"github.com/gridform/gridform/runtime/internal/monitor"
	"github.com/gridform/gridform/runtime/internal/netconf"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security/keys"
	"github.com/gridform/gridform/runtime/internal/stores"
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
	// Insecure lets an endpoint with no security realm, or a cluster port with neither that nor a key, listen off loopback.
	Insecure bool
	// HandoverTimeout is how long Shutdown may take to give this node's segments to the others. The default is 20 seconds.
	HandoverTimeout time.Duration
	// MaxConnections is how many clients the node takes at once, on all its ports. The default is 20,000.
	MaxConnections int
	// RequestTimeout is how long a client may take to send a request that it has begun or,
	// except over REST, to take an answer. The default is 5 minutes.
	RequestTimeout time.Duration
	// AuditLog is a file that the audit log is appended to. By default it goes to Logger.
	AuditLog string
	// AccessLog is a file that a line for each request is appended to. By default there is no access log.
	AccessLog string
	// LogLevels are each a level, such as "debug", or that of one logger, such as "cluster=debug". By default all have Logger's.
	LogLevels  []string
	Extensions grid.Extensions
	// OwnsProcess says that the program does nothing else, so the server may pace and run the garbage collector.
	OwnsProcess bool
	// Logger is slog.Default if nil.
	Logger *slog.Logger
}

// Server is a running node. It applies its files again whenever they are saved.
type Server struct {
	node       *node.Node
	keys       *keys.Set
	logins     *logins
	log        *slog.Logger
	logs       *logs.Logs
	restAccess *logs.Access
	monitor    *monitor.Monitor
	handover   time.Duration
	ports      []*port
	clients    *clients
	backups    *backup.Service
	corsAllow  string // the origins of propertyCORSAllow
	force      chan struct{}
	done       chan error
	stopWatch  context.CancelFunc
	running    sync.WaitGroup
}

// Start returns once the node has joined its cluster, the caches run and the
// endpoints answer. If the configuration is at fault, the error wraps configparse.Diagnostics.
func Start(ctx context.Context, opts Options) (*Server, error) {
	opts.Root, opts.Logger = cmp.Or(opts.Root, "server"), cmp.Or(opts.Logger, slog.Default())
	l, err := logs.Open(logs.Options{Main: opts.Logger.Handler(), Levels: opts.LogLevels, AccessFile: opts.AccessLog})
	if err != nil {
		return nil, err
	}
	s, err := start(ctx, opts, l)
	if err != nil {
		_ = l.Close() // nothing is buffered
	}
	return s, err
}

func start(ctx context.Context, opts Options, l *logs.Logs) (*Server, error) {
	audit := opts.Logger // which no change of level may silence
	opts.Logger = l.Logger()
	files, err := readFiles(opts)
	if err != nil {
		return nil, err
	}
	if opts.MaxConnections < 0 || opts.RequestTimeout < 0 {
		return nil, errors.New("the limits on connections and on a request's time cannot be negative")
	}
	connectors, err := connectorsOf(ctx, netconf.ThisMachine(), files.Settings.Find("server"), opts.Insecure)
	if err != nil {
		return nil, err
	}
	k, err := keys.Open(files.Settings.Find("server.security"), securityEnv(files, opts))
	if err == nil {
		err = encrypt(connectors, k, opts.Logger)
	}
	if err != nil {
		return nil, err
	}
	member, err := memberOf(ctx, files, k, opts)
	if err != nil {
		return nil, err
	}
	logins, err := openLogins(files, k, connectors, audit, opts)
	if err != nil {
		return nil, err
	}
	guard := memory.NewGuard(memory.Options{OwnsCollector: opts.OwnsProcess, Log: opts.Logger})
	n, err := node.Open(files, node.Options{Options: member, Now: time.Now, Extensions: opts.Extensions, Stores: stores.New, Keys: k, Guard: guard})
	if err != nil {
		return nil, errors.Join(err, logins.close())
	}
	logins.cluster = n.Cluster()
	watching, stopWatch := context.WithCancel(context.WithoutCancel(ctx))
	s := &Server{node: n, keys: k, logins: logins, handover: cmp.Or(opts.HandoverTimeout, node.HandoverTimeout), log: opts.Logger, force: make(chan struct{}, 1), done: make(chan error, 1), stopWatch: stopWatch}
	s.backups = backup.NewService(n, opts.Root, s.log)
	s.clients, s.corsAllow = newClients(opts), files.Scope().Properties[propertyCORSAllow]
	s.logs, s.restAccess, s.monitor = l, l.Access(string(kindREST)), monitor.New(n, files.Settings, l, s.clients)
	s.running.Go(func() { guard.Pace(watching) })
	s.running.Go(func() { k.Watch(watching) }) // a node that waits to join may need a new certificate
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
	if err := s.listen(ctx, connectors); err != nil {
		return err
	}
	serve := sync.OnceFunc(func() {
		for _, p := range s.ports {
			s.serve(p)
		}
	})
	if mayWait {
		serve()
	}
	if err := s.node.Join(ctx); err != nil {
		return err
	}
	close(s.clients.ready)
	serve()
	return nil
}

func (s *Server) finish(err error) {
	select {
	case s.done <- err:
	default:
	}
}

// Addresses returns where the endpoints listen, in the order of the configuration.
func (s *Server) Addresses() []net.Addr {
	var addresses []net.Addr
	for _, p := range s.ports {
		addresses = append(addresses, p.listener.Addr())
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
	s.backups.Close()
	handover, stop := context.WithTimeout(ctx, s.handover)
	defer stop()
	s.node.HandOver(handover)
	drain, cancel := context.WithTimeout(ctx, drainTime)
	defer cancel()
	s.closePorts(drain)
	s.running.Wait()
	s.node.Leave(ctx)
	return errors.Join(s.node.Close(), s.logins.close(), s.logs.Close())
}

// Version returns the version of gridform that is built in.
func Version() string { return node.Version() }
