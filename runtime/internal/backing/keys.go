package backing

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// Keys orders what is done to a key across its memory and its stores, which no one lock can
// cover. A request holds its key while it waits for a store. What cannot wait, such as a
// primary's record or a clear, goes ahead, and tells the holder that what it read is stale.
type Keys struct {
	mu      sync.Mutex
	held    map[string]*Hold
	watches []*Watch
	// emptying has a hold for each Empty under way, which stands for every key.
	emptying []*Hold
}

// Hold is one request's turn at a key.
type Hold struct {
	keys    *Keys
	key     string
	segment int
	stale   atomic.Bool
	staged  bool // its change is queued, and not yet in memory; Keys.mu guards it
	// released is made by the first who waits for it; Keys.mu guards it.
	released chan struct{}
}

// end returns a channel that Release closes. It needs Keys.mu.
func (h *Hold) end() <-chan struct{} {
	if h.released == nil {
		h.released = make(chan struct{})
	}
	return h.released
}

// Hold waits for a key.
func (k *Keys) Hold(ctx context.Context, segment int, key []byte) (*Hold, error) {
	h := &Hold{keys: k, key: string(key), segment: segment}
	for {
		k.mu.Lock()
		other := k.held[h.key]
		if len(k.emptying) > 0 {
			other = k.emptying[0]
		}
		if other == nil {
			if k.held == nil {
				k.held = map[string]*Hold{}
			}
			k.held[h.key] = h
			k.mu.Unlock()
			return h, nil
		}
		released := other.end()
		k.mu.Unlock()
		select {
		case <-released:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// AwaitHolds returns once the turns that are under way now have ended, in a segment or, if it is negative, in all.
func (k *Keys) AwaitHolds(ctx context.Context, segment int) error {
	k.mu.Lock()
	var ends []<-chan struct{}
	for _, h := range k.held {
		if segment < 0 || h.segment == segment {
			ends = append(ends, h.end())
		}
	}
	k.mu.Unlock()
	for _, released := range ends {
		select {
		case <-released:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// Release ends the turn.
func (h *Hold) Release() {
	h.keys.mu.Lock()
	defer h.keys.mu.Unlock()
	delete(h.keys.held, h.key)
	if h.released != nil {
		close(h.released)
	}
}

// IsStale reports whether the key has been changed from outside the turn.
func (h *Hold) IsStale() bool { return h.stale.Load() }

// Stage runs queue, unless the hold is stale, and reports whether it did.
func (h *Hold) Stage(queue func()) bool {
	h.keys.mu.Lock()
	defer h.keys.mu.Unlock()
	if h.IsStale() {
		return false
	}
	h.staged = true
	h.keys.touch(h.key)
	queue()
	return true
}

// Unstage says that memory is about to have the change, and reports whether it should.
func (h *Hold) Unstage() bool {
	h.keys.mu.Lock()
	defer h.keys.mu.Unlock()
	h.staged = false
	return !h.IsStale()
}

// Change runs queue for a change that is made without the key's turn.
func (k *Keys) Change(key []byte, queue func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if h := k.held[string(key)]; h != nil {
		h.stale.Store(true)
	}
	k.touch(string(key))
	queue()
}

// ChangeSegment is like Change, for all the keys of a segment or, if it is negative, of all.
func (k *Keys) ChangeSegment(segment int, queue func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, h := range k.held {
		if segment < 0 || h.segment == segment {
			h.stale.Store(true)
		}
	}
	for _, w := range k.watches {
		w.segments[segment] = true
	}
	queue()
}

// Empty runs memory, which empties a segment there, and ChangeSegment on both sides of it: an entry may be loaded from a store
// before it, or evicted to one during it. No turn begins meanwhile, since its write could stay in memory and be cleared from the stores.
func (k *Keys) Empty(segment int, memory, queue func()) {
	all := &Hold{released: make(chan struct{})}
	k.ChangeSegment(segment, func() {
		k.emptying = append(k.emptying, all)
		queue()
	})
	memory()
	k.ChangeSegment(segment, func() {
		k.emptying = slices.DeleteFunc(k.emptying, func(h *Hold) bool { return h == all })
		close(all.released)
		queue()
	})
}

// Dropped runs queue for an entry that memory has let go of, unless a later change of the key is queued already.
// That of a stale hold is not later.
func (k *Keys) Dropped(key []byte, queue func()) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if h := k.held[string(key)]; h == nil || !h.staged || h.IsStale() {
		k.touch(string(key))
		queue()
	}
}

func (k *Keys) touch(key string) {
	for _, w := range k.watches {
		w.keys[key] = true
	}
}

// Watch lets a long pass over the entries tell which of them have changed since it began.
type Watch struct {
	owner    *Keys
	keys     map[string]bool
	segments map[int]bool
}

// Watch starts one. It takes memory for each key that changes, until Stop.
func (k *Keys) Watch() *Watch {
	w := &Watch{k, map[string]bool{}, map[int]bool{}}
	k.mu.Lock()
	defer k.mu.Unlock()
	for key, h := range k.held {
		w.keys[key] = h.staged
	}
	k.watches = append(k.watches, w)
	return w
}

// IfUntouched runs fn if a key has not changed, before it can, and reports whether it did.
func (w *Watch) IfUntouched(segment int, key []byte, fn func()) bool {
	w.owner.mu.Lock()
	defer w.owner.mu.Unlock()
	untouched := !w.keys[string(key)] && !w.segments[segment] && !w.segments[-1]
	if untouched {
		fn()
	}
	return untouched
}

// Stop ends the watch.
func (w *Watch) Stop() {
	w.owner.mu.Lock()
	defer w.owner.mu.Unlock()
	w.owner.watches = slices.DeleteFunc(w.owner.watches, func(other *Watch) bool { return other == w })
}
