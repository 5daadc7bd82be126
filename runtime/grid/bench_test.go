package grid_test

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

// player reads or writes one key. It may use buf, and returns it.
type player func(key string, put bool, buf []byte) []byte

// BenchmarkBesideOtter plays Zipf traces against each cache in turn. "ratio" is gridform's speed divided by that
// of an otter that shares values with its caller, and "ratio-copying" by that of one that copies them as gridform does.
func BenchmarkBesideOtter(b *testing.B) {
	const keyCount = 1 << 16
	keys := make([]string, keyCount)
	for i := range keys {
		keys[i] = fmt.Sprintf("key-%012d", i)
	}
	traces := [][]string{zipfTrace(keys, 1), zipfTrace(keys, 2)}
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
			ours, err := open(b, grid.Options{Caches: []*schema.Node{setup.ours}}).Cache(b.Context(), "c")
			check(b, err)
			theirs := otter.Must(&setup.theirs)
			defer theirs.StopAllGoroutines()
			players := [3]player{playGrid(b.Context(), ours), playOtter(theirs, false), playOtter(theirs, true)}
			for _, key := range keys {
				players[0](key, true, make([]byte, 100))
				players[1](key, true, make([]byte, 100))
			}
			for _, putsInFour := range []int{0, 1} {
				for threads := 1; threads <= len(traces); threads++ {
					b.Run(fmt.Sprintf("puts=%d%%/threads=%d", 25*putsInFour, threads), func(b *testing.B) { race(b, traces[:threads], putsInFour, players) })
				}
			}
		})
	}
}

func zipfTrace(keys []string, seed uint64) []string {
	const prime = 2654435761 // so that the popular keys are not neighbours in memory
	trace, zipf := make([]string, 1<<18), rand.NewZipf(rand.New(rand.NewPCG(seed, 1)), 1.01, 1, uint64(len(keys)-1))
	for i := range trace {
		trace[i] = keys[zipf.Uint64()*prime%uint64(len(keys))]
	}
	return trace
}

func playGrid(ctx context.Context, c *grid.Cache[string, []byte]) player {
	return func(key string, put bool, buf []byte) []byte {
		if put {
			_ = c.Put(ctx, key, buf)
		} else {
			buf, _ = c.AppendValue(ctx, buf[:0], key)
		}
		return buf
	}
}

func playOtter(c *otter.Cache[string, []byte], copying bool) player {
	return func(key string, put bool, buf []byte) []byte {
		switch {
		case put && copying:
			c.Set(key, bytes.Clone(buf))
		case put:
			c.Set(key, buf)
		default:
			if stored, _ := c.GetIfPresent(key); copying {
				buf = append(buf[:0], stored...)
			}
		}
		return buf
	}
}

// race reports the median round of each, since they take turns on a machine whose speed varies.
func race(b *testing.B, traces [][]string, putsInFour int, players [3]player) {
	var nanos [len(players)][]float64
	for b.Loop() {
		for i, play := range players {
			runtime.GC() // or one would pay for another's garbage
			var threads sync.WaitGroup
			start := time.Now()
			for _, trace := range traces {
				threads.Go(func() {
					buf := make([]byte, 100, 128) // whole cache lines, shared with no other thread
					for i, key := range trace {
						buf = play(key, i%4 < putsInFour, buf)
					}
				})
			}
			threads.Wait()
			nanos[i] = append(nanos[i], float64(time.Since(start))/float64(len(traces[0])))
		}
	}
	median := func(xs []float64) float64 { slices.Sort(xs); return xs[len(xs)/2] }
	b.ReportMetric(median(nanos[0]), "ns/op")
	b.ReportMetric(median(nanos[1])/median(nanos[0]), "ratio")
	b.ReportMetric(median(nanos[2])/median(nanos[0]), "ratio-copying")
}
