// Package node keeps one node's running caches in step with the definitions in
// its cluster's Raft log.
//
// Files, REST and the Go API all end in commit: the node checks the state that a
// change would lead to, refuses one that is invalid or would lose entries, and
// proposes it. Every node then reconciles its caches to the log. Requests take no
// lock: they read an immutable [View].
package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/memory"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/signal"
	"github.com/gridform/gridform/runtime/internal/tx"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/watch"
)

// The errors of a node. One about a configuration also wraps its configparse.Diagnostics.
var (
	ErrNoCache  = errors.New("no such cache")
	ErrExists   = errors.New("the name is taken")
	ErrFailed   = errors.New("the cache could not start")
	ErrInvalid  = errors.New("invalid configuration")
	ErrDataLoss = errors.New("the change would lose entries")
	ErrRevision = errors.New("the cluster is at another revision")
	ErrBusy     = errors.New("other changes keep coming first; try again")
	ErrStarting = errors.New("the node is starting")
	ErrClosed   = cluster.ErrClosed
)

// Options are what a node needs besides its files.
type Options struct {
	cluster.Options
	Now        func() time.Time
	Extensions extension.Set
	// Stores may be nil, and then a cache with a built-in store fails.
	Stores func(StoreEnv) Opener
	// Keys are for those stores.
	Keys security.Keys
	// Guard may be nil, and then no write is refused for want of memory.
	Guard *memory.Guard
}

// Node is safe for concurrent use.
type Node struct {
	opts    Options
	log     *slog.Logger
	cluster *cluster.Cluster
	engine  *replica.Engine // nil with no cluster port
	// boot is what the node started with, and so what its node-local settings still are.
	boot          *Files
	view          atomic.Pointer[View]
	reload        atomic.Pointer[Reload]
	ready         atomic.Bool
	failed        chan error
	reconciled    signal.Signal
	transactions  *tx.Manager
	storage       storage
	storesChanged chan struct{}

	ctx     context.Context // ends at Close
	cancel  context.CancelFunc
	running sync.WaitGroup
	closing sync.Once

	// turn is held for the whole of a change, and guards sync.
	turn signal.Lock
	sync filesSync

	// mu is held while resolving and reconciling, and never across the network.
	mu      sync.Mutex
	applied *Files // those whose properties are in force
	files   *Files // the last that were read and valid; changing it needs turn too
}

// Open locks the data directory and opens the cluster port. The node serves nothing until Join.
func Open(files *Files, opts Options) (*Node, error) {
	dir, err := PersistentLocation(files, opts.DataDir)
	if err != nil {
		return nil, err
	}
	c, err := cluster.Open(opts.Options)
	if err != nil {
		return nil, err
	}
	files.resolver = templates.NewResolver(files.scope)
	n := &Node{opts: opts, log: opts.Log, cluster: c, boot: files, applied: files, files: files, turn: signal.NewLock(), failed: make(chan error, 1)}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	n.storesChanged = make(chan struct{}, 1)
	n.storage.init(n, dir)
	n.view.Store(&View{Policy: n.earlyPolicy()})
	n.reload.Store(&Reload{State: Pending, Diagnostics: files.Diagnostics})
	n.addMethods()
	n.transactions = tx.NewManager(c, tx.Caches{Find: n.findCache, OutOfReach: n.recordsOutOfReach}, n.log)
	if c.Endpoint() != nil {
		n.engine = replica.NewEngine(c, opts.Extensions.MergePolicies, opts.Guard, n.log)
	}
	logDiagnostics(n.log, files.Diagnostics)
	return n, nil
}

// Join returns once the node is a member of its cluster, and runs its caches.
func (n *Node) Join(ctx context.Context) error {
	if err := n.cluster.Join(ctx); err != nil {
		return err
	}
	if err := n.turn.Acquire(ctx); err != nil {
		return err
	}
	defer n.turn.Release()
	if err := n.start(ctx); err != nil {
		return err
	}
	n.running.Go(n.follow)
	if n.engine != nil {
		n.running.Go(func() { n.engine.Run(n.shapes) })
	}
	if err := n.awaitEntries(ctx); err != nil {
		return err
	}
	if n.awaitStores(ctx); ctx.Err() != nil {
		return ctx.Err()
	}
	n.running.Go(n.keepFilesInSync)
	n.ready.Store(true)
	return nil
}

// Start opens and joins.
func Start(ctx context.Context, files *Files, opts Options) (*Node, error) {
	n, err := Open(files, opts)
	if err != nil {
		return nil, err
	}
	if err := n.Join(ctx); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Ready returns nil once the node has joined, and until then what it waits for.
func (n *Node) Ready() error {
	if n.ready.Load() {
		return nil
	}
	if waiting := n.cluster.Waiting(); waiting != "" {
		return fmt.Errorf("%w: it is waiting %s", ErrStarting, waiting)
	}
	return ErrStarting
}

// Failed delivers an error after which the node cannot go on.
func (n *Node) Failed() <-chan error { return n.failed }

// Watch applies each saved change of the files, and reads them again whenever
// force is signalled, until ctx ends.
func (n *Node) Watch(ctx context.Context, force <-chan struct{}) {
	watch.Run(ctx, n.boot.snapshot, watch.Options{Force: force, Log: n.log}, func(next *watch.Snapshot) {
		_ = n.reloadFrom(ctx, next) // it is logged, and shown in the status
	})
}

// Reload reads the files again and applies them.
func (n *Node) Reload(ctx context.Context) error { return n.reloadFrom(ctx, watch.NewSnapshot()) }

// View returns the caches and definitions as they are now. It is empty until the node is ready.
func (n *Node) View() *View { return n.view.Load() }

// Cluster returns the node's view of its cluster.
func (n *Node) Cluster() *cluster.Cluster { return n.cluster }

// Name returns the node's name.
func (n *Node) Name() string { return n.opts.Member.Name }

// Properties returns those in force. The caller must not change them.
func (n *Node) Properties() map[string]string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.applied.scope.Properties
}

// Extensions returns the Go code that stands in for Java classes.
func (n *Node) Extensions() extension.Set { return n.opts.Extensions }

// Now returns the time by the node's clock.
func (n *Node) Now() time.Time { return n.opts.Now() }

// Leave takes the node out of its cluster in good order, after [Node.HandOver]. Close must follow.
func (n *Node) Leave(ctx context.Context) { n.cluster.Leave(ctx) }

// Close stops the caches and the log at once. It may be called again.
func (n *Node) Close() (err error) {
	n.closing.Do(func() {
		n.transactions.Close()
		if n.cancel(); n.engine != nil {
			n.engine.Close()
		}
		err = n.cluster.Close()
		n.running.Wait()
		n.mu.Lock()
		defer n.mu.Unlock()
		var stopping sync.WaitGroup // at once, since each may wait for its stores
		for _, c := range n.View().ordered {
			if c.Cache != nil {
				stopping.Go(c.Stop)
			}
		}
		for _, c := range n.View().internal {
			stopping.Go(func() { c.stop(false) })
		}
		stopping.Wait()
		err = errors.Join(err, n.storage.close())
	})
	return err
}
