package replica

import (
	"iter"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
)

// grounds are all that the coordinator decides from. While they stay as they were when
// no table was due, none is, so an edit of one cache does not have every cache placed again.
type grounds struct {
	version uint64
	tables  int             // a cache that is made anew loses its table at the same version
	wake    <-chan struct{} // another once a report has come
	live    []raftmeta.Holder
	caches  []namedShape
}

type namedShape struct {
	name string
	Shape
}

// groundsOf leaves out the caches.
func groundsOf(r *cluster.Roster, wake <-chan struct{}) *grounds {
	g := &grounds{version: r.Version, tables: len(r.Tables), wake: wake}
	for _, m := range r.Live() {
		g.live = append(g.live, m.Holder)
	}
	return g
}

// still reports whether g, which may be nil, is what now and the caches are.
func (g *grounds) still(now *grounds, caches iter.Seq2[string, Shape]) bool {
	if g == nil || g.version != now.version || g.tables != now.tables || g.wake != now.wake || !slices.Equal(g.live, now.live) {
		return false
	}
	rest := g.caches
	for name, shape := range caches {
		if len(rest) == 0 || rest[0] != (namedShape{name, shape}) {
			return false
		}
		rest = rest[1:]
	}
	return len(rest) == 0
}
