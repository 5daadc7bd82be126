package grid_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

func counterOf(t testing.TB, g *grid.Grid, name string) *grid.Counter {
	t.Helper()
	c, err := g.Counter(name)
	check(t, err)
	return c
}

func shown(value int64, err error) string { return fmt.Sprint(value, " ", err) }

func TestCountersOfTheFiles(t *testing.T) {
	dir, ctx, r := t.TempDir(), t.Context(), &rig{}
	opts := grid.Options{DataDir: dir, Now: r.now, Properties: map[string]string{"most": "5"}, Files: []string{write(t, dir, "main.xml", `<counters>
		<strong-counter name="bounded" initial-value="1" lower-bound="-1" upper-bound="${most}" storage="PERSISTENT"/>
		<strong-counter name="rate" upper-bound="2" lifespan="1m"/>
		<weak-counter name="weak" initial-value="10" storage="PERSISTENT"/>
	</counters>`)}}
	g := open(t, opts)
	want(t, "the names", fmt.Sprint(g.CounterNames(), g.Names()), "[bounded rate weak] []")
	wantError(t, "the internal cache", errorOf(g.Cache(ctx, "___gridform.counters")), grid.ErrNoCache)
	wantError(t, "its name", g.Create(ctx, schema.Cache(schema.Local, "___gridform.counters")), grid.ErrInvalid)
	bounded, rate, weak := counterOf(t, g, "bounded"), counterOf(t, g, "rate"), counterOf(t, g, "weak")
	want(t, "the first value", shown(bounded.Get(ctx)), "1 <nil>")
	want(t, "past the upper bound", shown(bounded.Add(ctx, 9)), `5 counter "bounded": the upper bound is reached`)
	want(t, "past the lower bound", shown(bounded.Add(ctx, -9)), `-1 counter "bounded": the lower bound is reached`)
	want(t, "a swap that fails", shown(bounded.CompareAndSwap(ctx, 0, 2)), "-1 <nil>")
	want(t, "a swap", shown(bounded.CompareAndSwap(ctx, -1, 2)), "-1 <nil>")
	wantError(t, "a value out of bounds", errorOf(bounded.Swap(ctx, 6)), grid.ErrUpperBound)
	want(t, "the value that is replaced", shown(bounded.Swap(ctx, 4)), "2 <nil>")
	want(t, "a weak addition", shown(weak.Add(ctx, 1)), "11 <nil>")
	wantError(t, "a weak swap", errorOf(weak.Swap(ctx, 1)), grid.ErrWeak)

	// The lifespan runs from the first update, and later ones do not prolong it.
	r.advance(time.Hour)
	for range 2 {
		want(t, "the first of a minute", shown(rate.Add(ctx, 1)), "1 <nil>")
		r.advance(59 * time.Second)
		want(t, "the second", shown(rate.Add(ctx, 1)), "2 <nil>")
		wantError(t, "the third", errorOf(rate.Add(ctx, 1)), grid.ErrUpperBound)
		r.advance(time.Second)
	}
	want(t, "the last", shown(rate.Add(ctx, 1)), "1 <nil>")

	check(t, g.Close())
	wantError(t, "a closed grid's counter", errorOf(rate.Add(ctx, 1)), grid.ErrStopped)
	g = open(t, opts)
	for name, value := range map[string]string{"bounded": "4 <nil>", "rate": "0 <nil>", "weak": "11 <nil>"} {
		want(t, name+" after a restart", shown(counterOf(t, g, name).Get(ctx)), value)
	}
	check(t, g.RemoveCounter(ctx, "weak"))
	want(t, "a declared counter after its removal", shown(counterOf(t, g, "weak").Get(ctx)), "10 <nil>")
}

func TestAPersistentCounterNeedsNoLog(t *testing.T) {
	t.Chdir(t.TempDir())
	for run := range int64(2) {
		g := open(t, grid.Options{})
		if run == 0 { // so that the revisions differ
			check(t, g.CreateLock(t.Context(), "l"))
		}
		check(t, g.CreateCounter(t.Context(), "n", grid.CounterOptions{Persistent: true}))
		want(t, "the value", shown(counterOf(t, g, "n").Add(t.Context(), 1)), shown(run+1, nil))
		check(t, g.Close())
	}
}

func TestGridsShareACounter(t *testing.T) {
	ctx := t.Context()
	a, b := pair(t, grid.Options{})
	wantError(t, "no counter", errorOf(b.Counter("n")), grid.ErrNoCounter)
	for name, opts := range map[string]grid.CounterOptions{"": {}, "a\nb": {}, "outside": {Lower: new(int64(1))}, "weak": {Weak: true, Lifespan: time.Hour}} {
		wantError(t, name, a.CreateCounter(ctx, name, opts), grid.ErrInvalid)
	}
	check(t, a.CreateCounter(ctx, "${n}", grid.CounterOptions{Initial: 1, Upper: new(int64(3))}))
	wantError(t, "a second one", b.CreateCounter(ctx, "${n}", grid.CounterOptions{}), grid.ErrExists)
	onA, onB, heard := counterOf(t, a, "${n}"), counterOf(t, b, "${n}"), make(chan grid.CounterEvent, 8)
	l, err := onB.Listen(ctx, func(_ context.Context, e grid.CounterEvent) { heard <- e })
	check(t, err)
	check(t, errorOf(onA.Add(ctx, 1)))
	wantError(t, "the bound", errorOf(onB.Add(ctx, 5)), grid.ErrUpperBound)
	check(t, onA.Reset(ctx))
	for _, e := range []grid.CounterEvent{{Old: 1, New: 2}, {Old: 2, New: 3, Bound: grid.ErrUpperBound}, {Old: 3, New: 1}} {
		want(t, "the event", <-heard, e)
	}
	check(t, a.RemoveCounter(ctx, "${n}"))
	wantError(t, "the listener", l.Wait(), grid.ErrNoCounter)
	wantError(t, "a removed counter", errorOf(onB.Get(ctx)), grid.ErrNoCounter)
}

func TestClusteredLockOnALoneNode(t *testing.T) {
	ctx := t.Context()
	g := open(t, grid.Options{Files: []string{write(t, t.TempDir(), "main.xml", `<clustered-locks><clustered-lock name="declared"/></clustered-locks>`)}})
	wantError(t, "no lock", errorOf(g.ClusteredLock("made")), grid.ErrNoLock)
	wantError(t, "no name", g.CreateLock(ctx, ""), grid.ErrInvalid)
	wantError(t, "a second one", g.CreateLock(ctx, "declared"), grid.ErrExists)
	wantError(t, "removing that", g.RemoveLock(ctx, "declared"), grid.ErrInvalid)
	check(t, g.CreateLock(ctx, "made"))
	want(t, "the names", fmt.Sprint(g.LockNames()), "[declared made]")
	l, err := g.ClusteredLock("made")
	check(t, err)

	first, err := l.TryLock(ctx)
	check(t, err)
	want(t, "locked", fmt.Sprint(l.IsLocked(ctx)), "true <nil>")
	wantError(t, "a second try", errorOf(l.TryLock(ctx)), grid.ErrLockHeld)
	brief, cancel := context.WithTimeout(ctx, time.Millisecond)
	defer cancel()
	wantError(t, "a short wait", errorOf(l.Lock(brief)), context.DeadlineExceeded)
	check(t, first.Unlock(ctx))
	wantError(t, "the end of the lease", context.Cause(first.Context()), context.Canceled)
	want(t, "a forced release of nothing", fmt.Sprint(l.ForceRelease(ctx)), "false <nil>")

	second, err := l.Lock(ctx)
	check(t, err)
	want(t, "the next token", second.Token(), first.Token()+1)
	check(t, g.RemoveLock(ctx, "made"))
	<-second.Context().Done()
	wantError(t, "a removed lock's lease", second.Unlock(ctx), grid.ErrLockLost)
	wantError(t, "a removed lock", errorOf(l.Lock(ctx)), grid.ErrNoLock)

	check(t, g.CreateLock(ctx, "made"))
	third, err := l.Lock(ctx)
	check(t, err)
	want(t, "whether the token rose", third.Token() > second.Token(), true)
	check(t, g.Close())
	wantError(t, "a closed grid's lease", context.Cause(third.Context()), grid.ErrLockLost)
}

// BenchmarkCounter has 64 callers for each core add to one counter, half of them on each node of a pair.
func BenchmarkCounter(b *testing.B) {
	for _, nodes := range []int{1, 2} {
		for _, persistent := range []bool{false, true} {
			b.Run(fmt.Sprintf("nodes=%d/persistent=%v", nodes, persistent), func(b *testing.B) {
				grids := []*grid.Grid{open(b, grid.Options{DataDir: b.TempDir()})}
				if nodes == 2 {
					first, second := pair(b, grid.Options{DataDir: b.TempDir()})
					grids = []*grid.Grid{first, second}
				}
				check(b, grids[0].CreateCounter(b.Context(), "n", grid.CounterOptions{Persistent: persistent}))
				check(b, errorOf(counterOf(b, grids[0], "n").Add(b.Context(), 1)))
				var callers atomic.Int64
				b.SetParallelism(64)
				b.ResetTimer()
				b.RunParallel(func(pb *testing.PB) {
					c := counterOf(b, grids[callers.Add(1)%int64(nodes)], "n")
					for pb.Next() {
						check(b, errorOf(c.Add(b.Context(), 1)))
					}
				})
				b.StopTimer()
				want(b, "the sum", shown(counterOf(b, grids[0], "n").Get(b.Context())), shown(int64(b.N+1), nil))
			})
		}
	}
}
