package node

import (
	"cmp"
	"fmt"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/replica"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// View is a node's caches at one revision. It never changes, though the caches' entries do.
type View struct {
	// State is current as to the definitions. For the members, see the cluster's roster.
	State  *raftmeta.State
	Config *templates.Config
	// Schemas are the Protobuf schemas, and make the converters between media types.
	Schemas *encoding.Schemas
	// Policy says what clients may do.
	Policy *security.Policy

	resolver *templates.Resolver
	diags    configparse.Diagnostics // of resolving Config
	ordered  []*Cache
	byName   map[string]*Cache // and by alias
	internal []*internalCache
}

// Cache is a defined cache. The embedded one is nil if it failed to start.
type Cache struct {
	*cache.Cache
	Definition *schema.Definition
	Entry      *raftmeta.Entry
	// Storage has the media types of the bytes that it holds.
	Storage encoding.Types
	// Rule says who may use it.
	Rule *security.Rule
	// Failure says why the cache is not running.
	Failure error
	// Outdated says why it runs with an earlier Definition than Entry has.
	Outdated error

	// What placing it takes, read out of the definition once.
	segmented bool
	shape     replica.Shape
	capacity  float64
}

// end stops a cache that a state no longer has as it was. Its stores keep their entries only if it is still defined.
func (c *Cache) end(state *raftmeta.State) {
	switch e := state.Entry(c.Entry.Name); {
	case c.Cache == nil:
	case e != nil && e.Created == c.Entry.Created:
		c.Stop()
	default:
		c.Drop()
	}
}

// Caches returns the caches in the order of their names. The caller must not change the slice.
func (v *View) Caches() []*Cache { return v.ordered }

// Container returns the evaluated cache-container element, without its caches.
func (v *View) Container() *schema.Node { return v.Config.Settings.Find("cache-container") }

// DefaultContainer is what Infinispan's server calls its container.
const DefaultContainer = "default"

// ContainerName returns the name that clients are told.
func (v *View) ContainerName() string { return cmp.Or(v.Container().Text("name"), DefaultContainer) }

// Find returns the cache with a name or alias, running or not. The name "" is the default cache.
func (v *View) Find(name string) (*Cache, error) {
	if name == "" {
		if name = v.Container().Text("default-cache"); name == "" {
			return nil, fmt.Errorf("%w: no name is given, and the container has no default-cache", ErrNoCache)
		}
	}
	if c := v.byName[name]; c != nil {
		return c, nil
	}
	if v.Config.Definition(name) != nil {
		return nil, fmt.Errorf("%w: %s is a template", ErrNoCache, configparse.Quote(name))
	}
	return nil, fmt.Errorf("%w: %s", ErrNoCache, configparse.Quote(name))
}

// Running is like Find, but a cache that failed is an error.
func (v *View) Running(name string) (*Cache, error) {
	c, err := v.Find(name)
	if err == nil && c.Failure != nil {
		return nil, fmt.Errorf("%w: %w", ErrFailed, c.Failure)
	}
	return c, err
}

// RuleOf returns who may use the cache with a name or alias. If there is none, that is the container's rule.
func (v *View) RuleOf(name string) *security.Rule {
	if c := v.byName[name]; c != nil {
		return c.Rule
	}
	return nil
}

// Codec returns the converters between a client's media types and those of one of the view's caches.
func (v *View) Codec(c *Cache, client encoding.Types) (encoding.Codec, error) {
	return v.Schemas.Codec(client, c.Storage)
}

// same returns the cache that e still defines, or nil.
func (v *View) same(e *raftmeta.Entry) *Cache {
	if e == nil {
		return nil
	}
	if c := v.byName[e.Name]; c != nil && c.Entry.Name == e.Name && c.Entry.Created == e.Created {
		return c
	}
	return nil
}
