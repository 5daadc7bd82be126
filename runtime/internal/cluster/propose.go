package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridform/gridform/raftmeta"
)

type applied struct {
	Index uint64 `json:"index"`
	Stale bool   `json:"stale,omitempty"`
}

// The methods that this package answers.
const (
	methodApply    Method[raftmeta.Command, applied] = "apply"
	methodStanding Method[None, standing]            = "standing"
	methodPledge   Method[string, bool]              = "pledge"
	methodRegister Method[raftmeta.Member, uint64]   = "register"
	methodSponsor  Method[raftmeta.Member, uint64]   = "sponsor"
	methodResign   Method[raftmeta.Member, uint64]   = "resign"
	methodRemove   Method[string, uint64]            = "remove"
	methodStopAll  Method[None, uint64]              = "stop-all"
	methodStop     Method[bool, None]                = "stop"
	methodAdopt    Method[string, None]              = "adopt"
	methodRecover  Method[[]string, None]            = "recover"
)

func (c *Cluster) addMethods() {
	methodApply.Handle(c, func(_ context.Context, command raftmeta.Command) (applied, error) {
		index, err := c.log.Apply(command)
		if errors.Is(err, raftmeta.ErrStale) {
			return applied{index, true}, nil
		}
		return applied{Index: index}, err
	})
	methodStanding.Handle(c, c.standing)
	methodPledge.Handle(c, c.givePledge)
	methodRegister.Handle(c, c.enrol)
	methodSponsor.Handle(c, func(ctx context.Context, m raftmeta.Member) (uint64, error) {
		if c.Roster().Raft.Leader == "" {
			return 0, raftmeta.ErrNotLeader
		}
		return methodRegister.CallLeader(ctx, c, m)
	})
	methodResign.Handle(c, c.release)
	methodRemove.Handle(c, c.remove)
	methodStopAll.Handle(c, c.markStopping)
	methodStop.Handle(c, c.stopHere)
	methodAdopt.Handle(c, c.adopt)
	methodRecover.Handle(c, c.recoverHere)
}

// Propose makes a change the next revision, and returns once this node has
// applied it. After [raftmeta.ErrStale], the node has applied what came first.
func (c *Cluster) Propose(ctx context.Context, change raftmeta.Change) (index uint64, err error) {
	command, err := change.Command()
	if err != nil {
		return 0, err
	}
	result, err := methodApply.CallLeader(ctx, c, command)
	if err != nil {
		return 0, err
	}
	switch err = c.Await(ctx, result.Index); {
	case !result.Stale:
		err = nil // it is committed, even if this node was cut off before it heard so from the log
	case err == nil:
		err = raftmeta.ErrStale
	case errors.Is(err, errBehind):
		err = fmt.Errorf("%w within reach: %w", ErrNoQuorum, err)
	}
	return result.Index, err
}

var errBehind = errors.New("this node is behind the cluster's log")

// Await waits until this node has applied the log up to an index.
func (c *Cluster) Await(ctx context.Context, index uint64) error {
	ctx, cancel := context.WithTimeoutCause(ctx, electionTime, errBehind)
	defer cancel()
	return c.Until(ctx, func(r *Roster) bool { return r.Index >= index })
}
