package raftmeta

import (
	"bytes"
	"math"
	"reflect"
	"testing"
)

func TestFormat1Primitives(t *testing.T) {
	replayed, restored := newFSM(), newFSM()
	for line := range bytes.Lines(fixture(t, "primitives.jsonl")) {
		if err := replayed.Apply(command(line)); err != nil {
			t.Fatal(err)
		}
	}
	check(t, restore(restored, text(replayed.state.Load())))
	ids := CounterSettings{Persistent: true, Initial: math.MaxInt64 - 1, Bounded: true, Lower: -1, Upper: math.MaxInt64, Lifespan: 60_000}
	want := Primitives{
		Counters: map[string]*Counter{"ids": {ids, 1, true, false}, "hits": {CounterSettings{Weak: true, Concurrency: 16}, 0, false, true}},
		Locks:    map[string]bool{"job": true},
		Caches:   map[string]uint64{"kept": 1},
	}
	for _, s := range []*State{replayed.state.Load(), restored.state.Load()} {
		if !reflect.DeepEqual(s.Primitives, want) || s.Era != 77 || len(s.Tables) != 1 || s.Tables["kept"] == nil {
			t.Errorf("the state is %s", text(s))
		}
	}
}
