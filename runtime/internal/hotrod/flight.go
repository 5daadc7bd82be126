package hotrod

import (
	"hash/maphash"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// The most that a connection may have set aside. It is not read meanwhile. One request always fits.
const (
	maxInFlight      = 1024
	maxInFlightBytes = 64 << 20
	// itemCost is about what an item of a list takes besides its bytes.
	itemCost = 128
)

// flight has the calls that a connection has set aside, and keeps them in order where that can be seen.
type flight struct {
	aboard sync.WaitGroup
	count  atomic.Int32
	bytes  atomic.Int64
	landed signal.Signal

	mu   sync.Mutex
	seed maphash.Seed
	last map[lane]*ticket
}

// lane is a key or a handle of a cache, by its hash, or with none the whole cache. Two that collide only wait for each other.
type lane struct {
	cache string
	hash  uint64
}

// ticket is a call's place.
type ticket struct {
	lanes   []lane
	after   []*ticket
	bytes   int64
	done    chan struct{}
	release func()
}

func (f *flight) laneOf(c *call, key []byte) lane {
	return lane{c.target.name, maphash.Bytes(f.seed, key) | 1}
}

// holdsUp reports whether a call on one key must wait for an earlier one.
func (f *flight) holdsUp(c *call, scope scope) bool {
	if scope != onKey || f.count.Load() == 0 {
		return false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last[f.laneOf(c, c.key)] != nil || f.last[lane{cache: c.target.name}] != nil
}

// board gives a call its place. If it must wait for room, it first calls flush.
func (f *flight) board(c *call, scope scope, flush func()) *ticket {
	t := &ticket{bytes: int64(c.footprint() + itemCost*(len(c.Keys)+len(c.Pairs)+len(c.Transaction.Writes))), done: make(chan struct{})}
	hasRoom := func() bool {
		n := f.count.Load()
		return n == 0 || n < maxInFlight && f.bytes.Load()+t.bytes <= maxInFlightBytes
	}
	if !hasRoom() {
		flush()
		_ = f.landed.Until(c.ctx, hasRoom) // if that ends, so does the call
	}
	f.aboard.Add(1)
	f.count.Add(1)
	f.bytes.Add(t.bytes)
	t.release = sync.OnceFunc(func() { f.vacate(t) })
	if scope != onServer && scope != onLocks {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.queue(t, c, scope)
	}
	return t
}

// queue needs mu.
func (f *flight) queue(t *ticket, c *call, scope scope) {
	follow := func(earlier *ticket) {
		if earlier != nil && earlier != t && (len(t.after) == 0 || t.after[len(t.after)-1] != earlier) {
			t.after = append(t.after, earlier)
		}
	}
	join := func(l lane) {
		follow(f.last[l])
		t.lanes, f.last[l] = append(t.lanes, l), t
	}
	if scope == onCounter {
		join(lane{hash: maphash.String(f.seed, c.Name)}) // no cache has the name ""
		return
	}
	whole := lane{cache: c.target.name}
	switch follow(f.last[whole]); scope {
	case onCache, onEntries:
		for l, earlier := range f.last {
			if l.cache == whole.cache {
				follow(earlier)
			}
		}
		if scope == onEntries {
			join(whole)
		}
	case onHandle:
		join(f.laneOf(c, c.Handle))
	case onKeys:
		for _, key := range c.Keys {
			join(f.laneOf(c, key))
		}
		for _, p := range c.Pairs {
			join(f.laneOf(c, p.Key))
		}
	default:
		join(f.laneOf(c, c.key))
	}
}

// await returns once the calls that this one follows have taken effect.
func (t *ticket) await() {
	for _, earlier := range t.after {
		<-earlier.done
	}
	t.after = nil
}

// vacate lets the calls that follow one go on.
func (f *flight) vacate(t *ticket) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, l := range t.lanes {
		if f.last[l] == t {
			delete(f.last, l)
		}
	}
	close(t.done)
}

// land makes room, once a call has been answered.
func (f *flight) land(t *ticket) {
	t.release()
	f.bytes.Add(-t.bytes)
	f.count.Add(-1)
	f.landed.Notify()
	f.aboard.Done()
}
