package container

import (
	"errors"
	"math/rand/v2"
	"testing"
)

func TestMaxCountIsExact(t *testing.T) {
	for _, limit := range []int{1, 2, 31, 1000} {
		f := newFixture(Config{Segments: 256, Bounds: Bounds{MaxCount: int64(limit)}})
		for i := range 3000 {
			f.mustPut(t, keyOf(i), nil, immortal())
			if n := f.Len(); n != min(i+1, limit) || !f.has(keyOf(i)) {
				t.Fatalf("limit %d: %d entries after %d writes; the last is kept: %v", limit, n, i+1, f.has(keyOf(i)))
			}
		}
		if got := f.Counters().Evictions; got != uint64(3000-limit) {
			t.Errorf("limit %d: %d evictions", limit, got)
		}
		f.checkInvariants(t)
	}
}

func TestMaxBytesIsExact(t *testing.T) {
	const limit, maxValue = 200_000, 3000
	f := newFixture(Config{Segments: 256, Bounds: Bounds{MaxBytes: limit}})
	r, value := seeded(1), make([]byte, maxValue)
	for range 10_000 {
		before := f.Counters()
		f.mustPut(t, keyOf(r.IntN(1000)), value[:r.IntN(maxValue)], immortal())
		// A write that evicts stops as soon as the rest fit.
		if used := f.Bytes(); used > limit || f.Counters() != before && used < limit-maxValue-200 {
			t.Fatalf("%d bytes are used", used)
		}
	}
	f.checkInvariants(t)
}

func TestAnEntryOverMaxBytesEvictsNothing(t *testing.T) {
	f := newFixture(Config{Bounds: Bounds{MaxBytes: 10_000}})
	f.fill(t, 0, 10, 100, immortal())
	if err := f.Put(keyOf(0), make([]byte, 10_000), immortal()); !errors.Is(err, ErrTooLarge) {
		t.Errorf("got %v", err)
	}
	if value, _, _ := f.Get(keyOf(0), nil); len(value) != 100 || f.Len() != 10 {
		t.Errorf("the value has %d bytes, among %d entries", len(value), f.Len())
	}
}

func TestSetBoundsSwitchesLive(t *testing.T) {
	f := newFixture(Config{Segments: 256, Bounds: Bounds{MaxCount: 1}})
	f.fill(t, 0, 1, 100, immortal())
	cost, next := f.Bytes(), 1
	for _, step := range []struct {
		bounds            Bounds
		atOnce, afterMore int
	}{
		{Bounds{}, 1, 5001},
		{Bounds{MaxCount: 3000}, 3000, 3000},
		{Bounds{MaxBytes: 1000 * cost}, 1000, 1000},
		{Bounds{MaxCount: 4000}, 1000, 4000},
		{Bounds{MaxCount: 900, MaxBytes: 700*cost - 1}, 699, 699},
		{Bounds{}, 699, 5699},
		{Bounds{MaxBytes: 1}, 0, 0},
	} {
		f.SetBounds(step.bounds)
		f.checkInvariants(t)
		atOnce := f.Len()
		if step.afterMore > 0 {
			f.fill(t, next, next+5000, 100, immortal())
			next += 5000
		}
		if atOnce != step.atOnce || f.Len() != step.afterMore {
			t.Fatalf("%+v: got %d entries, then %d", step, atOnce, f.Len())
		}
	}
}

// request reads a key and loads it on a miss, as a cache's user would.
func (f *fixture) request(t failer, i int) (hit bool) {
	if _, _, hit = f.Get(keyOf(i), nil); !hit {
		f.mustPut(t, keyOf(i), nil, immortal())
	}
	return hit
}

func TestHotKeysSurviveAScan(t *testing.T) {
	const limit, hot = 2000, 1000
	f := newFixture(Config{Segments: 256, Bounds: Bounds{MaxCount: limit}})
	for i := range 5 * hot {
		f.request(t, i%hot)
	}
	for i := range 5 * limit { // enough to flush an LRU five times
		f.request(t, hot+i)
	}
	kept := 0
	for i := range hot {
		if f.has(keyOf(i)) {
			kept++
		}
	}
	if kept < hot*98/100 {
		t.Errorf("%d of %d hot keys are left", kept, hot)
	}
}

func TestANewHotSetReplacesTheOld(t *testing.T) {
	const limit, requests = 1000, 60_000
	f := newFixture(Config{Bounds: Bounds{MaxCount: limit}})
	zipf := rand.NewZipf(seeded(1), 1.01, 10, 20*limit)
	var hits [2]int
	for phase := range hits {
		for i := range requests {
			if f.request(t, phase*100*limit+int(zipf.Uint64())) && i >= requests/2 {
				hits[phase]++
			}
		}
	}
	if hits[0] < requests/4 || hits[1] < hits[0]*95/100 {
		t.Errorf("of %d requests, %d hit before the change and %d after", requests/2, hits[0], hits[1])
	}
}
