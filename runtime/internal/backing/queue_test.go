package backing

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
)

func queueOn(t *testing.T, memory *storetest.Memory, traits Traits, tuning Tuning) *Queue {
	store, err := memory.Open(persistence.Config{})
	if err != nil {
		t.Fatal(err)
	}
	q := NewQueue(store, traits, tuning, slog.New(slog.DiscardHandler))
	t.Cleanup(func() { _ = q.Close(context.Background()) })
	return q
}

func TestWritersWaitForRoomInBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := queueOn(t, &storetest.Memory{}, Traits{}, Tuning{Behind: true, Limit: 1000})
		time.AfterFunc(time.Second, q.Open)
		began := time.Now()
		for _, step := range []struct {
			key  string
			wait time.Duration
		}{{"j", 0}, {"j", 0}, {"k", time.Second}} {
			q.Put(persistence.Change{Entry: persistence.Entry{Key: []byte(step.key), Value: make([]byte, maxQueuedBytes/2)}})
			if err := q.Admit(t.Context()); err != nil || time.Since(began) != step.wait {
				t.Errorf("after %s, a writer gets %v at %v", step.key, err, time.Since(began))
			}
		}
	})
}

func TestAFailedChangeOfASharedStoreIsRetriedOnlyByItsPrimary(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var shared storetest.Memory
		q := queueOn(t, &shared, Traits{Shared: true}, Tuning{})
		q.Leads = func(segment int) bool { return segment == 0 }
		shared.Fail(errors.New("it is down"))
		for segment, key := range []string{"led", "moved"} {
			q.Put(persistence.Change{Entry: persistence.Entry{Key: []byte(key), Segment: segment}})
		}
		q.Open()
		time.Sleep(time.Second)
		shared.Fail(nil)
		time.Sleep(2 * time.Second)
		if kept := shared.Entries(""); len(kept) != 1 || kept["led"].Key == nil {
			t.Errorf("the store has %v", kept)
		}
	})
}
