// Package node keeps one node's running caches in step with the definitions in
// its Raft log.
//
// Files, REST and the Go API all end in commit: it checks the state that a
// change would lead to, refuses one that is invalid or would lose entries,
// proposes it, and reconciles the caches. One mutex orders all that. Requests
// never take it: they read an immutable [View].
package node

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/raftmeta"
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
	ErrClosed   = errors.New("the node is closed")
)

// Options are what a node needs besides its files.
type Options struct {
	// DataDir holds the Raft log. If it is "", the log is kept in memory.
	DataDir string
	// Name is the node's, and the author of changes that come from its files.
	Name string
	Log  *slog.Logger
	Now  func() time.Time
}

// Node is safe for concurrent use.
type Node struct {
	opts Options
	meta *raftmeta.Log
	// boot is what the node started with, and so what its node-local settings still are.
	boot   *Files
	view   atomic.Pointer[View]
	reload atomic.Pointer[Reload]

	mu       sync.Mutex
	resolver *templates.Resolver
	applied  *Files // the last files that were accepted
	held     *Files // later ones that are valid, and clash with what is running
	closed   bool
}

// Start opens the log and starts the caches. No cache has entries yet, so the
// files win over whatever the log says they once held.
func Start(ctx context.Context, files *Files, opts Options) (*Node, error) {
	meta, err := raftmeta.Open(ctx, opts.DataDir, opts.Log)
	if err != nil {
		return nil, err
	}
	n := &Node{opts: opts, meta: meta, boot: files}
	n.view.Store(&View{})
	n.reload.Store(&Reload{})
	logDiagnostics(opts.Log, files.Diagnostics)
	if err := n.applyFiles(files, raftmeta.Change{}); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// Watch applies each saved change of the files, and reads them again whenever
// force is signalled, until ctx ends.
func (n *Node) Watch(ctx context.Context, force <-chan struct{}) {
	watch.Run(ctx, n.boot.snapshot, watch.Options{Force: force, Log: n.opts.Log}, func(next *watch.Snapshot) {
		_ = n.reloadFrom(next) // it is logged, and shown in the status
	})
}

// Reload reads the files again and applies them.
func (n *Node) Reload() error { return n.reloadFrom(watch.NewSnapshot()) }

// View returns the caches and definitions as they are now.
func (n *Node) View() *View { return n.view.Load() }

// Name returns the node's name.
func (n *Node) Name() string { return n.opts.Name }

// Now returns the time by the node's clock.
func (n *Node) Now() time.Time { return n.opts.Now() }

// Close stops the caches and the log. It may be called again.
func (n *Node) Close() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.closed {
		return nil
	}
	n.closed = true
	for _, c := range n.View().ordered {
		c.stop()
	}
	return n.meta.Close()
}
