//go:build linux

package main

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestMedianAndSpread(t *testing.T) {
	for _, tc := range []struct {
		values         []float64
		median, spread float64
	}{
		{[]float64{7}, 7, 0},
		{[]float64{12, 8, 10}, 10, 0.2},
		{[]float64{101, 1, 6, 4}, 5, 10},
	} {
		if m, s := median(tc.values), spread(tc.values); m != tc.median || s != tc.spread {
			t.Errorf("%v: median %v and spread %v, want %v and %v", tc.values, m, s, tc.median, tc.spread)
		}
	}
}

func TestQuantilesAreWithinOnePercent(t *testing.T) {
	for _, unit := range []time.Duration{1, time.Microsecond, time.Hour} {
		var h histogram
		for i := range 1000 {
			h.add(time.Duration(i+1) * unit)
		}
		for share, units := range map[float64]int{0: 1, 0.5: 500, 0.99: 990, 1: 1000} {
			if got, want := h.quantile(share), time.Duration(units)*unit; math.Abs(float64(got-want)) > float64(want)/100 {
				t.Errorf("quantile %v is %v, want %v", share, got, want)
			}
		}
	}
}

func TestTheTableJudgesEachTarget(t *testing.T) {
	s := scenario{name: "s", contenders: []contender{{name: "ours"}, {name: "peer"}}, rows: []row{
		{"speed", "peer", atLeast(2)}, {"speed", "peer", atMost(1.5)}, {"speed", "", atMost(200)},
		{"speed", "absent", atLeast(1)}, {"speed", "peer", target{}}, {"hits", "peer", withinPoints(1)},
	}}
	results := map[string]samples{
		"ours": {"hits": {48.5}, "speed": {220, 180, 200}, generatorBusy: {97}, serverBusy: {80}},
		"peer": {"hits": {50}, "speed": {100}, generatorBusy: {60}, serverBusy: {99}},
	}
	const want = `| s | speed | 200 ±10% | peer | 100 | 2.00 | ≥ 2 | yes |
| s | speed | 200 ±10% | peer | 100 | 2.00 | ≤ 1.5 | **no** |
| s | speed | 200 ±10% |  |  |  | ≤ 200 | yes |
| s | speed | 200 ±10% | absent |  |  | ≥ 1 | not measured |
| s | speed | 200 ±10% | peer | 100 | 2.00 |  |  |
| s | hits | 48.5 | peer | 50.0 | -1.5 points | ≥ -1 | **no** |
`
	if got := s.table(results); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if notes := s.notes(results); !strings.Contains(notes, "limit for ours") || strings.Contains(notes, "limit for peer") {
		t.Errorf("the notes are %q", notes)
	}
}
