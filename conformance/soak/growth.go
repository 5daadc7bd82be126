// Package soak keeps a cluster of real processes busy for a long time, and fails if a node grows:
//
//	go test -tags conformance -v -timeout 0 ./conformance/soak -time 30m
package soak

import (
	"fmt"
	"slices"
)

// A gauge is a figure of a node that must level off.
type gauge struct {
	name string
	// slack and share are how far it may rise by chance: an amount, and a part of its level.
	slack, share float64
	samples      []float64
}

// growth compares the medians of the middle and the last third of the samples. In the first, the caches fill.
func (g gauge) growth() error {
	third := len(g.samples) / 3
	if third == 0 {
		return fmt.Errorf("%s: %d samples are too few to judge", g.name, len(g.samples))
	}
	last := len(g.samples) - third
	before, after := median(g.samples[last-third:last]), median(g.samples[last:])
	if allowed := g.slack + g.share*before; after-before > allowed {
		return fmt.Errorf("%s grew from %.0f to %.0f, and may by %.0f", g.name, before, after, allowed)
	}
	return nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
