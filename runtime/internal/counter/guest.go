package counter

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/peer"
)

// A busy primary changes the entry faster than another node's compare-and-set can get there, and would
// starve it. So such a node has the primary apply its batch. That call is never repeated.

type visit struct {
	Name       string `json:"name"`
	Generation uint64 `json:"generation"`
	Ops        []Op   `json:"ops"`
}

// methodApply answers with no results if it has done nothing.
const methodApply cluster.Method[visit, []Result] = "counter"

// Serve makes a node apply the batches of the others.
func Serve(members *cluster.Cluster, find func(name string) (Counter, error)) {
	methodApply.Handle(members, func(ctx context.Context, v visit) ([]Result, error) {
		c, err := find(v.Name)
		if known := err == nil && c.Generation == v.Generation; !known || slices.ContainsFunc(v.Ops, func(op Op) bool { return op.Verb < Get || op.Verb > Restore }) {
			return nil, nil // the guest may know better, and goes on by itself
		}
		l := c.lane()
		if !l.unless(func() bool { return l.away }, func() { l.guests++ }) {
			return nil, nil
		}
		defer l.locked(func() { l.guests-- })
		results, err := l.do(ctx, &c.CounterSettings, v.Ops, func() {})
		if errors.Is(err, cache.ErrUnavailable) {
			return nil, nil
		}
		return results, err
	})
}

// handOver returns neither results nor an error if the batch has had no effect, and is still this node's to apply.
func (l *lane) handOver(ctx context.Context, ops []Op) ([]Result, error) {
	roster, owners := l.store.cluster.Roster(), l.store.cache.Owners(l.store.cache.SegmentOf(l.key))
	if len(owners) == 0 || owners[0] == roster.Self || !roster.IsLive(owners[0]) || !l.unless(func() bool { return l.guests > 0 }, func() { l.away = true }) {
		return nil, nil
	}
	defer l.locked(func() { l.away = false })
	limited, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	results, err := methodApply.Call(limited, l.store.cluster, owners[0].ID, visit{l.id.name, l.id.generation, ops})
	switch {
	case err == nil && len(results) == len(ops):
		return results, nil
	case err == nil && results == nil, errors.Is(err, peer.ErrNotSent):
		return nil, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return nil, fmt.Errorf("%w: the update may yet take effect, but %s did not confirm it (%v)", cache.ErrTimeout, roster.NameOf(owners[0].ID), err) //nolint:errorlint // its kind would say otherwise
}

func (l *lane) locked(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}

// unless makes a change under the lane's lock if something does not hold, and reports whether it did.
func (l *lane) unless(holds func() bool, change func()) (changed bool) {
	l.locked(func() {
		if changed = !holds(); changed {
			change()
		}
	})
	return changed
}
