package counter

import (
	"math"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/record"
)

// Verb is a kind of operation. The numbers are part of the peer protocol.
type Verb uint8

// The verbs.
const (
	Get Verb = iota + 1
	Add
	CompareAndSwap
	GetAndSet
	Reset
	Restore // sets the value, whatever the kind and the bounds, and the start of its lifespan
)

// Op is an operation on a counter.
type Op struct {
	Verb Verb `json:"verb"`
	// Value is what to add or to set.
	Value  int64 `json:"value,omitempty"`
	Expect int64 `json:"expect,omitempty"`
	Since  int64 `json:"since,omitempty"`
}

// Bound is one that an update ran into. The numbers are those of Hot Rod, and are stored.
type Bound uint8

// The bounds.
const (
	NoBound Bound = iota
	LowerBound
	UpperBound
)

// Result is the outcome of an Op.
type Result struct {
	// Value is the one after an Add, and otherwise the one before.
	Value int64 `json:"value,omitempty"`
	Bound Bound `json:"bound,omitempty"`
	// Since is when the present lifespan began, in Unix milliseconds, or 0.
	Since int64 `json:"since,omitempty"`
}

// State is a value, with the bound that the addition which led to it ran into.
type State struct {
	Value int64
	Bound Bound
}

// trail is what a counter's entry holds. A write may make many updates, and listeners are to hear of
// each, so it has the state before the write and that after each update. The last is the counter's.
type trail struct {
	since  int64
	states []State
}

func (t trail) last() State { return t.states[len(t.states)-1] }

// encode gives each value as its difference from the one before, which mostly takes a byte.
func (t trail) encode() []byte {
	b, previous := record.New(t.since), int64(0)
	for _, s := range t.states {
		b, previous = record.Append(b, s.Value-previous, int64(s.Bound)), s.Value
	}
	return b
}

func decode(value []byte) (trail, error) {
	numbers, err := record.Read(value, 3)
	if err != nil {
		return trail{}, err
	}
	t, previous := trail{numbers[0], make([]State, 0, len(numbers)/2)}, int64(0)
	for rest := numbers[1:]; len(rest) > 0; rest = rest[2:] {
		if len(rest) < 2 || uint64(rest[1]) > uint64(UpperBound) {
			return trail{}, record.ErrDamaged
		}
		previous += rest[0]
		t.states = append(t.states, State{previous, Bound(rest[1])})
	}
	return t, nil
}

// play applies operations to what is stored, which has no states if nothing is. It reports whether they changed anything.
func play(def *raftmeta.CounterSettings, stored trail, ops []Op, now int64) (next trail, results []Result, changed bool) {
	next.states = append(make([]State, 0, len(ops)+1), State{Value: def.Initial})
	// The end of a lifespan is written as soon as it is seen, or a longer one would bring the value back.
	ended := def.Lifespan != 0 && stored.since != 0 && now-stored.since >= def.Lifespan
	if stored.states != nil && !ended {
		next.since, next.states[0] = stored.since, stored.last()
	}
	since := next.since
	results = make([]Result, len(ops))
	for i, op := range ops {
		before := next.last()
		after, result := step(def, before, op)
		if after != before {
			next.states = append(next.states, after)
		}
		switch {
		case def.Lifespan == 0 || op.Verb == Reset:
			next.since = 0
		case op.Verb == Restore && op.Since != 0:
			next.since = op.Since
		case next.since == 0 && after != before:
			next.since = now
		}
		result.Since = next.since
		results[i] = result
	}
	return next, results, len(next.states) > 1 || next.since != since || ended
}

func step(def *raftmeta.CounterSettings, s State, op Op) (State, Result) {
	result := Result{Value: s.Value}
	switch {
	case op.Verb == Add && op.Value != 0:
		s = add(def, s.Value, op.Value)
		result = Result{Value: s.Value, Bound: s.Bound}
	case op.Verb == Reset:
		s = State{Value: def.Initial}
	case op.Verb == Restore:
		s = State{Value: op.Value}
	case op.Verb == GetAndSet, op.Verb == CompareAndSwap && op.Expect == s.Value:
		if result.Bound = Beyond(def, op.Value); result.Bound == NoBound {
			s = State{Value: op.Value}
		}
	}
	return s, result
}

// add stops at a bound or, with none, at the end of the range. A value that a change of the bounds has left outside them can only move towards them.
func add(def *raftmeta.CounterSettings, value, delta int64) State {
	sum := value + delta
	overflows := sum > value != (delta > 0)
	switch {
	case def.Bounded && delta > 0 && (overflows || sum > def.Upper):
		return State{max(value, def.Upper), UpperBound}
	case def.Bounded && delta < 0 && (overflows || sum < def.Lower):
		return State{min(value, def.Lower), LowerBound}
	case overflows && delta > 0:
		return State{Value: math.MaxInt64}
	case overflows:
		return State{Value: math.MinInt64}
	}
	return State{Value: sum}
}

// Beyond returns the bound that a value is outside of, if any.
func Beyond(def *raftmeta.CounterSettings, value int64) Bound {
	switch {
	case def.Bounded && value < def.Lower:
		return LowerBound
	case def.Bounded && value > def.Upper:
		return UpperBound
	}
	return NoBound
}
