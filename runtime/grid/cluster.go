package grid

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/node"
)

// Extensions are Go code for the Java classes that a configuration names, by the
// class's name. Every node of a cluster needs the same.
//
//	Groupers      map[string]Grouper
//	MergePolicies map[string]MergePolicy
//	Stores        map[string]persistence.Factory
//	Filters       map[string]RemoteFilter
type Extensions = extension.Set

// Grouper stands for a <grouper class="…">, and is a func(key []byte) (group []byte).
// Keys of one group have the same owners. It returns nil for a key with no group,
// must always give a key the same one, and must not keep the key.
type Grouper = extension.Grouper

// MergePolicy stands for a custom merge-policy, and is a func(key, preferred, other []byte) []byte.
// It is given a key that both sides of a network split changed, with
// nil for the value of a side that removed it, and returns the value to keep, or
// nil. It must not use the cache.
type MergePolicy = extension.MergePolicy

// RemoteFilter stands for a filter or converter factory that a Hot Rod client names
// for a listener or an iteration. It runs on the node that the client talks to.
//
//	MediaType string // of its arguments, keys, values and results; "" for the client's own
//	New func(args [][]byte) (func(RemoteChange) (converted []byte, send bool), error)
type RemoteFilter = extension.Filter

// RemoteChange is what a [RemoteFilter] is given: a Key, its Value and Previous value,
// either of which is nil if there is none, and a Version. It must not change the bytes.
type RemoteChange = extension.Change

// NodeName returns this node's name.
func (g *Grid) NodeName() string { return g.node.Name() }

// Members returns the names of the nodes that this one can reach, itself among them.
func (g *Grid) Members() []string {
	var names []string
	for _, m := range g.node.Cluster().Roster().Live() {
		names = append(names, m.Name)
	}
	return names
}

// Owners returns the names of the nodes that hold a key now, its primary first.
func (c *Cache[K, V]) Owners(key K) ([]string, error) {
	k, err := encode(c.keys, "key", key)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, m := range c.node.Owners(&node.Cache{Cache: c.cache}, k) {
		names = append(names, m.Name)
	}
	return names, nil
}

// KeyFor returns the first key from generate whose primary is a given node, so
// that an entry can be put where it will be used. That holds until the cluster
// next rebalances. It gives up after 100,000 keys, as it must for a node that owns nothing.
func (c *Cache[K, V]) KeyFor(nodeName string, generate func() K) (key K, err error) {
	const attempts = 100_000
	for range attempts {
		key = generate()
		if owners, err := c.Owners(key); err != nil || len(owners) > 0 && owners[0] == nodeName {
			return key, err
		}
	}
	return key, fmt.Errorf("none of %d keys has the primary %q", attempts, nodeName)
}

// PutForExternalRead caches a value that was just read from its source. It stores
// it only if the key has none and is not locked, and in an invalidation cache leaves the other nodes' copies alone.
func (c *Cache[K, V]) PutForExternalRead(ctx context.Context, key K, value V, opts ...WriteOption) error {
	w, err := c.storing(value, opts)
	if w.If, w.External, w.NoWait, w.Outside = cache.IfAbsent, true, true, true; err == nil {
		_, err = c.In(nil).write(ctx, key, w)
	}
	if errors.Is(err, ErrLocked) { // a newer value is on its way
		return nil
	}
	return err
}
