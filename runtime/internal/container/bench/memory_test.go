package bench

import (
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

func BenchmarkMemory(b *testing.B) {
	const entries = 1_000_000
	keys, value := newKeySet(entries), make([]byte, valueSize)
	for _, setup := range []struct {
		name string
		options
	}{
		{"unbounded", options{}},
		{"created", options{created: true}},
		{"lifespan", options{lifespan: time.Hour}},
		{"bounded", options{maxCount: entries}},
	} {
		b.Run(setup.name, func(b *testing.B) {
			var perEntry [2]float64
			for b.Loop() {
				for i, create := range contenders {
					before := retained()
					c := create(b, keys, setup.options)
					for key := range entries {
						c.put(key, value)
					}
					c.settle()
					perEntry[i] = (retained() - before) / entries
					runtime.KeepAlive(c)
				}
			}
			report(b, "B/entry", perEntry)
		})
	}
}

// retained returns the heap that Go cannot give back to the system: live
// objects and the gaps between them.
func retained() float64 {
	var stats runtime.MemStats
	runtime.GC() // a discarded otter cache takes one cycle to stop and one to go
	debug.FreeOSMemory()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapSys - stats.HeapReleased)
}
