package container

import (
	"math"
	"testing"
)

func TestAnEntryLivesThroughItsLastMillisecond(t *testing.T) {
	for _, m := range []Meta{lifespan(0), lifespan(10), maxIdle(0), maxIdle(10)} {
		f := newFixture(Config{})
		f.mustPut(t, keyOf(0), nil, m)
		f.clock.Add(max(m.Lifespan, m.MaxIdle))
		if f.Len() != 1 || !f.has(keyOf(0)) {
			t.Errorf("%+v expired early", m)
		}
		f.clock.Add(1)
		if f.Len() != 0 || f.Counters() != (Counters{Expirations: 1}) {
			t.Errorf("%+v did not expire", m)
		}
	}
}

func TestHugeSpansDoNotOverflow(t *testing.T) {
	f := newFixture(Config{})
	f.mustPut(t, keyOf(0), nil, Meta{Lifespan: math.MaxInt64, MaxIdle: math.MaxInt64})
	f.clock.Add(1 << 50)
	if f.Len() != 1 {
		t.Error("the entry expired")
	}
}

func TestImmortalEntriesKeepCreatedAndNeverReadTheClock(t *testing.T) {
	c := New(Config{Now: func() int64 { panic("the clock was read") }})
	want := Meta{Version: 3, Lifespan: -1, MaxIdle: -1, Created: 42, LastUsed: -1}
	if err := c.Put(keyOf(0), nil, want); err != nil {
		t.Fatal(err)
	}
	if _, got, _ := c.Get(keyOf(0), nil); got != want || c.Len() != 1 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestReapWorkFollowsWhatExpires(t *testing.T) {
	const expiring = 300
	for _, others := range []int{0, 1000, 50_000} {
		f := newFixture(Config{Segments: 256})
		f.fill(t, 0, others/2, 8, immortal())
		f.fill(t, others/2, others, 8, lifespan(11))
		f.fill(t, others, others+expiring, 8, lifespan(10))
		if _, examined := f.reap(); examined != 0 {
			t.Errorf("among %d: examined %d entries with none due", others, examined)
		}
		f.clock.Add(11)
		if dropped, examined := f.reap(); dropped != expiring || examined != expiring {
			t.Errorf("among %d: examined %d entries to drop %d, want %d", others, examined, dropped, expiring)
		}
	}
}

func TestReapLooksAtAPostponedEntryOnce(t *testing.T) {
	f := newFixture(Config{})
	f.fill(t, 0, 100, 8, maxIdle(10))
	f.clock.Add(10)
	for i := range 500 {
		f.Get(keyOf(i%100), nil)
	}
	f.clock.Add(1)
	for _, want := range []int{100, 0} {
		if dropped, examined := f.reap(); dropped != 0 || examined != want {
			t.Errorf("dropped %d and examined %d, want 0 and %d", dropped, examined, want)
		}
	}
}
