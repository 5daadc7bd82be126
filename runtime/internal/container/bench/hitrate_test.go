package bench

import "testing"

func BenchmarkHitRate(b *testing.B) {
	const universe, requests = 1 << 20, 2_000_000
	keys, skewed, r := newKeySet(universe), zipf(1, requests, universe/2), seeded(2)
	for _, tc := range []struct {
		name     string
		maxCount int
		key      func(i int) int
	}{
		{"zipf-small", 500, func(i int) int { return int(skewed[i]) }},
		{"zipf-large", 50_000, func(i int) int { return int(skewed[i]) }},
		{"zipf-and-scans", 5000, func(i int) int {
			if i/20_000%4 == 3 {
				return universe/2 + i%(universe/2)
			}
			return int(skewed[i])
		}},
		{"zipf-shifting", 5000, func(i int) int { return (int(skewed[i]) + i/200_000*7919) % universe }},
		{"loop", 5000, func(i int) int { return i % 7500 }},
		{"recency", 5000, func(i int) int { return (i/4 + int(r.ExpFloat64()*1500)) % universe }},
	} {
		b.Run(tc.name, func(b *testing.B) {
			trace := make([]int, requests)
			for i := range trace {
				trace[i] = tc.key(i)
			}
			var percent [2]float64
			for b.Loop() {
				for i, create := range contenders {
					percent[i] = hitPercent(create(b, keys, options{maxCount: tc.maxCount, inline: true}), trace)
				}
			}
			report(b, "hit%", percent)
		})
	}
}

// hitPercent plays a trace, loading each key that is missed.
func hitPercent(c cache, trace []int) float64 {
	hits := 0
	for _, key := range trace {
		if c.get(key, nil) {
			hits++
		} else {
			c.put(key, nil)
		}
	}
	return 100 * float64(hits) / float64(len(trace))
}
