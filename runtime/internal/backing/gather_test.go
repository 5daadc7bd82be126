package backing

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/persistence"
)

const syncTime = 400 * time.Microsecond

// slowStore takes syncTime over a batch of any size.
type slowStore struct {
	persistence.Store
	batches, changes int
}

func (s *slowStore) Write(_ context.Context, changes []persistence.Change) error {
	s.batches, s.changes = s.batches+1, s.changes+len(changes)
	time.Sleep(syncTime)
	return nil
}

func (*slowStore) Close() error { return nil }

func TestWritersShareASync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &slowStore{}
		q := NewQueue(store, Traits{}, Tuning{Batch: 100, Limit: 1000}, slog.New(slog.DiscardHandler))
		q.Open()
		write := func(key int) time.Duration {
			began := time.Now()
			if err := q.Put(persistence.Change{Entry: persistence.Entry{Key: fmt.Append(nil, key)}}).Wait(t.Context()); err != nil {
				t.Error(err)
			}
			return time.Since(began)
		}
		const writers = 32
		end := time.Now().Add(50 * syncTime)
		var all sync.WaitGroup
		for w := range writers {
			all.Go(func() {
				for time.Now().Before(end) {
					time.Sleep(time.Duration(w+1) * 5 * time.Microsecond) // the way to the client and back
					write(w)
				}
			})
		}
		if all.Wait(); store.changes/store.batches < writers*3/4 { // taking turns, they would make it a half
			t.Errorf("%d changes took %d batches", store.changes, store.batches)
		}
		if took := write(0); took > longestGather+syncTime {
			t.Errorf("the last of a crowd waited %v", took)
		}
		if took := write(0); took != syncTime {
			t.Errorf("a lone writer waited %v", took)
		}
		if err := q.Close(t.Context()); err != nil {
			t.Error(err)
		}
	})
}

// busyStore keeps its core over a batch, as a system call does that is too short for Go to notice.
type busyStore struct{ slowStore }

func (s *busyStore) Write(_ context.Context, changes []persistence.Change) error {
	s.batches, s.changes = s.batches+1, s.changes+len(changes)
	for began := time.Now(); time.Since(began) < slowWrite; {
		continue
	}
	return nil
}

func TestWritersShareASyncOnOneCore(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	store := &busyStore{}
	q := NewQueue(store, Traits{}, Tuning{Batch: 100, Limit: 1000}, slog.New(slog.DiscardHandler))
	q.Open()
	var all sync.WaitGroup
	for w := range 32 {
		all.Go(func() {
			for range 10 {
				if err := q.Put(persistence.Change{Entry: persistence.Entry{Key: fmt.Append(nil, w)}}).Wait(t.Context()); err != nil {
					t.Error(err)
				}
			}
		})
	}
	if all.Wait(); store.changes/store.batches < 4 {
		t.Errorf("%d changes took %d batches", store.changes, store.batches)
	}
	if err := q.Close(t.Context()); err != nil {
		t.Error(err)
	}
}
