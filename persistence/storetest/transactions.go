package storetest

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/gridform/gridform/persistence"
)

// transactor ends the test if the store is not one.
func (r *rig) transactor() persistence.Transactor {
	t, ok := r.store.(persistence.Transactor)
	if !ok {
		r.Skip("the store is not a Transactor")
	}
	return t
}

// writeAll answers confirm with verdict, which should be asked for once and returned.
func (r *rig) writeAll(verdict error, changes ...persistence.Change) {
	r.Helper()
	asked, given := 0, slices.Clone(changes)
	err := r.transactor().WriteAll(r.Context(), changes, func() error { asked++; return verdict })
	if !errors.Is(err, verdict) || errors.Is(err, persistence.ErrRejected) || asked != 1 {
		r.Fatalf("WriteAll asked %d times and gave %v, want once and %v", asked, err, verdict)
	}
	if !slices.EqualFunc(changes, given, func(a, b persistence.Change) bool { return bytes.Equal(a.Key, b.Key) }) {
		r.Fatal("WriteAll reordered what it was given")
	}
	if err == nil {
		r.note(changes...)
	}
}

func allOrNone(r *rig) {
	const many = 250 // more than a store would put in one statement
	r.transactor()
	r.fill(many / 2)
	mixed := make([]persistence.Change, many)
	for n := range mixed {
		if mixed[n] = put(r.key(many-n), r.value(many+n)); n%110 < 3 {
			mixed[n] = remove(r.key(many - n))
		}
	}
	for _, changes := range [][]persistence.Change{nil, {put(r.key(0), r.value(1))}, {remove(r.key(0))}, mixed, r.withMetadata()} {
		for _, verdict := range []error{errors.New("not confirmed"), nil} {
			r.writeAll(verdict, changes...)
			r.checkKey(r.key(0))
			r.checkSegments(nil)
		}
	}
	if !r.Volatile {
		r.close()
		r.open()
	}
	r.check()
}

// keysAreHeld begins a write during confirm, of a key that is replaced, added or removed. It must take effect after.
func keysAreHeld(r *rig) {
	const chance = 30 * time.Millisecond // for a write that is not held up to get ahead
	store := r.transactor()
	r.fill(2)
	for _, first := range []persistence.Change{put(r.key(0), r.value(10)), put(r.key(2), r.value(10)), remove(r.key(1))} {
		second, written := put(first.Key, r.value(11)), make(chan error, 1)
		r.must("WriteAll", store.WriteAll(r.Context(), []persistence.Change{first}, func() error {
			go func() { written <- r.store.Write(r.Context(), []persistence.Change{second}) }()
			select {
			case err := <-written:
				return errors.Join(errors.New("another write of the key ended during confirm"), err)
			case <-time.After(chance):
				return nil
			}
		}))
		r.must("the write that waited", <-written)
		r.note(second)
		r.check()
	}
}

// crossingTransactions write the same keys in any order. All must succeed, and the last to be confirmed be the one that stays.
func crossingTransactions(r *rig) {
	const writers, rounds, keys = 4, 8, 6
	store := r.transactor()
	var mu sync.Mutex
	var wg sync.WaitGroup
	for writer := range writers {
		wg.Go(func() {
			random := rand.New(rand.NewPCG(1, uint64(writer)))
			for round := range rounds {
				var changes []persistence.Change
				for _, n := range random.Perm(keys) {
					c := put(r.key(n), r.value(writer*rounds+round))
					// The last of each stores them all, since the removal of what is absent need hold nothing.
					c.Remove = round < rounds-1 && random.IntN(3) == 0
					changes = append(changes, c)
				}
				if err := store.WriteAll(r.Context(), changes, func() error {
					mu.Lock()
					defer mu.Unlock()
					r.note(changes...)
					return nil
				}); err != nil {
					r.Errorf("WriteAll: %v", err)
					return
				}
			}
		})
	}
	wg.Wait()
	r.check()
}
