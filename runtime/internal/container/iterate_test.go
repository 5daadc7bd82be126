package container

import (
	"bytes"
	"slices"
	"testing"
)

// The loop body writes to the container, which also shows that no lock is held.
func TestIterationSurvivesResizing(t *testing.T) {
	const stable, passing = 1500, 12_000
	f := newFixture(Config{})
	f.fan = 1 // one table, so that it is resized in the middle of a walk
	f.fill(t, 0, stable, 8, immortal())

	seen, steps := map[string]int{}, 0
	for e := range f.All() {
		seen[string(e.Key)]++
		switch steps++; steps % 600 {
		case 1:
			f.fill(t, stable, stable+passing, 8, immortal())
		case 301:
			for i := range passing {
				f.Remove(keyOf(stable + i))
			}
		}
	}
	for i := range stable + passing {
		if n := seen[string(keyOf(i))]; n > 1 || n == 0 && i < stable {
			t.Fatalf("key %d was yielded %d times", i, n)
		}
	}
}

func TestYieldedEntriesMayBeKept(t *testing.T) {
	f := newFixture(Config{})
	for i := range 2000 {
		f.mustPut(t, keyOf(i), keyOf(i), immortal())
	}
	entries := slices.Collect(f.All())
	f.fill(t, 0, 2000, 16, immortal())

	slices.SortFunc(entries, func(a, b Entry) int { return bytes.Compare(a.Key, b.Key) })
	if len(entries) != 2000 {
		t.Fatalf("got %d entries", len(entries))
	}
	for i, e := range entries {
		if !bytes.Equal(e.Key, keyOf(i)) || !bytes.Equal(e.Value, keyOf(i)) {
			t.Fatalf("entry %d is %q=%q", i, e.Key, e.Value)
		}
	}
}

func TestIterationStopsEarly(t *testing.T) {
	f := newFixture(Config{Segments: 4})
	f.fill(t, 0, 100, 8, immortal())
	for range f.All() {
		break
	}
	f.Clear() // takes every lock
}
