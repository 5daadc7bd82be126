package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/memnet"
)

func founded(t *testing.T) *Cluster {
	c, err := Open(Options{Log: slog.New(slog.DiscardHandler), Transport: &Transport{Network: &memnet.Network{}, Address: netip.MustParseAddrPort("127.0.0.1:7800")}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = c.Close()
		time.Sleep(time.Minute) // memberlist ends by its timers
	})
	if err := c.Join(t.Context()); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestErrorsKeepTheirKindInACall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const method Method[int, None] = "fail"
		c, kinds := founded(t), wireErrors()
		method.Handle(c, func(_ context.Context, i int) (None, error) { return None{}, fmt.Errorf("%w, in detail", kinds[i]) })
		for i, kind := range kinds {
			if _, err := method.Call(t.Context(), c, c.self.ID, i); !errors.Is(err, kind) || err.Error() != kind.Error()+", in detail" {
				t.Errorf("%v came as %v", kind, err)
			}
		}
	})
}

func TestACallOfTheLeaderThatIsCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const method Method[None, None] = "hang"
		c, calls := founded(t), 0
		ctx, cancel := context.WithCancel(t.Context())
		method.Handle(c, func(ctx context.Context, _ None) (None, error) {
			calls++
			cancel()
			return None{}, ctx.Err()
		})
		for _, uncertain := range []bool{true, false} { // on its way, and then before it
			if _, err := method.CallLeader(ctx, c, None{}); !errors.Is(err, context.Canceled) || errors.Is(err, raftmeta.ErrUncertain) != uncertain || calls != 1 {
				t.Errorf("after %d calls: %v", calls, err)
			}
		}
	})
}

// No call may crash or hang the node, or stop its log.
func FuzzControlCall(f *testing.F) {
	for _, seed := range []string{
		"standing\n{}", "pledge\n\"x\"", "later\n", "apply\n\"e30=\"", "remove\n\"x\"", "stop\ntrue", "stop-all\n{}", "adopt\n\"x\"", "recover\n[]",
		"register\n{\"id\":\"x\",\"phase\":\"joining\"}", "sponsor\n{}", "resign\n{\"id\":\"x\",\"phase\":\"stopped\"}",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, call []byte) {
		synctest.Test(t, func(t *testing.T) {
			c := founded(t)
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			var a answer
			if err := json.Unmarshal(c.answer(ctx, call), &a); err != nil || (a.Error == "") == (a.Result == nil) || ctx.Err() != nil || c.Err() != nil {
				t.Errorf("the answer is %+v, with %v", a, errors.Join(err, ctx.Err(), c.Err()))
			}
		})
	})
}
