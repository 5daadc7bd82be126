package bench

import (
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
)

const (
	keyCount    = 1 << 18
	opsPerRound = 1 << 19 // for each goroutine
)

func BenchmarkThroughput(b *testing.B) {
	keys := newKeySet(keyCount)
	traces := make([][]int32, runtime.GOMAXPROCS(0))
	for i := range traces {
		traces[i] = zipf(uint64(i), opsPerRound, keyCount)
	}
	for _, setup := range []struct {
		name string
		options
	}{
		{"unbounded", options{}},
		{"lifespan", options{lifespan: time.Hour}},
		{"bounded", options{maxCount: keyCount}},
		{"evicting", options{maxCount: keyCount / 10}},
	} {
		for _, mix := range []struct {
			name      string
			putsInTen int
		}{{"get", 0}, {"mixed", 2}, {"put", 10}} {
			b.Run(setup.name+"/"+mix.name, func(b *testing.B) {
				race(b, keys, setup.options, traces, mix.putsInTen)
			})
		}
	}
}

// race lets the caches take turns, so that both meet the same machine, and
// reports the median round of each.
func race(b *testing.B, keys *keySet, o options, traces [][]int32, putsInTen int) {
	var caches [2]cache
	for i, create := range contenders {
		caches[i] = create(b, keys, o)
		value := make([]byte, valueSize)
		for key := range keyCount {
			caches[i].put(key, value)
		}
		round(caches[i], traces, 10) // so that a small cache holds the popular keys
	}
	var rates [2][]float64
	for b.Loop() {
		for i, c := range caches {
			runtime.GC() // or one would pay for the other's garbage
			rates[i] = append(rates[i], round(c, traces, putsInTen))
		}
	}
	report(b, "Mops/s", [2]float64{median(rates[0]), median(rates[1])})
}

// round plays each trace on a goroutine, and returns millions of operations a second.
func round(c cache, traces [][]int32, putsInTen int) float64 {
	var wg sync.WaitGroup
	start := time.Now()
	for _, trace := range traces {
		wg.Go(func() {
			buf := make([]byte, valueSize, 128) // whole cache lines, shared with no other goroutine
			for i, key := range trace {
				if i%10 < putsInTen {
					c.put(int(key), buf)
				} else {
					c.get(int(key), buf)
				}
			}
		})
	}
	wg.Wait()
	c.settle()
	return float64(len(traces)*opsPerRound) / time.Since(start).Seconds() / 1e6
}

func median(xs []float64) float64 {
	slices.Sort(xs)
	return xs[len(xs)/2]
}
