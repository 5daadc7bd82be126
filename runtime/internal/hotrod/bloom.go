package hotrod

import (
	"bytes"
	"sync"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/keyhash"
)

// bloom is a filter of the keys that a client's near cache may hold, so that it is not told of the others.
type bloom struct {
	size int64 // in bits

	mu   sync.Mutex
	sent wire.Bits // by the client
	// added has the bits of the keys that it has read since, by word. So the size that it declared is not allocated.
	added map[int]uint64
	// off lets every key through.
	off bool
}

// bits are those that the Java client sets for a key.
func (b *bloom) bits(key []byte) (bits [3]int) {
	for i, seed := range [...]uint64{239, 1847, 2719} {
		hash := int64(keyhash.Seeded(key, seed))
		bits[i] = int(max(hash, -hash) % b.size)
	}
	return bits
}

func (b *bloom) add(key []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, bit := range b.bits(key) {
		b.added[bit/64] |= 1 << (bit % 64)
	}
}

func (b *bloom) mayHave(key []byte) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, bit := range b.bits(key) {
		if b.added[bit/64]&(1<<(bit%64)) == 0 && !b.sent.Has(bit) {
			return b.off
		}
	}
	return true
}

// blooms has a connection's filters, by the name of their cache.
type blooms struct {
	mu      sync.RWMutex
	byCache map[string]*bloom
}

func (bs *blooms) of(cache string) *bloom {
	bs.mu.RLock()
	defer bs.mu.RUnlock()
	return bs.byCache[cache]
}

// open returns a new filter, or nil if the cache has one already. Then neither filters, since an update does not say which it is for.
func (bs *blooms) open(cache string, size int) *bloom {
	bs.mu.Lock()
	defer bs.mu.Unlock()
	if bs.byCache == nil {
		bs.byCache = map[string]*bloom{}
	}
	if earlier := bs.byCache[cache]; earlier != nil {
		earlier.mu.Lock()
		defer earlier.mu.Unlock()
		earlier.off = true
		return nil
	}
	bs.byCache[cache] = &bloom{size: int64(size), added: map[int]uint64{}}
	return bs.byCache[cache]
}

func (bs *blooms) close(cache string) {
	bs.mu.Lock()
	defer bs.mu.Unlock()
	delete(bs.byCache, cache)
}

func (c *call) updateBloomFilter() error {
	b := c.blooms.of(c.target.name)
	if b == nil {
		c.reply.Status = wire.NotExecuted
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.sent, b.added = bytes.Clone(c.Value), map[int]uint64{}
	return nil
}
