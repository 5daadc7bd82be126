package node

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
)

// clusterLoader is the store that asks the other nodes for what they have in memory. It is only ever read, by key.
type clusterLoader struct {
	node   *Node
	config persistence.Config
}

type heldRequest struct {
	Cache string `json:"cache"`
	Key   []byte `json:"key"`
}

const methodHeld cluster.Method[heldRequest, *cache.Entry] = "held"

func (n *Node) held(_ context.Context, r heldRequest) (*cache.Entry, error) {
	if c := n.View().byName[r.Cache]; c != nil && c.Cache != nil {
		if e, found := c.InMemory(r.Key); found {
			return &e, nil
		}
	}
	return nil, nil
}

// Load takes the latest of the answers.
func (l *clusterLoader) Load(ctx context.Context, segment int, key []byte) (latest persistence.Entry, found bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, l.config.Element.Get("remote-timeout").Duration())
	defer cancel()
	r := l.node.cluster.Roster()
	others := slices.DeleteFunc(r.Live(), func(m raftmeta.Member) bool { return m.Holder == r.Self })
	for _, o := range methodHeld.CallAll(ctx, l.node.cluster, others, heldRequest{l.config.Cache, key}) {
		if e := o.Reply; o.Err != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", o.Member.Name, o.Err))
		} else if e != nil && (!found || e.Version > latest.Version) {
			found, latest = true, persistence.Entry{
				Key: slices.Clone(key), Value: e.Value, Segment: segment, Version: e.Version,
				Lifespan: e.Lifespan, MaxIdle: e.MaxIdle, Created: e.Created, LastUsed: e.LastUsed, Flags: e.Flags,
			}
		}
	}
	if found {
		return latest, true, nil
	}
	return latest, false, err
}

func (*clusterLoader) Scan(context.Context, []int) iter.Seq2[persistence.Entry, error] {
	return func(func(persistence.Entry, error) bool) {}
}

func (*clusterLoader) Write(context.Context, []persistence.Change) error {
	return errors.ErrUnsupported
}
func (*clusterLoader) Clear(context.Context, []int) error { return errors.ErrUnsupported }
func (*clusterLoader) Close() error                       { return nil }
