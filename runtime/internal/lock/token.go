package lock

import (
	"context"
	"errors"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
)

// A token is an era and, below it, a count of the lock's holders in that era. An entry can be lost,
// so its first token takes a new era from the Raft log. That is drawn after the entry was made, and
// stored only if the entry is still the same: so it is above the era of every entry that the lock has had.
const (
	countBits = 20
	// latestClock keeps a clock that is far off from using the eras up.
	latestClock = 1 << 42
)

// methodEra commits and returns an era that is above the given one too.
const methodEra cluster.Method[int64, int64] = "era"

// Serve makes a node give eras while it is the leader.
func Serve(members *cluster.Cluster, now func() time.Time) {
	methodEra.Handle(members, func(ctx context.Context, last int64) (era int64, err error) {
		_, err = members.Decide(ctx, func(r *cluster.Roster, u *raftmeta.Update) (bool, error) {
			era = eraAfter(max(last, r.Era), now())
			u.Era = era
			return true, nil
		})
		return era, err
	})
}

// eraAfter keeps up with the clock, which matters only once the log itself has been lost.
func eraAfter(last int64, now time.Time) int64 {
	return max(last+1, min(now.UnixMilli(), latestClock))
}

func (t *Table) tokenAfter(ctx context.Context, last int64) (int64, error) {
	if last != 0 && (last+1)>>countBits == last>>countBits {
		return last + 1, nil
	}
	era, err := methodEra.CallLeader(ctx, t.cluster, last>>countBits)
	if t.available.Load() && (errors.Is(err, cluster.ErrNoQuorum) || errors.Is(err, raftmeta.ErrUncertain)) {
		era, err = eraAfter(max(last>>countBits, t.cluster.Roster().Era), t.now()), nil
	}
	return era << countBits, err
}
