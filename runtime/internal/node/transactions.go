package node

import (
	"fmt"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/tx"
)

// Transactions returns their manager.
func (n *Node) Transactions() *tx.Manager { return n.transactions }

// findCache implements [tx.Finder].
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
