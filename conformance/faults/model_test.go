//go:build conformance && linux

package faults

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/anishathalye/porcupine"
)

// never is when a write of unknown outcome returns. It may take effect at any time, or not at all.
const never = math.MaxInt64

// step is one request on a key, with its answer. No two writes have the same value, and "" is no entry.
type step struct {
	key, verb string // get, put, swap or delete
	value     string // that was read or written
	expected  string // by a swap
	// refused is a swap that found another value, or a delete that found none.
	refused, unknown bool
}

func (s step) apply(state string) (legal bool, next string) {
	switch s.verb {
	case "get":
		return s.value == state, state
	case "delete":
		return s.unknown || s.refused == (state == ""), ""
	case "swap":
		if state != s.expected {
			return s.unknown || s.refused, state
		}
	}
	return !s.refused, s.value
}

// unexplained returns the keys whose histories Porcupine does not find linearizable.
func unexplained(histories map[string][]porcupine.Operation) (keys []string) {
	model := porcupine.Model{
		Init: func() any { return "" },
		Step: func(state, input, _ any) (bool, any) { return input.(step).apply(state.(string)) },
	}
	for key, history := range histories {
		if result := porcupine.CheckOperationsTimeout(model, history, time.Minute); result != porcupine.Ok {
			keys = append(keys, key+": "+strings.ToLower(string(result)))
		}
	}
	slices.Sort(keys)
	return keys
}
