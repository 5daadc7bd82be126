// Package grid runs gridform's caches inside a Go program, with no port open.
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
	"github.com/gridform/gridform/runtime/internal/node"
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
	// DataDir keeps the definitions that [Grid.Create] makes. If it is "", nothing is written to disk.
	DataDir string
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
}

// Open starts the caches that opts declares. ctx bounds only the start.
func Open(ctx context.Context, opts Options) (*Grid, error) {
	in := templates.Inputs{
		Paths: append([]string(nil), opts.Files...), PropertyFiles: append([]string(nil), opts.PropertyFiles...),
		Overrides: maps.Clone(opts.Properties), Scope: configparse.Scope{Env: os.LookupEnv},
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
	n, err := node.Start(ctx, files, node.Options{DataDir: opts.DataDir, Name: "embedded", Log: cmp.Or(opts.Logger, slog.Default()), Now: opts.Now})
	if err != nil {
		return nil, err
	}
	g := &Grid{node: n}
	g.closed, g.stopWatch = context.WithCancel(context.WithoutCancel(ctx))
	if opts.Watch {
		g.watching.Go(func() { n.Watch(g.closed, nil) })
	}
	return g, nil
}

// Close stops the caches, whose entries are then gone. It may be called again.
func (g *Grid) Close() error {
	g.stopWatch()
	g.watching.Wait()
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
			if err = ctx.Err(); err == nil {
				err = g.node.Instantiate(g.request(), name, "")
			}
			if err == nil || errors.Is(err, ErrExists) { // another goroutine may have been first
				c, err = g.node.View().Running(name)
			}
		}
	}
	if err != nil {
		return nil, err
	}
	return &Cache[string, []byte]{cache: c.Cache, name: c.Entry.Name, keys: stringCodec{}, values: bytesCodec{}}, nil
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
	if err := ctx.Err(); err != nil {
		return err
	}
	_, err := g.node.Define(r, decl)
	return err
}

// Remove drops a cache with its entries, or a template that nothing inherits from.
func (g *Grid) Remove(ctx context.Context, name string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return g.node.Remove(g.request(), name)
}

// Reload reads the files again and applies them. If it fails, nothing has changed.
func (g *Grid) Reload(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return g.node.Reload()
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
