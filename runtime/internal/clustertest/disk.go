package clustertest

import (
	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/internal/node"
)

// disk stands in for every built-in store of one node.
type disk struct{ caches, internal storetest.Memory }

func (d *disk) Open(c persistence.Config) (persistence.Store, error) { return d.caches.Open(c) }
func (d *disk) Close() error                                         { return nil }

func (d *disk) OpenInternal(c persistence.Config) (persistence.Store, error) {
	return d.internal.Open(c)
}

// WithDisks gives nodes built-in stores that are in memory and outlast their runs. It replaces their Configure.
func WithDisks(nodes ...*Node) []*Node {
	for _, n := range nodes {
		d := &disk{}
		n.Configure = func(o *node.Options) { o.Stores = func(node.StoreEnv) node.Opener { return d } }
	}
	return nodes
}
