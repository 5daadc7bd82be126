package replica

import (
	"context"
	"errors"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
)

// Switch is an operator's word on a cache or, for rebalancing, with no Cache on the whole cluster.
type Switch struct {
	Cache string `json:"cache,omitempty"`
	// Rebalancing and Available each leave things as they are if they are nil.
	Rebalancing *bool `json:"rebalancing,omitempty"`
	// Available begins the lost segments again, empty. If it is false the cache is
	// reported as degraded, and is not rebalanced.
	Available *bool `json:"available,omitempty"`
}

const (
	methodSwitch cluster.Method[Switch, uint64]       = "switch"
	methodForce  cluster.Method[string, cluster.None] = "force"
)

// Set applies a switch, and returns once every live member has. With no quorum, a
// cache can still be made available: this side then serves it as ALLOW_READ_WRITES until it has one.
func (e *Engine) Set(ctx context.Context, s Switch) error {
	index, err := methodSwitch.CallLeader(ctx, e.cluster, s)
	members := e.cluster.Roster().Live()
	if err == nil {
		methodApplied.CallAll(ctx, e.cluster, members, index)
	} else if errors.Is(err, cluster.ErrNoQuorum) && s.Available != nil && *s.Available {
		err = nil
		for _, o := range methodForce.CallAll(ctx, e.cluster, members, s.Cache) {
			err = errors.Join(err, o.Err)
		}
	}
	return err
}

func (co *coordinator) applySwitch(ctx context.Context, s Switch) (uint64, error) {
	set := func(names []string, in bool) []string {
		if names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == s.Cache }); in {
			names = append(names, s.Cache)
		}
		return names
	}
	return co.engine.cluster.Decide(ctx, func(r *cluster.Roster, u *raftmeta.Update) (bool, error) {
		switch {
		case s.Rebalancing != nil && s.Cache == "":
			u.Frozen = !*s.Rebalancing
		case s.Rebalancing != nil:
			u.FrozenCaches = set(u.FrozenCaches, !*s.Rebalancing)
		case s.Available != nil:
			if u.DegradedCaches = set(u.DegradedCaches, !*s.Available); *s.Available {
				co.decide(r, u, s.Cache)
			}
		}
		return true, nil
	})
}

func (e *Engine) force(_ context.Context, cache string) (cluster.None, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if c := e.byName[cache]; c != nil && e.roster != nil {
		e.log.Warn("cache is forced to serve with no quorum, so the sides of a split may differ", "cache", cache)
		c.forced.Store(true)
		e.fresh = append(e.fresh, c)
		e.update(e.roster)
	}
	return cluster.None{}, nil
}
