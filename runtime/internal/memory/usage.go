package memory

import (
	"fmt"
	"runtime/metrics"
)

// Usage is how many bytes count against a limit. The zero value has no limit.
type Usage struct {
	Used, Limit int64
	// Source is what sets the limit.
	Source string
}

func (u Usage) String() string {
	return fmt.Sprintf("%d MiB are in use of the %d MiB that %s allows", u.Used>>20, u.Limit>>20, u.Source)
}

// room returns the bytes that are left below a percentage of the limit.
func (u Usage) room(percent int64) int64 {
	if u.Limit <= 0 {
		return noLimit
	}
	return u.Limit/100*percent - u.Used
}

// heap is the Go runtime's account of its memory, in bytes.
type heap struct {
	held      int64 // from the system
	free      int64 // of that, what is ready for reuse
	objects   int64 // garbage included
	live      int64 // at the last collection
	roots     int64 // stacks and globals
	scannable int64 // what a collection must read, roots included
	limit     int64 // GOMEMLIMIT
}

func readHeap() heap {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}, {Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"},
		{Name: "/gc/scan/globals:bytes"}, {Name: "/gc/scan/total:bytes"}, {Name: "/gc/gomemlimit:bytes"},
	}
	metrics.Read(samples)
	at := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return heap{held: at(0) - at(1), free: at(2), objects: at(3), live: at(4), roots: at(5) + at(6), scannable: at(7), limit: at(8)}
}

// Held returns the bytes that the Go runtime has from the system.
func Held() int64 { return readHeap().held }

// read returns the usage under the limit that is nearest.
func (g *Guard) read() (nearest Usage) {
	h := readHeap()
	var garbage int64
	if !g.opts.OwnsCollector { // it cannot be collected to see how much there is, so all that is new may be
		garbage = h.free + max(h.objects-h.live, 0)
	}
	if h.limit < noLimit {
		nearest = Usage{h.held - max(garbage, h.free), h.limit, "GOMEMLIMIT"}
	}
	for _, c := range g.cgroups() {
		u := c.usage()
		if u.Used = max(u.Used-garbage, 0); u.room(refuseAt) < nearest.room(refuseAt) {
			nearest = u
		}
	}
	return nearest
}
