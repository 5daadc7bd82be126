package container

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
)

const workers = 6

// inParallel runs step a number of times on each worker.
func inParallel(steps int, step func(worker int, r *rand.Rand)) {
	var wg sync.WaitGroup
	for worker := range workers {
		wg.Go(func() {
			r := seeded(uint64(worker))
			for range steps {
				step(worker, r)
			}
		})
	}
	wg.Wait()
}

func TestEveryOperationAtOnce(t *testing.T) { onEachStorage(t, testEveryOperationAtOnce) }

func testEveryOperationAtOnce(t *testing.T, create func(Config) *fixture) {
	// A value repeats its key, so that a torn or misplaced one shows.
	verify := func(key, value []byte) {
		if !bytes.Equal(value, bytes.Repeat(key, len(value)/len(key))) {
			t.Errorf("%q has the value %q", key, value)
		}
	}
	f := create(Config{Segments: 7, OnDrop: func(e Entry, _ Cause) { verify(e.Key, e.Value) }})
	f.readsToOpen = 1
	metas := []Meta{immortal(), lifespan(30), maxIdle(30)}
	bounds := []Bounds{{}, {MaxCount: 20}, {MaxCount: 1000}, {MaxBytes: 100_000}}
	rare := []func(*rand.Rand){
		func(r *rand.Rand) { f.SetBounds(bounds[r.IntN(len(bounds))]) },
		func(r *rand.Rand) { f.ClearSegment(r.IntN(f.Segments())) },
		func(*rand.Rand) { f.Clear() },
		func(*rand.Rand) { f.clock.Add(10); f.Reap() },
		func(*rand.Rand) { f.Len(); f.Bytes(); f.Counters() },
		func(*rand.Rand) {
			for e := range f.All() {
				verify(e.Key, e.Value)
			}
		},
	}
	inParallel(15_000, func(_ int, r *rand.Rand) {
		key := keyOf(r.IntN(2000))
		switch n := r.IntN(300); {
		case n == 0:
			rare[r.IntN(len(rare))](r)
		case n < 10:
			f.Evict(key)
		case n < 30:
			f.Remove(key)
		case n < 160:
			if err := f.Put(key, bytes.Repeat(key, 1<<r.IntN(8)), metas[r.IntN(len(metas))]); err != nil {
				t.Error(err)
			}
		default:
			value, _, _ := f.Get(key, nil)
			verify(key, value)
		}
	})
	f.checkInvariants(t)
}

func TestSeatedReadersSeeWholeWrites(t *testing.T) {
	onEachStorage(t, func(t *testing.T, create func(Config) *fixture) {
		f := create(Config{})
		f.readsToOpen = 1
		inParallel(20_000, func(_ int, r *rand.Rand) {
			key := keyOf(r.IntN(2))
			if r.IntN(10) == 0 {
				if err := f.Put(key, bytes.Repeat([]byte{byte(r.Uint32())}, 1000<<r.IntN(2)), immortal()); err != nil {
					t.Error(err)
				}
			} else if value, ok := f.Value(key, nil); ok && (len(value)%1000 != 0 || bytes.Count(value, value[:1]) != len(value)) {
				t.Errorf("a value of %d bytes is torn", len(value))
			}
		})
	})
}

func TestAShardThatIsOnlyReadNeedsNoLock(t *testing.T) {
	f := newFixture(Config{})
	f.mustPut(t, keyOf(0), []byte("v"), lifespan(10))
	for range f.readsToOpen {
		f.Get(keyOf(0), nil)
	}
	s := f.shardFor(f.locate(keyOf(0)))
	s.mu.Lock()
	value, _ := f.Value(keyOf(0), nil)
	s.mu.Unlock()
	if f.clock.Add(11); string(value) != "v" || f.has(keyOf(0)) || s.open.Load() {
		t.Errorf("the value was %q; after its expiry the shard is open: %v", value, s.open.Load())
	}
}

func TestClosingBesideWritersLeavesNothingMapped(t *testing.T) {
	onEachStorage(t, func(t *testing.T, create func(Config) *fixture) {
		f := create(Config{Bounds: Bounds{MaxCount: 500}})
		var steps atomic.Int32
		inParallel(1000, func(_ int, r *rand.Rand) {
			if steps.Add(1) == workers*500 {
				f.Close()
			} else if err := f.Put(keyOf(r.IntN(1000)), make([]byte, r.IntN(5000)), lifespan(10)); err != nil {
				t.Error(err)
			}
		})
		if f.checkInvariants(t); f.OffHeapBytes() != 0 {
			t.Errorf("%d bytes are mapped", f.OffHeapBytes())
		}
	})
}

// Counters move between the container and a store, as under passivation. No
// increment is lost only if Update and OnDrop are both atomic for their key.
func TestUpdateAndEvictionAreAtomic(t *testing.T) {
	const keys, limit, steps = 200, 50, 5000
	var store [keys]uint64 // guarded by the container's locks alone
	le := binary.LittleEndian
	f := newFixture(Config{
		Segments: 256,
		Bounds:   Bounds{MaxCount: limit},
		OnDrop:   func(e Entry, _ Cause) { store[e.Key[0]] = le.Uint64(e.Value) },
	})
	inParallel(steps, func(_ int, r *rand.Rand) {
		i := r.IntN(keys)
		err := f.Update([]byte{byte(i)}, func(old Entry, found bool) ([]byte, Meta, Op) {
			n := store[i]
			if found {
				n = le.Uint64(old.Value)
			}
			return le.AppendUint64(nil, n+1), immortal(), Store
		})
		if n := f.Len(); err != nil || n > limit {
			t.Errorf("%d entries; error: %v", n, err)
		}
	})
	f.checkInvariants(t)
	if n := f.Len(); n != limit {
		t.Errorf("%d entries are left, want %d", n, limit)
	}
	for e := range f.All() {
		store[e.Key[0]] = le.Uint64(e.Value)
	}
	var total uint64
	for _, n := range store {
		total += n
	}
	if total != workers*steps {
		t.Errorf("the counters add up to %d, want %d", total, workers*steps)
	}
}

func TestIterationBesideWriters(t *testing.T) {
	const stable = 3000
	f := newFixture(Config{Segments: 3})
	f.fill(t, 0, stable, 8, immortal())

	var done atomic.Bool
	var writers sync.WaitGroup
	defer writers.Wait()
	defer done.Store(true)
	for worker := range 2 {
		writers.Go(func() {
			r, value := seeded(uint64(worker)), make([]byte, 64)
			for !done.Load() {
				// Overwriting moves the stable entries between size classes.
				if err := f.Put(keyOf(r.IntN(4*stable)), value[:r.IntN(len(value))], immortal()); err != nil {
					t.Error(err)
				}
				f.Remove(keyOf(stable + r.IntN(3*stable)))
			}
		})
	}
	for range 10 {
		seen := map[string]int{}
		for e := range f.All() {
			seen[string(e.Key)]++
		}
		for i := range 4 * stable {
			if n := seen[string(keyOf(i))]; n > 1 || n == 0 && i < stable {
				t.Fatalf("key %d was yielded %d times", i, n)
			}
		}
	}
}
