package cache

import (
	"math"
	"testing"
	"time"
)

func TestATimeFallsInTheFirstBucketThatHoldsIt(t *testing.T) {
	for bucket := range TimeBuckets {
		for d, want := range map[time.Duration]int{0: 0, TimeBound(bucket): bucket, TimeBound(bucket) + 1: bucket + 1} {
			var o outcome
			o.count.Add(1)
			o.sample(d, time.Unix(0, 0))
			var buckets [TimeBuckets]uint64
			if want < TimeBuckets {
				buckets[want] = 1
			}
			if got := o.times(0, time.Unix(0, 0)); got.Buckets != buckets || got.Count != 1 {
				t.Errorf("%v gives %+v, want bucket %d", d, got, want)
			}
		}
	}
}

func TestASampleStandsForThoseThatWereNotTimed(t *testing.T) {
	var o outcome
	now := time.Unix(6000, 0)
	want := func(count uint64, seconds float64, longest time.Duration) {
		t.Helper()
		got, inBuckets := o.times(time.Second, now), uint64(0)
		for _, n := range got.Buckets {
			inBuckets += n
		}
		if got.Count != count || inBuckets != count || math.Abs(got.Seconds-seconds) > 1e-9 || got.Max != longest {
			t.Errorf("got %+v, want %d in %g seconds and at most %v", got, count, seconds, longest)
		}
	}
	o.count.Add(2)
	want(2, 2, 0) // as long as usual
	o.count.Add(10)
	o.sample(100*time.Millisecond, now)
	want(12, 3, 100*time.Millisecond)
	now = now.Add(time.Minute)
	o.count.Add(5)
	want(17, 3.5, 100*time.Millisecond) // like the last
	now = now.Add(time.Minute)
	want(17, 3.5, 0)
	o.reset()
	want(0, 0, 0)
}
