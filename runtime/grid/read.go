package grid

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
)

// Cache is a handle on one cache. It is safe for concurrent use, and stays valid
// while the cache's settings change. Each operation on one key is atomic.
type Cache[K, V any] struct {
	node    *node.Node
	cache   *cache.Cache
	name    string
	storage encoding.Types
	keys    Codec[K]
	values  Codec[V]
	manner
}

// Entry is a key with its value and metadata.
type Entry[K, V any] struct {
	Key   K
	Value V
	// Version changes with every write of the key.
	Version uint64
	// Expires is when the entry goes if it is not used again, or zero for never.
	Expires time.Time
}

// Name returns the cache's own name, also if it was found by an alias.
func (c *Cache[K, V]) Name() string { return c.name }

func (c *Cache[K, V]) get(ctx context.Context, key K, dst []byte) (cache.Entry, error) {
	k, err := encode(c.keys, "key", key)
	if err != nil {
		return cache.Entry{Value: dst}, err
	}
	var e cache.Entry
	var found bool
	if c.manner == (manner{}) {
		e, found, err = c.cache.Get(ctx, k, dst)
	} else { // with copies, since what goes through an interface must be on the heap
		e, found, err = c.operations().Get(ctx, bytes.Clone(k), nil)
		e.Value = append(dst, e.Value...)
	}
	if err == nil && !found {
		err = ErrNotFound
	}
	return e, err
}

// Get returns the key's value, or [ErrNotFound].
func (c *Cache[K, V]) Get(ctx context.Context, key K) (value V, err error) {
	stored, err := c.AppendValue(ctx, nil, key)
	if err != nil {
		return value, err
	}
	return decode(c.values, "value", stored)
}

// AppendValue is like Get, but appends the stored bytes to dst. With string
// keys and room in dst, it allocates nothing.
func (c *Cache[K, V]) AppendValue(ctx context.Context, dst []byte, key K) ([]byte, error) {
	if c.manner != (manner{}) {
		e, err := c.get(ctx, key, dst)
		return e.Value, err
	}
	k, err := encode(c.keys, "key", key)
	if err != nil {
		return dst, err
	}
	value, found, err := c.cache.Value(ctx, k, dst)
	if err == nil && !found {
		err = ErrNotFound
	}
	return value, err
}

// GetEntry is like Get, but gives the entry's metadata too.
func (c *Cache[K, V]) GetEntry(ctx context.Context, key K) (Entry[K, V], error) {
	e, err := c.get(ctx, key, nil)
	if err != nil {
		return Entry[K, V]{}, err
	}
	return c.entry(key, e)
}

func (c *Cache[K, V]) entry(key K, e cache.Entry) (Entry[K, V], error) {
	value, err := decode(c.values, "value", e.Value)
	entry := Entry[K, V]{Key: key, Value: value, Version: e.Version}
	if expires := cache.Expires(e); expires >= 0 {
		entry.Expires = time.UnixMilli(expires)
	}
	return entry, err
}

// GetAll returns the entries of those keys that have one, in the order of the keys.
func (c *Cache[K, V]) GetAll(ctx context.Context, keys ...K) ([]Entry[K, V], error) {
	entries := make([]Entry[K, V], 0, len(keys))
	for _, key := range keys {
		if e, err := c.GetEntry(ctx, key); err == nil {
			entries = append(entries, e)
		} else if !errors.Is(err, ErrNotFound) {
			return nil, err
		}
	}
	return entries, nil
}

// All yields the entries in no particular order, and ends after yielding an
// error. An entry that is there throughout comes exactly once. The loop may use the cache.
func (c *Cache[K, V]) All(ctx context.Context) iter.Seq2[Entry[K, V], error] {
	return func(yield func(Entry[K, V], error) bool) {
		for stored, err := range c.operations().All(ctx) {
			var e Entry[K, V]
			if err == nil {
				e.Key, err = decode(c.keys, "key", stored.Key)
			}
			if err == nil {
				e, err = c.entry(e.Key, stored)
			}
			if !yield(e, err) || err != nil {
				return
			}
		}
	}
}

// Size returns the number of entries.
func (c *Cache[K, V]) Size(ctx context.Context) (int, error) { return c.operations().Size(ctx) }

// Stats are a cache's figures. The counts are kept only if its statistics are on.
type Stats struct {
	Entries int
	// Bytes is the memory that the entries take, as max-size counts it.
	Bytes                    int64
	Hits, Misses, Stores     uint64
	RemoveHits, RemoveMisses uint64
	Evictions, Expirations   uint64
}

// Stats returns the cache's figures on this node.
func (c *Cache[K, V]) Stats() Stats {
	s := c.cache.Stats()
	return Stats{s.Entries, s.Bytes, s.Hits, s.Misses, s.Stores, s.RemoveHits, s.RemoveMisses, s.Evictions, s.Expirations}
}
