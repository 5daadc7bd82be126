package counter

import (
	"math"
	"reflect"
	"testing"

	"github.com/gridform/gridform/raftmeta"
)

func TestEachStep(t *testing.T) {
	free, bounded := &raftmeta.CounterSettings{Initial: 7}, &raftmeta.CounterSettings{Initial: 1, Bounded: true, Lower: -2, Upper: 5}
	const most, least = math.MaxInt64, math.MinInt64
	for name, c := range map[string]struct {
		def    *raftmeta.CounterSettings
		before State
		op     Op
		after  State
		result Result
	}{
		"add":                      {free, State{Value: 1}, Op{Verb: Add, Value: -3}, State{Value: -2}, Result{Value: -2}},
		"overflow":                 {free, State{Value: most - 1}, Op{Verb: Add, Value: 9}, State{Value: most}, Result{Value: most}},
		"underflow":                {free, State{Value: -1}, Op{Verb: Add, Value: least}, State{Value: least}, Result{Value: least}},
		"to a bound":               {bounded, State{Value: 4}, Op{Verb: Add, Value: 1}, State{Value: 5}, Result{Value: 5}},
		"past the upper":           {bounded, State{Value: 4}, Op{Verb: Add, Value: 2}, State{5, UpperBound}, Result{Value: 5, Bound: UpperBound}},
		"past the lower":           {bounded, State{Value: 4}, Op{Verb: Add, Value: -7}, State{-2, LowerBound}, Result{Value: -2, Bound: LowerBound}},
		"overflow past a bound":    {bounded, State{Value: 4}, Op{Verb: Add, Value: most}, State{5, UpperBound}, Result{Value: 5, Bound: UpperBound}},
		"back from a bound":        {bounded, State{5, UpperBound}, Op{Verb: Add, Value: -1}, State{Value: 4}, Result{Value: 4}},
		"nothing at a bound":       {bounded, State{5, UpperBound}, Op{Verb: Add}, State{5, UpperBound}, Result{Value: 5}},
		"a bound that was raised":  {bounded, State{3, UpperBound}, Op{Verb: Add, Value: 1}, State{Value: 4}, Result{Value: 4}},
		"a bound that was lowered": {bounded, State{Value: 9}, Op{Verb: Add, Value: 1}, State{9, UpperBound}, Result{Value: 9, Bound: UpperBound}},
		"towards that bound":       {bounded, State{Value: 9}, Op{Verb: Add, Value: -1}, State{Value: 8}, Result{Value: 8}},
		"swap":                     {bounded, State{Value: 2}, Op{Verb: CompareAndSwap, Expect: 2, Value: 5}, State{Value: 5}, Result{Value: 2}},
		"swap of another value":    {bounded, State{Value: 2}, Op{Verb: CompareAndSwap, Expect: 3, Value: 99}, State{Value: 2}, Result{Value: 2}},
		"swap out of bounds":       {bounded, State{Value: 2}, Op{Verb: CompareAndSwap, Expect: 2, Value: 6}, State{Value: 2}, Result{Value: 2, Bound: UpperBound}},
		"set out of bounds":        {bounded, State{Value: 2}, Op{Verb: GetAndSet, Value: -3}, State{Value: 2}, Result{Value: 2, Bound: LowerBound}},
		"restore out of bounds":    {bounded, State{Value: 2}, Op{Verb: Restore, Value: 9}, State{Value: 9}, Result{Value: 2}},
		"reset":                    {bounded, State{5, UpperBound}, Op{Verb: Reset}, State{Value: 1}, Result{Value: 5}},
	} {
		if after, result := step(c.def, c.before, c.op); after != c.after || result != c.result {
			t.Errorf("%s leaves %v and gives %v, want %v and %v", name, after, result, c.after, c.result)
		}
	}
}

func TestALongerLifespanBringsNoValueBack(t *testing.T) {
	stored, get := trail{1000, []State{{Value: 5}}}, []Op{{Verb: Get}}
	for _, lifespan := range []int64{10, 1000, 0} {
		next, results, changed := play(&raftmeta.CounterSettings{Initial: 1, Lifespan: lifespan}, stored, get, 1050)
		if results[0].Value != 1 {
			t.Errorf("with a lifespan of %d, it is %d", lifespan, results[0].Value)
		} else if changed {
			stored = next
		}
	}
}

// This is what persistent counters have on disk.
func TestFormat1(t *testing.T) {
	const stored = "\x01\xd0\x0f\x06\x00\x04\x04\x0d\x02"
	want := trail{1000, []State{{3, NoBound}, {5, UpperBound}, {-2, LowerBound}}}
	if got, err := decode([]byte(stored)); !reflect.DeepEqual(got, want) || string(want.encode()) != stored {
		t.Errorf("read %v, %v, and wrote %q", got, err, want.encode())
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(trail{1, []State{{math.MinInt64, LowerBound}, {math.MaxInt64, UpperBound}}}.encode())
	f.Add([]byte("\x01\x00\x00\x06"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := decode(data); err == nil {
			if again, err := decode(got.encode()); !reflect.DeepEqual(again, got) || got.last().Bound > UpperBound {
				t.Errorf("%v came back as %v, %v", got, again, err)
			}
		}
	})
}
