package backing

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/persistence"
)

// hungStore answers no load.
type hungStore struct{ slowStore }

func (*hungStore) Load(ctx context.Context, _ int, _ []byte) (persistence.Entry, bool, error) {
	<-ctx.Done()
	return persistence.Entry{}, false, context.Cause(ctx)
}

func TestEachWayForALoadToEnd(t *testing.T) {
	for name, tc := range map[string]struct {
		patience, closeAfter, took time.Duration
		want                       error
	}{
		"the caller gives up": {time.Second, time.Hour, time.Second, context.DeadlineExceeded},
		"the queue closes":    {time.Hour, time.Second, time.Second, ErrUnavailable},
		"the limit passes":    {time.Hour, time.Hour, callTime, ErrUnavailable},
	} {
		synctest.Test(t, func(t *testing.T) {
			q := NewQueue(&hungStore{}, Traits{}, Tuning{}, slog.New(slog.DiscardHandler))
			defer time.AfterFunc(tc.closeAfter, func() { _ = q.Close(t.Context()) }).Stop()
			ctx, cancel := context.WithTimeout(t.Context(), tc.patience)
			defer cancel()
			began := time.Now()
			if _, _, err := q.Load(ctx, 0, []byte("k")); !errors.Is(err, tc.want) || time.Since(began) != tc.took {
				t.Errorf("%s: got %v after %v", name, err, time.Since(began))
			} else if tc.took == callTime && !strings.Contains(err.Error(), "no answer within 30s") {
				t.Errorf("%s: %v does not say so", name, err)
			}
		})
	}
}
