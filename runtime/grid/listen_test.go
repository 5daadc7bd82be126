package grid_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

type event = grid.Event[string, string]

// hear returns a function that waits for the next events, each as kind:key=value<previous.
func hear(t *testing.T, c *grid.Cache[string, string], opts grid.ListenOptions) func(want string) {
	heard := make(chan string, 100)
	l, err := c.Listen(t.Context(), opts, func(_ context.Context, e event) {
		heard <- strings.TrimRight(fmt.Sprintf("%s:%s=%s<%s", e.Kind, e.Key, e.Value, e.Previous), "=<")
	})
	check(t, err)
	t.Cleanup(func() {
		if err := l.Wait(); !errors.Is(err, grid.ErrStopped) { // a test may close its grid first
			check(t, err)
		}
	})
	return func(events string) {
		t.Helper()
		for e := range strings.FieldsSeq(events) {
			want(t, "the event", <-heard, e)
		}
	}
}

func TestEntryEvents(t *testing.T) {
	r, ctx := start(t), t.Context()
	check(t, r.Put(ctx, "old", "0"))
	all, keys := hear(t, r.Cache, grid.ListenOptions{CurrentState: true}), hear(t, r.Cache, grid.ListenOptions{KeysOnly: true, Local: true})
	all("created:old=0")
	check(t, r.Put(ctx, "k", "1", grid.Lifespan(time.Second)))
	check(t, errorOf(r.PutIfAbsent(ctx, "k", "refused")))
	check(t, r.Put(ctx, "old", "2"))
	check(t, errorOf(r.Remove(ctx, "old")))
	check(t, errorOf(r.Remove(ctx, "absent")))
	r.advance(2 * time.Second)
	want(t, "the value", r.value("k"), "-")
	check(t, r.Put(ctx, "e", "3"))
	check(t, errorOf(r.Evict(ctx, "e")))
	check(t, r.Put(ctx, "c", "4"))
	check(t, r.Clear(ctx))
	all("created:k=1 modified:old=2<0 removed:old=2 expired:k=1 created:e=3 created:c=4 removed:c=4")
	keys("created:k modified:old removed:old expired:k created:e evicted:e created:c removed:c")
}

func TestASyncListenerRunsBeforeTheWriteReturns(t *testing.T) {
	a, b := pair(t, grid.Options{Caches: []*schema.Node{
		schema.Cache(schema.Local, "local"), schema.Cache(schema.Distributed, "spread", schema.Mode.Is("ASYNC"), schema.Owners.Is(1)),
	}})
	for name, writer := range map[string]*grid.Grid{"local": a, "spread": b} {
		c, w := find(t, a, name), &rig{Cache: find(t, writer, name), t: t}
		l, err := c.Listen(t.Context(), grid.ListenOptions{Sync: true}, func(ctx context.Context, e event) {
			if !strings.HasPrefix(e.Key, "echo") {
				if err := c.Put(ctx, "echo"+e.Key, e.Value); err != nil {
					t.Error(err)
				}
			}
		})
		check(t, err)
		for key := range strings.SplitSeq("abcdefgh", "") {
			check(t, w.Put(t.Context(), key, "v"))
			want(t, "the echo", w.value("echo"+key), "v")
		}
		l.Stop()
		check(t, l.Wait())
	}
}

func TestWhatEndsAListener(t *testing.T) {
	r, ctx, release := start(t), t.Context(), make(chan struct{})
	slow, err := r.Listen(ctx, grid.ListenOptions{}, func(context.Context, event) { <-release })
	check(t, err)
	for range 70 {
		check(t, r.Put(ctx, "k", strings.Repeat("x", 1<<20)))
	}
	close(release)
	wantError(t, "a slow listener", slow.Wait(), grid.ErrTooSlow)

	raw, err := r.grid.Cache(ctx, "c")
	check(t, err)
	typed, err := grid.Typed(raw, grid.String(), grid.JSON[int]()).Listen(ctx, grid.ListenOptions{}, func(context.Context, grid.Event[string, int]) {})
	check(t, err)
	check(t, r.Put(ctx, "n", "not a number"))
	if err := typed.Wait(); err == nil || !strings.Contains(err.Error(), "decode value") {
		t.Errorf("a value that cannot be decoded gives %v", err)
	}

	idle, err := r.Listen(ctx, grid.ListenOptions{}, func(context.Context, event) {})
	check(t, err)
	check(t, r.grid.Remove(ctx, "c"))
	wantError(t, "a removed cache", idle.Wait(), grid.ErrStopped)
}

func TestGridEvents(t *testing.T) {
	a, b := pair(t, grid.Options{})
	ctx, heard := t.Context(), make(chan grid.Change, 10)
	l := a.Listen(ctx, func(_ context.Context, c grid.Change) { heard <- c })
	step := func(err error, kind grid.ChangeKind, name string) {
		t.Helper()
		check(t, err)
		want(t, "the change", <-heard, grid.Change{Kind: kind, Name: name})
	}
	check(t, b.Create(ctx, schema.Template(schema.Local, "t")))
	step(b.Create(ctx, schema.Cache(schema.Local, "c", schema.Parent.Is("t"))), grid.CacheStarted, "c")
	step(b.Update(ctx, schema.Template(schema.Local, "t", schema.MaxCount.Is(1))), grid.CacheChanged, "c")
	step(b.Remove(ctx, "c"), grid.CacheStopped, "c")
	step(b.Close(), grid.MemberLeft, "b")
	check(t, a.Close())
	wantError(t, "a closed grid", l.Wait(), grid.ErrClosed)
}
