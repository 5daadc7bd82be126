package local

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
)

// A backup refuses a cache's claims on Err. Without that, each failure of Settle would cost all caches their batch.
func TestErrHasAFailureOfTheLedgersJournal(t *testing.T) {
	var disk storetest.Memory
	store, err := disk.Open(persistence.Config{})
	if err != nil {
		t.Fatal(err)
	}
	q := backing.NewQueue(store, backing.Traits{}, backing.Tuning{Batch: 1}, slog.New(slog.DiscardHandler))
	defer func() { _ = q.Close(t.Context()) }()
	b := &Backing{Ledger: q, Ready: func(context.Context) error { return nil }}
	disk.Fail(errors.New("it is full"))
	q.Put(persistence.Change{Entry: persistence.Entry{Key: []byte("k")}})
	q.Open()
	if settled, standing := b.Settle(t.Context()), b.Err(); settled == nil || !errors.Is(standing, backing.ErrUnavailable) {
		t.Errorf("Settle gives %v, and Err %v", settled, standing)
	}
}

func TestACopyThatOvertakesARemovalIsPassivated(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	store, err := new(storetest.Memory).Open(persistence.Config{})
	check(err)
	q := backing.NewQueue(store, backing.Traits{Reads: true, Writes: true}, backing.Tuning{Batch: 1, Limit: 10}, slog.New(slog.DiscardHandler))
	q.Open()
	s, key, removal := New(1, nil, time.Now, false), []byte("k"), &Write{Remove: true}
	s.SetBacking(&Backing{Queues: []*backing.Queue{q}, Passivation: true, Ready: func(context.Context) error { return nil }})
	immortal := container.Meta{Lifespan: -1, MaxIdle: -1}
	s.Copy(Entry{Key: key, Value: []byte("old"), Meta: immortal})

	turn, err := s.Begin(t.Context(), key, removal)
	check(err)
	_, _, err = turn.Stage(removal, func() uint64 { return 1 })
	check(err)
	s.Copy(Entry{Key: key, Value: []byte("new"), Meta: immortal})
	s.Evict(key)
	check(turn.Wait(t.Context()))
	turn.Commit()
	turn.Release()
	if e, _, err := s.Fetch(t.Context(), key, nil, false); string(e.Value) != "new" {
		t.Errorf("the key has %q, %v", e.Value, err)
	}
	check(q.Close(t.Context()))
}
