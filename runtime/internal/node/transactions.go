package node

import (
	"fmt"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/tx"
)

// Transactions returns their manager.
func (n *Node) Transactions() *tx.Manager { return n.transactions }

func (n *Node) findCache(ref ledger.Ref) (*cache.Cache, error) {
	v := n.View()
	if v.State == nil || v.State.Revision().Number < ref.Created {
		return nil, fmt.Errorf("%w: it has not heard of the cache %q yet", ErrStarting, ref.Name)
	}
	c := v.byName[ref.Name]
	if c == nil || c.Entry.Name != ref.Name || c.Entry.Created != ref.Created {
		return nil, nil //nolint:nilnil // it has been removed
	}
	if c.Cache == nil {
		return nil, fmt.Errorf("%w: %w", ErrFailed, c.Failure)
	}
	return c.Cache, nil
}

func (n *Node) recordsOutOfReach() error {
	r := n.cluster.Roster()
	down := slices.IndexFunc(r.Members, func(m raftmeta.Member) bool { return !r.IsLive(m.Holder) })
	for _, c := range n.View().Caches() {
		switch {
		case c.Cache == nil || c.Ledger() == nil:
		case c.Status().Degraded:
			return fmt.Errorf("the cache %q is degraded", c.Entry.Name)
		case down >= 0 && !c.IsSpread() && backing.IsDurable(c.Definition):
			return fmt.Errorf("%s, which may have it in the cache %q, is down", r.Members[down].Name, c.Entry.Name)
		}
	}
	return nil
}
