package storetest

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/persistence"
)

// manyEntries is meant to be more than a store fetches at once.
const manyEntries = 1200

func bySegment(r *rig) {
	r.fill(manyEntries)
	var even []int
	for s := 0; s < segments; s += 2 {
		even = append(even, s)
	}
	sets := [][]int{{}, {0}, {1, 2, 3}, {255, 256}, {7, segments - 1}, even}
	for _, set := range sets {
		r.checkSegments(set)
	}
	for _, set := range append(sets, nil) {
		r.clear(set)
		r.checkSegments(nil)
	}
	r.checkKey(r.key(0))
	r.fill(3)
	r.check()
}

// patient returns a context that ends if a store waits for itself.
func (r *rig) patient() context.Context {
	ctx, cancel := context.WithTimeout(r.Context(), time.Minute)
	r.Cleanup(cancel)
	return ctx
}

// leavingAScan leaves more loops than a pool has connections.
func leavingAScan(r *rig) {
	r.fill(20)
	ctx := r.patient()
	for range 120 {
		for _, err := range r.store.Scan(ctx, nil) {
			r.must("Scan", err)
			break
		}
	}
	r.check()
}

func useInsideAScan(r *rig) {
	r.fill(manyEntries)
	ctx := r.patient()
	seen := map[string]int{}
	step := 0
	for e, err := range r.store.Scan(ctx, nil) {
		r.must("Scan", err)
		seen[string(e.Key)]++
		if step++; step%40 != 1 {
			continue
		}
		r.checkKey(e.Key)
		r.checkSegments([]int{e.Segment})
		// Removing what has come, or replacing what has not, must not move a cursor.
		changes := []persistence.Change{remove(e.Key)}
		if ahead := r.key(step % manyEntries); seen[string(ahead)] == 0 {
			changes = append(changes, put(ahead, r.value(manyEntries+step)))
		}
		r.must("Write", r.store.Write(ctx, changes))
		r.note(changes...)
	}
	for n := range manyEntries {
		if times := seen[string(r.key(n))]; times != 1 {
			r.Fatalf("Scan gave %q %d times", r.key(n), times)
		}
	}
	r.checkSegments(nil)
}

func concurrency(r *rig) {
	const steady, writers, keysEach, rounds = 30, 8, 3, 10
	r.fill(steady)
	changeOf := func(writer, round, k int) persistence.Change {
		key := r.key(steady + writer*keysEach + k)
		if (round+k)%4 == 0 {
			return remove(key)
		}
		return put(key, r.value(round*writers+writer))
	}
	var wg sync.WaitGroup
	repeat := func(do func(round int) error) {
		wg.Go(func() {
			for round := range rounds {
				if err := do(round); err != nil {
					r.Error(err)
					return
				}
			}
		})
	}
	for writer := range writers {
		repeat(func(round int) error {
			return r.writeAndLoad(changeOf(writer, round, 0), changeOf(writer, round, 1), changeOf(writer, round, 2))
		})
	}
	for range 2 {
		repeat(func(int) error { return r.scanForWanted() })
	}
	wg.Wait()
	for i := range writers * keysEach {
		r.note(changeOf(i/keysEach, rounds-1, i%keysEach))
	}
	r.check()
}

func (r *rig) writeAndLoad(changes ...persistence.Change) error {
	if err := r.store.Write(r.Context(), changes); err != nil {
		return fmt.Errorf("writing: %w", err)
	}
	for _, c := range changes {
		got, found, err := r.store.Load(r.Context(), c.Segment, c.Key)
		if err != nil {
			return fmt.Errorf("loading: %w", err)
		}
		if found == c.Remove || found && !r.same(got, r.kept(c.Entry)) {
			return fmt.Errorf("after a write of %s with Remove %t, Load gave %s and %t", describe(c.Entry), c.Remove, describe(got), found)
		}
	}
	return nil
}

// scanForWanted checks that each wanted entry comes once, whatever else does.
func (r *rig) scanForWanted() error {
	seen := map[string]int{}
	for e, err := range r.store.Scan(r.Context(), nil) {
		if err != nil {
			return fmt.Errorf("scanning: %w", err)
		}
		seen[string(e.Key)]++
	}
	for key := range r.want {
		if seen[key] != 1 {
			return fmt.Errorf("a scan beside writes gave %q %d times", key, seen[key])
		}
	}
	return nil
}

// randomChanges gives every store the same seeded work.
func randomChanges(r *rig) {
	const keys = 40
	random := rand.New(rand.NewPCG(1, 2))
	someSegments := func() []int {
		set := []int{segmentOf(r.key(random.IntN(keys))), segmentOf(r.key(random.IntN(keys))), random.IntN(segments)}
		slices.Sort(set)
		return slices.Compact(set)
	}
	for step := range 150 {
		switch roll := random.IntN(20); {
		case roll == 0 && !r.Volatile:
			r.close()
			r.open()
		case roll < 3:
			r.clear(someSegments())
		default:
			var changes []persistence.Change
			for _, n := range random.Perm(keys)[:1+random.IntN(6)] {
				c := put(r.key(n), r.value(step))
				c.Remove = random.IntN(3) == 0
				changes = append(changes, c)
			}
			r.write(changes...)
		}
		r.checkKey(r.key(random.IntN(keys)))
		r.checkSegments(someSegments())
	}
	r.check()
}
