package soak

import "testing"

func TestOnlyLastingGrowthFails(t *testing.T) {
	for name, tc := range map[string]struct {
		samples []float64
		fails   bool
	}{
		"level":            {[]float64{50, 51, 50, 49, 50, 52, 51, 53, 50}, false},
		"filling at first": {[]float64{10, 20, 40, 50, 50, 50, 50, 50, 50}, false},
		"a spike":          {[]float64{50, 50, 50, 50, 50, 50, 50, 50, 90}, false},
		"within its share": {[]float64{900, 900, 900, 900, 900, 900, 910, 910, 910}, false},
		"a leak":           {[]float64{50, 52, 54, 56, 58, 60, 62, 64, 66}, true},
		"too few to judge": {[]float64{50, 50}, true},
	} {
		if err := (gauge{name, 3, 0.01, tc.samples}).growth(); (err != nil) != tc.fails {
			t.Errorf("%s: %v", name, err)
		}
	}
}
