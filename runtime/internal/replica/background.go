package replica

import (
	"sync/atomic"
	"time"
)

// These let a cache have background work, and no goroutine while it has none.

// worker runs a function in one goroutine, and again if it is asked meanwhile.
type worker struct{ asked atomic.Int32 }

func (w *worker) run(fn func()) {
	if w.asked.Add(1) == 1 {
		go func() {
			for seen := w.asked.Load(); seen != 0; seen = w.asked.Add(-seen) {
				fn()
			}
		}()
	}
}

// alarm runs a function later, once however often it is set meanwhile.
type alarm struct{ set atomic.Bool }

func (a *alarm) after(d time.Duration, fn func()) {
	if !a.set.Load() && a.set.CompareAndSwap(false, true) {
		time.AfterFunc(d, func() {
			a.set.Store(false)
			fn()
		})
	}
}
