package memory

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"time"
)

// By default Go lets garbage grow as large as the live heap, because it takes the cost of a
// collection to grow with that. Entries have no pointers and cost it almost nothing, so they need less.
const (
	minHeadroom      = 8 << 20
	livePerHeadroom  = 20
	limitPerHeadroom = 16
	// maxPercent matters because the runtime scales its smallest heap, 4 MiB, by the percentage too.
	maxPercent = 300
	// restPerRelease keeps giving memory back to a small part of the time.
	restPerRelease = 20
)

// headroom returns the garbage to allow, under a limit that may be 0.
func (h heap) headroom(limit int64) int64 {
	headroom := max(h.live/livePerHeadroom, h.scannable, minHeadroom)
	if limit > 0 { // it must fit in what the guard leaves
		headroom = min(headroom, limit/limitPerHeadroom)
	}
	return headroom
}

// percentFor returns the GOGC that gives the headroom.
func percentFor(h heap, limit int64) int {
	return int(min(max(100*h.headroom(limit)/max(h.live+h.roots, 1), 1), maxPercent))
}

// Pace sets GOGC after each collection until ctx ends, if the guard owns the collector and the operator has set neither that nor GOMEMLIMIT.
func (g *Guard) Pace(ctx context.Context) {
	if !g.opts.OwnsCollector || os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	percent, collected := 100, make(chan struct{}, 1)
	defer debug.SetGCPercent(debug.SetGCPercent(percent))
	var rested time.Time
	for {
		runtime.AddCleanup(new(*byte), func(c chan struct{}) { c <- struct{}{} }, collected)
		select {
		case <-collected:
		case <-ctx.Done():
			return
		}
		h, limit := readHeap(), g.limit.Load()
		// A change stops the world for a moment, so a small one is not worth it.
		if next := percentFor(h, limit); 10*max(next-percent, percent-next) > percent {
			percent = next
			debug.SetGCPercent(percent)
		}
		// When the sizes of values change, the gaps that the old ones leave do not fit the new, and Go is slow to give them back.
		if start := time.Now(); h.objects+h.free > h.live+2*h.headroom(limit) && start.After(rested) {
			debug.FreeOSMemory()
			rested = start.Add(restPerRelease * time.Since(start))
		}
	}
}
