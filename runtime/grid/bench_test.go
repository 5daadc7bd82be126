package grid_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

// BenchmarkBesideOtter plays one Zipf trace on one goroutine, against each cache in
// turn. Both copy values in and out. "ratio" is gridform's speed divided by otter's.
func BenchmarkBesideOtter(b *testing.B) {
	const keyCount = 1 << 16
	keys := make([]string, keyCount)
	for i := range keys {
		keys[i] = fmt.Sprintf("key-%012d", i)
	}
	trace, zipf := make([]string, 1<<18), rand.NewZipf(rand.New(rand.NewPCG(1, 1)), 1.01, 1, keyCount-1)
	for i := range trace {
		trace[i] = keys[zipf.Uint64()]
	}
	for _, setup := range []struct {
		name   string
		ours   *schema.Node
		theirs otter.Options[string, []byte]
	}{
		{"local", schema.Cache(schema.Local, "c"), otter.Options[string, []byte]{}},
		{"distributed", schema.Cache(schema.Distributed, "c"), otter.Options[string, []byte]{}},
		{"bounded", schema.Cache(schema.Local, "c", schema.MaxCount.Is(keyCount)), otter.Options[string, []byte]{MaximumSize: keyCount}},
		{"lifespan", schema.Cache(schema.Local, "c", schema.Lifespan.Is(time.Hour)),
			otter.Options[string, []byte]{ExpiryCalculator: otter.ExpiryWriting[string, []byte](time.Hour)}},
	} {
		b.Run(setup.name, func(b *testing.B) {
			ctx, value := b.Context(), make([]byte, 100)
			ours, err := open(b, grid.Options{Caches: []*schema.Node{setup.ours}}).Cache(ctx, "c")
			check(b, err)
			theirs := otter.Must(&setup.theirs)
			defer theirs.StopAllGoroutines()
			for _, key := range keys {
				check(b, ours.Put(ctx, key, value))
				theirs.Set(key, bytes.Clone(value))
			}
			b.Run("get", func(b *testing.B) {
				race(b, trace,
					func(key string) { value, _ = ours.AppendValue(ctx, value[:0], key) },
					func(key string) { stored, _ := theirs.GetIfPresent(key); value = append(value[:0], stored...) })
			})
			b.Run("put", func(b *testing.B) {
				race(b, trace,
					func(key string) { _ = ours.Put(ctx, key, value) },
					func(key string) { theirs.Set(key, bytes.Clone(value)) })
			})
		})
	}
}

// race reports the median round of each, since they take turns on a machine whose speed varies.
func race(b *testing.B, trace []string, ours, theirs func(key string)) {
	var nanos [2][]float64
	var allocs [2]float64
	for b.Loop() {
		for i, op := range []func(string){ours, theirs} {
			var before, after runtime.MemStats
			runtime.GC() // or one would pay for the other's garbage
			runtime.ReadMemStats(&before)
			start := time.Now()
			for _, key := range trace {
				op(key)
			}
			nanos[i] = append(nanos[i], float64(time.Since(start))/float64(len(trace)))
			runtime.ReadMemStats(&after)
			allocs[i] = float64((after.Mallocs-before.Mallocs)*100/uint64(len(trace))) / 100
		}
	}
	median := func(xs []float64) float64 { slices.Sort(xs); return xs[len(xs)/2] }
	b.ReportMetric(median(nanos[0]), "ns/op")
	b.ReportMetric(median(nanos[1])/median(nanos[0]), "ratio")
	b.ReportMetric(allocs[0], "our-allocs/op")
	b.ReportMetric(allocs[1], "otter-allocs/op")
}
