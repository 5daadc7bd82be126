// Package grid runs gridform's caches inside a Go program. It opens no port unless it is to join a cluster.
//
// Caches are declared in the same files as the server's, or with the builders of
// package schema, and get the same checks either way.
package grid

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/memory"
	"github.com/gridform/gridform/runtime/internal/netconf"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/stores"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// The errors, to be tested with errors.Is.
var (
	// ErrNotFound means that a key has no entry.
	ErrNotFound = errors.New("key not found")
	// ErrNoCache means that no cache has a name.
	ErrNoCache = node.ErrNoCache
	// ErrExists means that a cache, template or alias has a name already.
	ErrExists = node.ErrExists
	// ErrInvalid refuses a configuration. errors.As gives its configparse.Diagnostics, where it has any.
	ErrInvalid = node.ErrInvalid
	// ErrDataLoss refuses a change that would empty a cache.
	ErrDataLoss = node.ErrDataLoss
	// ErrFailed comes from a cache that is defined and could not start.
	ErrFailed = node.ErrFailed
	// ErrTooLarge refuses a key over 65,535 bytes, a value over 1 GiB, or an entry over its cache's max-size.
	ErrTooLarge = cache.ErrTooLarge
	// ErrStopped comes from a cache that was removed, or whose grid was closed.
	ErrStopped = cache.ErrStopped
	// ErrClosed comes from a grid that was closed.
	ErrClosed = node.ErrClosed
	// ErrUnavailable refuses a key that partition handling does not let this node serve. The operation had no effect.
	ErrUnavailable = cache.ErrUnavailable
	// ErrTimeout ends an operation after the cache's remote-timeout. A write may yet take effect.
	ErrTimeout = cache.ErrTimeout
	// ErrStore means that one of the cache's stores is unavailable. The operation had no effect.
	ErrStore = cache.ErrStore
	// ErrNoQuorum refuses a change of definitions that too few nodes can be reached for.
	ErrNoQuorum = cluster.ErrNoQuorum
	// ErrUncertain means that the cluster's leader was lost during a change, which may yet take effect.
	ErrUncertain = raftmeta.ErrUncertain
)

// Options describe a grid. The zero value is one with no caches yet.
type Options struct {
	// Files names configuration files and directories; later ones overlay earlier ones.
	Files []string
	// Caches are declarations from [schema.Cache] and [schema.Template]. They overlay the files.
	Caches []*schema.Node
	// PropertyFiles and Properties give placeholders their values. Properties win.
	PropertyFiles []string
	Properties    map[string]string
	// Watch applies the files again whenever they are saved.
	Watch bool
	// DataDir keeps the definitions that [Grid.Create] makes. If it is "", they are kept only in memory.
	DataDir string
	// Join names seeds, as host:port. With a seed, a <transport> in the files or a
	// ClusterAddress, the grid opens a cluster port, and Open waits until it has joined.
	Join []string
	// ClusterAddress is where that port listens, as host or host:port. The default is 127.0.0.1:7800.
	ClusterAddress string
	// ClusterKey authenticates and encrypts what the nodes say to each other. Off
	// loopback it is required, unless <transport> has a security realm or Insecure is set.
	ClusterKey []byte
	Insecure   bool
	// NodeName and ClusterName apply unless <transport> gives them.
	NodeName, ClusterName string
	// HandoverTimeout is how long Close may take to give this node's segments to the others. The default is 20 seconds.
	HandoverTimeout time.Duration
	Extensions      Extensions
	// Logger is slog.Default if nil.
	Logger *slog.Logger
	// Now is the clock by which entries expire, and time.Now if nil.
	Now func() time.Time
}

// Grid is a set of running caches. It is safe for concurrent use.
type Grid struct {
	node      *node.Node
	closed    context.Context
	stopWatch context.CancelFunc
	watching  sync.WaitGroup
	leaving   sync.Once
	handover  time.Duration
}

// Open starts the caches that opts declares. ctx bounds only the start.
func Open(ctx context.Context, opts Options) (*Grid, error) {
	in := templates.Inputs{
		Paths: append([]string(nil), opts.Files...), PropertyFiles: append([]string(nil), opts.PropertyFiles...),
		Overrides: maps.Clone(opts.Properties), Scope: configparse.Scope{Env: os.LookupEnv},
	}
	in.Scope.Properties = map[string]string{}
	for name, value := range map[string]string{
		netconf.PropertyClusterAddress: opts.ClusterAddress, netconf.PropertyNodeName: opts.NodeName, netconf.PropertyClusterName: opts.ClusterName,
	} {
		if value != "" {
			in.Scope.Properties[name] = value
		}
	}
	for _, decl := range opts.Caches {
		in.Built = append(in.Built, decl.Clone())
	}
	files, err := node.ReadFiles(in)
	if err != nil {
		return nil, err
	}
	if opts.Now == nil {
		opts.Now = time.Now
	}
	log := cmp.Or(opts.Logger, slog.Default())
	k, err := openKeys(files, log)
	if err != nil {
		return nil, err
	}
	flags := netconf.Flags{Join: opts.Join, RealmTLS: k.Peers, Key: opts.ClusterKey, Insecure: opts.Insecure, OpenDirectory: stores.Directories(files, k, opts.DataDir, log)}
	member, err := netconf.ThisMachine().Cluster(ctx, files.Settings, files.Scope(), flags, log)
	if err != nil {
		return nil, err
	}
	member.DataDir = opts.DataDir
	guard := memory.NewGuard(memory.Options{Log: log})
	n, err := node.Start(ctx, files, node.Options{Options: member, Now: opts.Now, Extensions: opts.Extensions, Stores: stores.New, Keys: k, Guard: guard})
	if err != nil {
		return nil, err
	}
	g := &Grid{node: n, handover: cmp.Or(opts.HandoverTimeout, node.HandoverTimeout)}
	g.closed, g.stopWatch = context.WithCancel(context.WithoutCancel(ctx))
	g.watching.Go(func() { k.Watch(g.closed) })
	if opts.Watch {
		g.watching.Go(func() { n.Watch(g.closed, nil) })
	}
	return g, nil
}

// Close waits for open transactions, leaves the cluster and stops the caches. It may be called again.
func (g *Grid) Close() error {
	g.stopWatch()
	g.watching.Wait()
	g.leaving.Do(func() {
		g.node.Transactions().Drain()
		ctx, cancel := context.WithTimeout(context.Background(), g.handover)
		defer cancel()
		g.node.HandOver(ctx)
		g.node.Leave(context.Background())
	})
	return g.node.Close()
}

func (g *Grid) request() node.Request {
	return node.Request{Source: raftmeta.FromGo, Author: g.node.Name()}
}

// Cache returns the cache with a name or alias, or for "" the default cache. If
// there is none and a template's wildcards match the name, it is made from that.
func (g *Grid) Cache(ctx context.Context, name string) (*Cache[string, []byte], error) {
	if g.closed.Err() != nil {
		return nil, ErrClosed
	}
	view := g.node.View()
	c, err := view.Running(name)
	if errors.Is(err, ErrNoCache) && name != "" && view.Config.Definition(name) == nil {
		if template, ambiguous := view.Config.Match(name); template != nil || ambiguous != nil {
			err = g.node.Instantiate(ctx, g.request(), name, "")
			if err == nil || errors.Is(err, ErrExists) { // another goroutine may have been first
				c, err = g.node.View().Running(name)
			}
		}
	}
	if err != nil {
		return nil, err
	}
	return Typed(&Cache[string, []byte]{node: g.node, cache: c.Cache, name: c.Entry.Name, storage: c.Storage}, String(), Bytes()), nil
}

// Create adds a cache or template, from [schema.Cache] or [schema.Template].
func (g *Grid) Create(ctx context.Context, decl *schema.Node) error {
	return g.define(ctx, g.request(), decl)
}

// Update is like Create, but replaces a definition of the same name. A cache
// keeps its entries, and the heirs of a template follow it.
func (g *Grid) Update(ctx context.Context, decl *schema.Node) error {
	r := g.request()
	r.Update = true
	return g.define(ctx, r, decl)
}

func (g *Grid) define(ctx context.Context, r node.Request, decl *schema.Node) error {
	_, err := g.node.Define(ctx, r, decl)
	return err
}

// Remove drops a cache with its entries, or a template that nothing inherits from.
func (g *Grid) Remove(ctx context.Context, name string) error {
	return g.node.Remove(ctx, g.request(), name)
}

// Reload reads the files again and applies them. If it fails, nothing has changed.
func (g *Grid) Reload(ctx context.Context) error {
	return g.node.Reload(ctx)
}

// Names returns the names of the caches, sorted.
func (g *Grid) Names() []string {
	var names []string
	for _, c := range g.node.View().Caches() {
		names = append(names, c.Entry.Name)
	}
	return names
}

// Definition returns the effective settings of a cache or template, or nil. They must not be changed.
func (g *Grid) Definition(name string) *schema.Definition {
	view := g.node.View()
	if c, err := view.Find(name); err == nil {
		return c.Definition
	}
	return view.Config.Definition(name)
}

// Revision returns the number of the configuration in force. Each accepted change raises it.
func (g *Grid) Revision() uint64 { return g.node.View().State.Revision().Number }
