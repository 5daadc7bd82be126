package container

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
)

func TestHotPathsDoNotAllocate(t *testing.T) {
	for name, tc := range map[string]struct {
		bounds Bounds
		meta   Meta
	}{
		"plain":    {meta: immortal()},
		"expiring": {meta: Meta{Lifespan: 1000, MaxIdle: 1000, Flags: 1}},
		"bounded":  {Bounds{MaxCount: 10_000}, immortal()},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(Config{Segments: 256, Bounds: tc.bounds})
			keys, absent, buf := make([][]byte, 5000), keyOf(-1), make([]byte, 100)
			for i := range keys {
				keys[i] = keyOf(i)
			}
			f.fill(t, 0, len(keys), len(buf), tc.meta)
			// One run covers every key, so that a rare allocation is not averaged away.
			allocs := testing.AllocsPerRun(3, func() {
				for _, key := range keys {
					f.Get(key, buf[:0])
					f.Peek(key, buf[:0])
					f.Get(absent, buf[:0])
					f.mustPut(t, key, buf, tc.meta)
				}
			})
			if allocs != 0 {
				t.Errorf("reading and overwriting allocate %v times", allocs)
			}
		})
	}
}

func TestSizeLimits(t *testing.T) {
	f := newFixture(Config{})
	long := bytes.Repeat([]byte{7}, MaxKeySize+1)
	for _, key := range [][]byte{nil, long[:MaxKeySize]} {
		f.mustPut(t, key, nil, immortal())
		if value, _, ok := f.Get(key, nil); !ok || len(value) != 0 {
			t.Errorf("a key of %d bytes gives %q, %v", len(key), value, ok)
		}
	}
	if err := f.Put(long, nil, immortal()); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a long key gives %v", err)
	}
	// By size alone, to spare the test a gigabyte.
	if _, err := f.sizeFor(MaxKeySize, MaxValueSize, 0); err != nil {
		t.Errorf("the longest value gives %v", err)
	}
	if _, err := f.sizeFor(0, MaxValueSize+1, 0); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a long value gives %v", err)
	}
	if n := f.Len(); n != 2 {
		t.Errorf("Len() = %d after refused writes, want 2", n)
	}
}

func TestSizeClasses(t *testing.T) {
	sizes := map[uint32]int{}
	for n := headerSize; n < 3*maxPooled; n++ {
		class := classFor(n)
		if class.size < n || class.size-n > maxPadding || class.index == 0 || class.index >= 1<<classBits {
			t.Fatalf("%d bytes get class %+v", n, class)
		}
		if size, seen := sizes[class.index]; seen && size != class.size && class.index != hugeClass {
			t.Fatalf("class %d has sizes %d and %d", class.index, size, class.size)
		}
		sizes[class.index] = class.size
	}
	for _, size := range pooledSizes {
		if got := cap(slices.Grow([]byte(nil), size)); got != size {
			t.Errorf("Go rounds an allocation of %d bytes up to %d", size, got)
		}
	}
}

func TestTheHighestSlotsAreFoundOnTheirPages(t *testing.T) {
	for _, memory := range []*offheap.Allocator{nil, {}} {
		for size := headerSize; size <= maxPooled; size += sizeStep {
			s := newSlab(classFor(size).size, memory)
			first := (maxSlots - 1) / s.perPage * s.perPage
			for _, slot := range []uint32{first - 1, first, maxSlots - 1} {
				if s.perPage > 1 && s.pageOf(slot) != slot/s.perPage {
					t.Fatalf("with %d to a page, slot %d is looked for on page %d", s.perPage, slot, s.pageOf(slot))
				}
			}
		}
	}
}

func TestPanicInUpdateChangesNothing(t *testing.T) {
	f := newFixture(Config{Bounds: Bounds{MaxCount: 10}})
	f.mustPut(t, keyOf(0), []byte("old"), immortal())
	mustPanic(t, func() {
		_ = f.Update(keyOf(0), func(Entry, bool) ([]byte, Meta, Op) { panic("in fn") })
	})
	if value, _, _ := f.Get(keyOf(0), nil); string(value) != "old" {
		t.Errorf("the value is %q", value)
	}
	f.checkInvariants(t)
}

func TestPanicInOnDropStillDrops(t *testing.T) {
	for name, drop := range map[string]func(*fixture){
		"Evict": func(f *fixture) { f.Evict(keyOf(0)) },
		"Put":   func(f *fixture) { _ = f.Put(keyOf(1), nil, immortal()) },
		"Get":   func(f *fixture) { f.clock.Add(11); f.Get(keyOf(0), nil) },
		"Reap":  func(f *fixture) { f.clock.Add(11); f.Reap() },
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(Config{Bounds: Bounds{MaxCount: 1}, OnDrop: func(Entry, Cause) { panic("in OnDrop") }})
			f.mustPut(t, keyOf(0), nil, lifespan(10))
			mustPanic(t, func() { drop(f) })
			if f.has(keyOf(0)) {
				t.Error("the entry is still there")
			}
			f.checkInvariants(t)
		})
	}
}

func TestZeroConfigWorks(t *testing.T) {
	c := New(Config{})
	if err := c.Put([]byte("k"), []byte("v"), lifespan(1<<40)); err != nil {
		t.Fatal(err)
	}
	if value, m, _ := c.Get([]byte("k"), nil); string(value) != "v" || m.Created <= 0 || c.Segments() != 1 {
		t.Errorf("got %q, %+v in %d segments", value, m, c.Segments())
	}
	mustPanic(t, func() { c.Segment(1) })
	mustPanic(t, func() { c.ClearSegment(-1) })
}
