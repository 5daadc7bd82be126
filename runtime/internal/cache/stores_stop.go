package cache

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// closeTime is how long a stopping cache waits for stores that fail, or take nothing.
const closeTime = 20 * time.Second

// closeStores needs mu. With drop, the cache is gone, and so are the entries in the node's own stores.
func (c *Cache) closeStores(drop bool) {
	st, b := &c.stores, c.data.Backing()
	st.cancel()
	if st.working.Wait(); b == nil {
		return
	}
	ctx, cancel := whileTaking(b.Queues)
	defer cancel()
	var err error
	for _, q := range b.Queues {
		switch {
		case drop || !c.StoreState().Ready || !q.Writes:
		case b.Passivation, q.IsFilling() && !q.Shared:
			err = errors.Join(err, c.passivate(ctx, q))
		case q.IsOwn() && !q.Bare: // another node may be writing a shared one by now
			err = errors.Join(err, c.data.SaveUses(ctx, q))
		}
	}
	for _, q := range slices.Concat(b.Queues, b.Journals()) {
		if drop && !q.Shared {
			q.Clear(-1)
		} else if !drop && q.Shared && st.env.Storage.HasRunningPeers() {
			q.LeaveToOthers()
		}
		err = errors.Join(err, q.Close(ctx))
	}
	if err == nil && drop && b.HasOwn() && c.StoreState().Ready && !slices.ContainsFunc(b.Queues, (*backing.Queue).LostChanges) {
		err = st.env.Storage.SetMark(ctx, st.env.Name, 0) // whatever a later cache of this name finds is not left from this one
	}
	if err != nil {
		st.log.Error("a store did not close cleanly", "error", err)
	}
}

// whileTaking returns a context that lasts for closeTime, and again for as long as a store works and gets on.
func whileTaking(queues []*backing.Queue) (context.Context, context.CancelFunc) {
	taken := make([]uint64, len(queues))
	gotOn := func() (some bool) {
		for i, q := range queues {
			now := q.Figures().Writes
			some, taken[i] = some || now > taken[i] && q.Err() == nil, now
		}
		return some
	}
	gotOn()
	ctx, cancel := context.WithCancel(context.Background())
	go func() {
		for signal.Pause(ctx, closeTime, nil) {
			if !gotOn() {
				cancel()
			}
		}
	}()
	return ctx, cancel
}

// passivate gives a store all of memory, and waits out a short fault.
func (c *Cache) passivate(ctx context.Context, q *backing.Queue) error {
	for left := closeTime; ; left -= attemptEvery {
		err := c.data.Fill(ctx, q, false)
		if err == nil || left <= 0 || c.data.Len()+q.Figures().Queued == 0 || !signal.Pause(ctx, attemptEvery, nil) {
			return err
		}
	}
}
