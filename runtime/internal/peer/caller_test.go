package peer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestCallsOverTCP(t *testing.T) {
	a, b := end{key: key}.listen(t, TCP{}, "a", "127.0.0.1:0"), end{key: key}.listen(t, TCP{}, "b", "127.0.0.1:0")
	caller := a.NewCaller(Requests)
	var calls sync.WaitGroup
	for i := range 100 {
		calls.Go(func() {
			text := strings.Repeat(fmt.Sprint(i), i*1000)
			if reply, err := call(t.Context(), caller, b, text); reply != text || err != nil {
				t.Errorf("call %d got %d bytes, and %v", i, len(reply), err)
			}
		})
	}
	calls.Wait()
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.open) != 1 {
		t.Errorf("the calls took %d connections", len(a.open))
	}
}

func TestSlowCallHoldsNoOtherBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t, end{}, end{})
		b.Serve(Requests, func(c Call) {
			c.Go(func(_ context.Context, c Call) {
				delay, _ := time.ParseDuration(string(c.Body))
				time.Sleep(delay)
				c.Reply(bytesOf(string(c.Body)))
			})
		})
		caller, began := a.NewCaller(Requests), time.Now()
		var calls sync.WaitGroup
		for _, delay := range []string{"3s", "1s", "2s"} {
			calls.Go(func() {
				if reply, err := call(t.Context(), caller, b, delay); reply != delay || time.Since(began).String() != delay {
					t.Errorf("the call of %s got %q and %v, after %v", delay, reply, err, time.Since(began))
				}
			})
			synctest.Wait()
		}
		calls.Wait()
	})
}

// A caller may repeat only what was certainly not sent.
func TestLostCallIsNotSaidToBeUnsent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pair(t, end{}, end{})
		caller := a.NewCaller(Replication)
		if _, err := call(t.Context(), caller, b, "too early"); !errors.Is(err, ErrNotSent) {
			t.Errorf("a refused call: %v", err)
		}
		b.Serve(Replication, func(c Call) {
			if string(c.Body) == "hang up" {
				b.Disconnect(c.From.ID)
			} else if string(c.Body) == "answer" {
				c.Reply(bytesOf("answer"))
			}
		})
		for _, text := range []string{"ignore", "hang up", "answer"} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			reply, err := call(ctx, caller, b, text)
			if cancel(); errors.Is(err, ErrNotSent) || (reply == text) != (text == "answer") || errors.Is(err, context.DeadlineExceeded) != (text == "ignore") {
				t.Errorf("%s: %q, %v", text, reply, err)
			}
		}
	})
}

func TestSendersWaitForASlowPeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const calls, size = 40, 1 << 20
		a, b := pair(t, end{}, end{})
		resume := make(chan struct{})
		b.Serve(Requests, func(c Call) {
			<-resume
			c.Reply(bytesOf("done"))
		})
		caller, body := a.NewCaller(Requests), bytesOf(strings.Repeat("x", size))
		var queued, answered atomic.Int64
		for range calls {
			go func() {
				if _, err := caller.Call(t.Context(), Target{Address: b.Self().Address}, func(b []byte) []byte { queued.Add(size); return body(b) }); err == nil {
					answered.Add(1)
				}
			}()
			synctest.Wait()
		}
		if queued.Load() > 2*maxQueued {
			t.Errorf("%d bytes are queued", queued.Load())
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := caller.Call(ctx, Target{Address: b.Self().Address}, body); !errors.Is(err, ErrNotSent) {
			t.Errorf("a call that found no room: %v", err)
		}
		close(resume)
		if synctest.Wait(); answered.Load() != calls {
			t.Errorf("%d calls were answered", answered.Load())
		}
	})
}
