package hotrod

import (
	"fmt"
	"sync"
	"time"
)

const (
	// maxHandles is how many iterations a connection may have open, and how many streams and listeners.
	maxHandles = 1024
	// abandoned is how long one must have gone unused to give way to another.
	abandoned = 5 * time.Minute
)

// handles has what a connection has open, by the numbers that its client was given.
type handles[T interface{ close() }] struct {
	mu   sync.Mutex
	made uint32
	open map[uint32]*handle[T]
}

type handle[T any] struct {
	of   T
	used time.Time
}

func (h *handles[T]) add(of T, kind string) (uint32, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.open) >= maxHandles {
		h.dropAbandonedLocked()
	}
	if len(h.open) >= maxHandles {
		of.close()
		return 0, fmt.Errorf("the connection has %d %s open, which is the limit", maxHandles, kind)
	}
	if h.open == nil {
		h.open = map[uint32]*handle[T]{}
	}
	for h.made++; h.open[h.made] != nil; {
		h.made++
	}
	h.open[h.made] = &handle[T]{of, time.Now()}
	return h.made, nil
}

func (h *handles[T]) dropAbandoned() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.dropAbandonedLocked()
}

func (h *handles[T]) dropAbandonedLocked() {
	for id, each := range h.open {
		if time.Since(each.used) > abandoned {
			delete(h.open, id)
			each.of.close()
		}
	}
}

func (h *handles[T]) use(id uint32) (of T, found bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if each := h.open[id]; each != nil {
		each.used = time.Now()
		return each.of, true
	}
	return of, false
}

// abandon lets one give way to another at once.
func (h *handles[T]) abandon(id uint32) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if each := h.open[id]; each != nil {
		each.used = time.Time{}
	}
}

func (h *handles[T]) remove(id uint32) (found bool) {
	h.mu.Lock()
	each := h.open[id]
	delete(h.open, id)
	if h.mu.Unlock(); each != nil {
		each.of.close()
	}
	return each != nil
}

func (h *handles[T]) closeAll() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, each := range h.open {
		each.of.close()
	}
	clear(h.open)
}
