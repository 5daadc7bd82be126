//go:build linux

package main

import (
	"math"
	"math/bits"
	"slices"
	"time"
)

// median is NaN if there are no values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// spread is half the range, as a share of the median.
func spread(values []float64) float64 {
	return (slices.Max(values) - slices.Min(values)) / 2 / math.Abs(median(values))
}

// A histogram counts durations by their leading bits, and so to within 1%.
type histogram struct {
	counts [64 - leadingBits][1 << leadingBits]int64
	total  int64
}

const leadingBits = 7

func (h *histogram) add(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-leadingBits, 0)
	h.counts[shift][d>>shift]++
	h.total++
}

// quantile returns the duration that a share of those added do not exceed.
func (h *histogram) quantile(share float64) time.Duration {
	left := max(int64(math.Ceil(share*float64(h.total))), 1)
	for shift := range h.counts {
		for leading, count := range &h.counts[shift] {
			if left -= count; left <= 0 {
				return time.Duration(leading<<shift + 1<<shift/2)
			}
		}
	}
	return 0
}

func microseconds(d time.Duration) float64 { return d.Seconds() * 1e6 }
