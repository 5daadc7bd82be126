package local

import (
	"context"
	"errors"
	"log/slog"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/internal/backing"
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
