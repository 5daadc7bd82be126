package lock

import (
	"reflect"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/wiretest"
)

func TestErasRiseWhateverTheClockSays(t *testing.T) {
	for _, c := range []struct{ last, clock, want int64 }{{0, 500, 500}, {900, 500, 901}, {5, -7, 6}, {5, 1 << 50, latestClock}, {latestClock, 1 << 50, latestClock + 1}} {
		if got := eraAfter(c.last, time.UnixMilli(c.clock)); got != c.want {
			t.Errorf("after %d, at %d, the era is %d, want %d", c.last, c.clock, got, c.want)
		}
	}
}

// This is what nodes of different releases must agree on.
func TestFormat1(t *testing.T) {
	const stored = "\x01\x02\x04\x05\x08\x0a\x0c\x0e"
	want := state{token: 1, claim: 2, node: -3, incarnation: 4, renewals: 5, queue: []int64{6, 7}}
	if got, err := decode([]byte(stored)); !reflect.DeepEqual(got, want) || string(want.encode()) != stored {
		t.Errorf("read %v, %v, and wrote %q", got, err, want.encode())
	}
	if got := uint64(numberOf(raftmeta.Holder{ID: "a"})); got != 0xaf63dc4c8601ec8c {
		t.Errorf("the node's number is %#x", got)
	}
	wiretest.Call(t, methodEra, "era", `7`, `8`)
}
