// Package container holds the entries of one cache in memory.
//
// Keys and values are bytes, packed into pages that the collector need not
// scan, in its heap or outside it. A key belongs to one hash table, a table to one segment and one shard,
// and a shard's lock guards all that its tables hold. A bounded container adds
// one eviction policy for all shards, whose lock is taken after a shard's.
// No caller holds two shard locks. A shard that is only read needs none: see seats.go.
package container

import (
	"errors"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
)

// The largest key and value, in bytes.
const (
	MaxKeySize   = 65535
	MaxValueSize = 1 << 30
)

var (
	// ErrTooLarge refuses an entry that is over a size limit, or larger than
	// Bounds.MaxBytes by itself. The key keeps its old value.
	ErrTooLarge = errors.New("entry too large")
	// ErrFull refuses an entry that its shard has no address left for. The key
	// keeps its old value.
	ErrFull = errors.New("the cache is full")
)

// Config describes a container. Its functions may run under the container's
// locks, so they must not call back into it.
type Config struct {
	// Segments is the number of segments, at least 1.
	Segments int
	// Segment maps a key to [0, Segments). If nil, keys are spread by a hash
	// private to the container.
	Segment func(key []byte) int
	// Now returns Unix milliseconds; if nil, the system clock does. It is not
	// called for entries that cannot expire.
	Now    func() int64
	Bounds Bounds
	// OffHeap, if set, is where everything that grows with the entries is kept. It must serve no other container.
	OffHeap *offheap.Allocator
	// OnDrop, if set, is told of each entry that is evicted or expires. It runs
	// under the key's lock, and e's slices are valid only during the call.
	OnDrop func(e Entry, cause Cause)
}

// Bounds limits a whole container. A field that is not positive sets no limit.
type Bounds struct{ MaxCount, MaxBytes int64 }

// Meta is what an entry carries besides its key and value. Its zero value does
// not mean immortal: that takes a negative Lifespan and MaxIdle.
type Meta struct {
	// Version is chosen by the caller.
	Version uint64
	// Lifespan and MaxIdle are milliseconds. Negative means none, and reads
	// back as -1; zero expires in the next millisecond.
	Lifespan, MaxIdle int64
	// Created and LastUsed are Unix milliseconds, and read back as -1 if not
	// kept. Created is kept if it is positive or the entry can expire, LastUsed
	// if there is a MaxIdle. Where one is needed, zero or less means now.
	Created, LastUsed int64
	// Flags are memcached client flags. Zero takes no space.
	Flags uint32
}

// Entry is a key with its value and metadata.
type Entry struct {
	Key, Value []byte
	Meta
}

// Cause says why the container dropped an entry.
type Cause uint8

// The causes passed to Config.OnDrop.
const (
	Evicted Cause = iota + 1
	Expired
)

// Counters are totals since New.
type Counters struct{ Evictions, Expirations uint64 }

const (
	shardBits  = 5
	shardCount = 1 << shardBits
	// minTables keeps each table, and so the pause to grow it, small however
	// few segments there are.
	minTables = 256
)

// shardSet has bit i set for shard i.
type shardSet = uint32

// Container is the entry store of one cache. It is safe for concurrent use and
// runs no goroutines, so it needs closing only if it is off the heap.
type Container struct {
	hasher    hasher
	segmentOf func(key []byte) int
	segments  int
	fan       int // tables per segment
	now       func() int64
	onDrop    func(Entry, Cause)
	memory    *offheap.Allocator // nil for the Go heap

	seats       []seat // made before the first shard opens
	seatsOnce   sync.Once
	readsToOpen uint32

	shards   [shardCount]atomic.Pointer[shard] // each made by its first write
	expiring atomic.Uint32                     // the shardSet that has timers
	maxBytes atomic.Int64
	bounded  atomic.Pointer[policy] // set while a policy knows every entry

	boundsMu sync.Mutex // serialises SetBounds
	createMu sync.Mutex // guards making a shard, and policy
	policy   *policy    // what a new shard joins
}

// New returns an empty container.
func New(cfg Config) *Container {
	segments := max(cfg.Segments, 1)
	c := &Container{
		hasher:   newHasher(),
		segments: segments,
		fan:      (minTables + segments - 1) / segments,
		now:      cfg.Now,
		onDrop:   cfg.OnDrop,
		memory:   cfg.OffHeap,

		readsToOpen: uint32(minReadsToOpen + readsPerSeat*seatCount()),
	}
	if segments > 1 {
		c.segmentOf = cfg.Segment
	}
	if c.now == nil {
		c.now = func() int64 { return time.Now().UnixMilli() }
	}
	c.SetBounds(cfg.Bounds)
	return c
}

// Close removes every entry and the bounds, and leaves nothing outside the Go heap.
// The container still works, in that heap, so operations under way need not be waited for.
func (c *Container) Close() {
	c.memory.Close()
	c.Clear()
	c.SetBounds(Bounds{})
}

// IsOffHeap reports whether Config.OffHeap was set.
func (c *Container) IsOffHeap() bool { return c.memory != nil }

// OffHeapBytes returns the memory that the container holds outside the Go heap.
func (c *Container) OffHeapBytes() int64 { return c.memory.Bytes() }

// Segments returns the number of segments.
func (c *Container) Segments() int { return c.segments }

// Len returns the number of live entries. It reaps first, so as not to count
// expired ones.
func (c *Container) Len() int {
	c.Reap()
	return int(c.usage().count)
}

// HasMortals reports whether any entry can expire.
func (c *Container) HasMortals() bool { return c.expiring.Load() != 0 }

// Bytes returns the memory that the entries take, as Bounds.MaxBytes counts it.
// An expired entry counts until it is dropped.
func (c *Container) Bytes() int64 { return c.usage().bytes }

// Counters returns how many entries were evicted, by a bound or by Evict, and
// how many expired.
func (c *Container) Counters() Counters {
	var total Counters
	for s := range c.lockedShards() {
		total.Evictions += s.counters.Evictions
		total.Expirations += s.counters.Expirations
	}
	return total
}

// usage prefers the policy's figure: it is one snapshot, so unlike a sum over
// moving shards it never appears to break the bound.
func (c *Container) usage() usage {
	if p := c.bounded.Load(); p != nil {
		return p.usage()
	}
	var total usage
	for s := range c.lockedShards() {
		total.count += s.used.count
		total.bytes += s.used.bytes
	}
	return total
}

// lockedShards yields each existing shard while holding its lock.
func (c *Container) lockedShards() iter.Seq[*shard] {
	return func(yield func(*shard) bool) {
		more := true
		for i := 0; more && i < shardCount; i++ {
			if s := c.shards[i].Load(); s != nil {
				s.locked(func() { more = yield(s) })
			}
		}
	}
}

// shardFor returns the shard of a place, making it if need be.
func (c *Container) shardFor(at place) *shard {
	if s := c.shards[at.shard()].Load(); s != nil {
		return s
	}
	c.createMu.Lock()
	defer c.createMu.Unlock()
	s := c.shards[at.shard()].Load()
	if s == nil {
		s = newShard(c, at.shard())
		c.shards[at.shard()].Store(s)
	}
	return s
}
