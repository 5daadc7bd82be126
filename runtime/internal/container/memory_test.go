package container

import (
	"runtime"
	"testing"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
)

// liveHeap returns the size of all reachable objects. Tests that use it must not
// run in parallel.
func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestBytesTracksTheHeap(t *testing.T) {
	const budget = 12 << 20
	for name, tc := range map[string]struct {
		minSize, maxSize int
		meta             Meta
		bounded          bool
	}{
		"small":          {100, 100, immortal(), false},
		"small, churned": {100, 100, immortal(), true},
		"expiring":       {100, 100, Meta{Lifespan: 9, MaxIdle: 9}, true},
		"mixed":          {0, 600, immortal(), true},
		"medium":         {1000, 10_000, immortal(), true},
		"huge":           {33_000, 100_000, immortal(), true},
	} {
		t.Run(name, func(t *testing.T) {
			r, value := seeded(1), make([]byte, tc.maxSize)
			before := liveHeap()
			f, written := newFixture(Config{Segments: 256}), budget/2
			if tc.bounded {
				f.SetBounds(Bounds{MaxBytes: budget})
				written = 3 * budget / 2
			}
			for i := 0; written > 0; i++ {
				size := tc.minSize + r.IntN(tc.maxSize-tc.minSize+1)
				f.mustPut(t, keyOf(i), value[:size], tc.meta)
				written -= size + 50
			}
			ratio := float64(liveHeap()-before) / float64(f.Bytes())
			t.Logf("the heap is %.3f times Bytes", ratio)
			if ratio < 0.9 || ratio > 1.15 {
				t.Fail()
			}
			runtime.KeepAlive(value)
		})
	}
}

func TestRemovingEntriesGivesMemoryBack(t *testing.T) {
	const entries = 50_000
	for name, shrink := range map[string]func(*fixture){
		"Clear":     (*fixture).Clear,
		"SetBounds": func(f *fixture) { f.SetBounds(Bounds{MaxCount: entries / 100}) },
		"Reap":      func(f *fixture) { f.clock.Add(11); f.Reap() },
		"Remove": func(f *fixture) {
			for i := range entries {
				if i%100 != 0 { // the survivors are spread over every page
					f.Remove(keyOf(i))
				}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			before := liveHeap()
			f := newFixture(Config{Segments: 256, Bounds: Bounds{MaxCount: entries}})
			f.fill(t, 0, entries, 100, lifespan(10))
			full := liveHeap() - before
			shrink(f)
			if left := liveHeap() - before; left > full/25 {
				t.Errorf("%d of %d bytes are left", left, full)
			}
			f.checkInvariants(t)
		})
	}
}

func TestOffHeapEntriesLeaveTheGoHeapAlone(t *testing.T) {
	const budget = 24 << 20
	for _, size := range []int{100, 3000, 40_000} {
		before := liveHeap()
		f := newFixture(Config{Segments: 256, Bounds: Bounds{MaxBytes: budget}, OffHeap: &offheap.Allocator{}})
		f.fill(t, 0, budget/(size+100), size, lifespan(10))
		heap, mapped := liveHeap()-before, f.OffHeapBytes()
		if heap > budget/50 || mapped < f.Bytes()*9/10 || mapped > f.Bytes()*12/10 {
			t.Errorf("values of %d bytes count %d in all, and take %d in the heap and %d outside it", size, f.Bytes(), heap, mapped)
		}
		if f.SetBounds(Bounds{MaxBytes: budget / 100}); f.OffHeapBytes() > mapped/20 {
			t.Errorf("with values of %d bytes, %d of %d are left", size, f.OffHeapBytes(), mapped)
		}
		f.Close()
	}
}

func TestSmallContainersAreCheap(t *testing.T) {
	for _, tc := range []struct {
		bounds  Bounds
		entries int
		limit   int64
	}{
		{Bounds{}, 0, 1 << 10},
		{Bounds{MaxCount: 1 << 30}, 0, 4 << 10},
		{Bounds{MaxCount: 1 << 30}, 10, 20 << 10},
	} {
		all := make([]*fixture, 500)
		before := liveHeap()
		for i := range all {
			all[i] = newFixture(Config{Segments: 256, Bounds: tc.bounds, OffHeap: []*offheap.Allocator{nil, {}}[i%2]})
			all[i].fill(t, 0, tc.entries, 100, immortal())
		}
		each := (liveHeap() - before) / int64(len(all))
		t.Logf("%+v: %d bytes each", tc, each)
		if each > tc.limit || all[1].OffHeapBytes() != 0 {
			t.Fail()
		}
		runtime.KeepAlive(all)
	}
}
