package counter

import (
	"math"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
)

// The elements that declare a counter.
const (
	strongElement = "strong-counter"
	weakElement   = "weak-counter"
)

// SettingsOf reads an evaluated declaration.
func SettingsOf(n *schema.Node) raftmeta.CounterSettings {
	s := raftmeta.CounterSettings{Weak: n.Name == weakElement, Persistent: n.Get("storage").Text == "PERSISTENT", Initial: n.Get("initial-value").Int()}
	if s.Weak {
		s.Concurrency = n.Get("concurrency-level").Int()
		return s
	}
	s.Lifespan = max(n.Get("lifespan").Int(), 0)
	lower, upper := n.Get("lower-bound"), n.Get("upper-bound")
	if s.Bounded = lower.Written() || upper.Written(); s.Bounded {
		s.Lower, s.Upper = math.MinInt64, math.MaxInt64
	}
	if lower.Written() {
		s.Lower = lower.Int()
	}
	if upper.Written() {
		s.Upper = upper.Int()
	}
	return s
}

// Declaration is the reverse of [SettingsOf]. It is not checked, and has no name.
func Declaration(s raftmeta.CounterSettings) *schema.Node {
	n, storage := &schema.Node{Name: strongElement}, "VOLATILE"
	if s.Weak {
		n.Name = weakElement
	}
	if s.Persistent {
		storage = "PERSISTENT"
	}
	set := func(name schema.IntSetting, value int64, given bool) {
		if given {
			name.Is(value)(n)
		}
	}
	set("initial-value", s.Initial, true)
	schema.TextSetting("storage").Is(storage)(n)
	set("lower-bound", s.Lower, s.Bounded && s.Lower != math.MinInt64)
	set("upper-bound", s.Upper, s.Bounded && (s.Upper != math.MaxInt64 || s.Lower == math.MinInt64))
	set("lifespan", s.Lifespan, s.Lifespan > 0)
	set("concurrency-level", s.Concurrency, s.Concurrency != 0)
	return n
}
