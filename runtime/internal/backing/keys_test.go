package backing

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestOneTurnAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const turns = 10
		var keys Keys
		var all sync.WaitGroup
		began := time.Now()
		for range turns {
			all.Go(func() {
				h, err := keys.Hold(t.Context(), 0, []byte("k"))
				if err != nil {
					t.Error(err)
					return
				}
				time.Sleep(time.Second)
				h.Release()
			})
		}
		synctest.Wait()
		impatient, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := keys.Hold(impatient, 0, []byte("k")); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("one that gives up gets %v", err)
		}
		if err := keys.AwaitHolds(t.Context(), 0); err != nil || time.Since(began) != time.Second {
			t.Errorf("the turn that was under way was awaited for %v, with %v", time.Since(began), err)
		}
		if all.Wait(); time.Since(began) != turns*time.Second || len(keys.held) > 0 {
			t.Errorf("the turns took %v, and left %v", time.Since(began), keys.held)
		}
	})
}
