package raftmeta

// Primitives are the counters and the locks that are defined. Their values are not in the log.
// In a [Change] it has only what changes, and a zero value removes its key.
type Primitives struct {
	Counters map[string]*Counter `json:"counters,omitempty"`
	Locks    map[string]bool     `json:"locks,omitempty"`
	// Caches hold the values, and have tables but no [Entry]. Each has the revision that created it.
	Caches map[string]uint64 `json:"caches,omitempty"`
}

// Counter is the definition of one.
type Counter struct {
	CounterSettings
	// Generation keeps its value apart from that of an earlier counter of the name.
	Generation uint64 `json:"generation,omitempty"`
	// Declared counters are in the files. Orphaned ones were, and are kept for the sake of their values.
	Declared bool `json:"declared,omitempty"`
	Orphaned bool `json:"orphaned,omitempty"`
}

// CounterSettings are what a counter's declaration says.
type CounterSettings struct {
	Weak       bool  `json:"weak,omitempty"`
	Persistent bool  `json:"persistent,omitempty"`
	Initial    int64 `json:"initial,omitempty"`
	// Lower and Upper count only if Bounded is set.
	Bounded bool  `json:"bounded,omitempty"`
	Lower   int64 `json:"lower,omitempty"`
	Upper   int64 `json:"upper,omitempty"`
	// Lifespan is in milliseconds, and zero for ever.
	Lifespan    int64 `json:"lifespan,omitempty"`
	Concurrency int64 `json:"concurrency,omitempty"`
}

// IsZero reports whether it has nothing.
func (p Primitives) IsZero() bool { return len(p.Counters)+len(p.Locks)+len(p.Caches) == 0 }

func (p Primitives) with(changes Primitives) Primitives {
	return Primitives{
		Counters: patched(p.Counters, changes.Counters, func(_ string, c *Counter) bool { return c == nil }),
		Locks:    patched(p.Locks, changes.Locks, func(_ string, defined bool) bool { return !defined }),
		Caches:   patched(p.Caches, changes.Caches, func(_ string, created uint64) bool { return created == 0 }),
	}
}

// created returns the revision that created a cache of either kind.
func (s *State) created(cache string) (revision uint64, exists bool) {
	if e := s.Entry(cache); e != nil {
		return e.Created, true
	}
	revision, exists = s.Primitives.Caches[cache]
	return revision, exists
}
