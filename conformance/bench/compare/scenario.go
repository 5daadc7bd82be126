//go:build linux

package main

import "fmt"

// A scenario is one piece of work that gridform and its peers each do.
type scenario struct {
	name, work string
	// contenders begin with gridform.
	contenders []contender
	rows       []row
}

// A contender is one program's way of doing a scenario's work.
type contender struct {
	name  string
	needs program
	// prepare starts and warms up what the rounds share.
	prepare func(*rig) (round, error)
}

// A round does the work once.
type round func() (figures, error)

// figures are a round's measurements, by a label that includes the unit.
type figures map[string]float64

// samples are the figures of all of a contender's rounds.
type samples map[string][]float64

// A row of the table sets one of gridform's figures beside a peer's, or alone if peer is "".
type row struct {
	figure, peer string
	// target bounds the ratio or, with no peer, the figure. It may be the zero value.
	target target
}

// afresh is the prepare of a contender whose rounds share no process.
func afresh(once func(*rig) (figures, error)) func(*rig) (round, error) {
	return func(r *rig) (round, error) {
		return func() (figures, error) {
			defer r.stopFrom(len(r.running))
			return once(r)
		}, nil
	}
}

// play lets the contenders take turns, so that a machine whose speed drifts treats them alike.
func (s scenario) play(r *rig) (map[string]samples, error) {
	defer r.stopFrom(0)
	rounds, results := make([]round, len(s.contenders)), map[string]samples{}
	for i, c := range s.contenders {
		var err error
		if rounds[i], err = c.prepare(r); err != nil {
			return nil, fmt.Errorf("%s: %w", c.name, err)
		}
		results[c.name] = samples{}
	}
	for range r.runs {
		for i, c := range s.contenders {
			r.profiling = i == 0 && r.perf != ""
			measured, err := rounds[i]()
			if r.profiling = false; err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			for label, value := range measured {
				results[c.name][label] = append(results[c.name][label], value)
			}
		}
	}
	return results, nil
}
