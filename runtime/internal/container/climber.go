package container

import "math"

// climber sizes the window by hill climbing: after each sample it keeps moving
// the same way if the hit ratio held, and turns round if it fell. A large
// window suits traffic that favours recency, a small one frequency.
type climber struct {
	window        float64 // as a fraction of the bound
	step          float64
	previousRatio float64
	hits, total   int64
}

const (
	initialWindow = 0.01
	maxWindow     = 0.8
	fullStep      = 0.0625
	stepDecay     = 0.98 // steps shrink, so that the window settles
	restartChange = 0.05 // a change of hit ratio this large is a new workload
)

func newClimber() climber { return climber{window: initialWindow, step: -fullStep} }

// observe counts a hit or a miss, and reports whether that ended a sample.
func (c *climber) observe(hit bool, sampleSize int64) bool {
	if hit {
		c.hits++
	}
	if c.total++; c.total < sampleSize {
		return false
	}
	c.climb(float64(c.hits) / float64(c.total))
	c.hits, c.total = 0, 0
	return true
}

func (c *climber) climb(ratio float64) {
	change := ratio - c.previousRatio
	c.previousRatio = ratio
	if change < 0 {
		c.step = -c.step
	}
	c.window = min(max(c.window+c.step, 0), maxWindow)
	if math.Abs(change) >= restartChange {
		c.step = math.Copysign(fullStep, c.step)
	} else {
		c.step *= stepDecay
	}
}
