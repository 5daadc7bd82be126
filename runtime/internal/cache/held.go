package cache

import (
	"context"
	"iter"
)

// Reader is a [Cache], or what [Cache.Held] returns.
type Reader interface {
	Get(ctx context.Context, key, dst []byte) (e Entry, found bool, err error)
	Size(ctx context.Context) (int, error)
	All(ctx context.Context) iter.Seq2[Entry, error]
}

// IsSpread reports whether the cache's entries are shared out among the nodes of a cluster.
func (c *Cache) IsSpread() bool { return c.spread != nil }

// Held returns the entries that this node holds, as primary or backup. Reading
// them asks no other node, and promises nothing of how current they are.
func (c *Cache) Held() Reader {
	if c.spread == nil {
		return c
	}
	return held{c}
}

type held struct{ cache *Cache }

// Get is not a use of the entry, which would make it outlive the other owners' copies.
func (h held) Get(ctx context.Context, key, dst []byte) (e Entry, found bool, err error) {
	if _, err = h.cache.begin(ctx); err != nil {
		return Entry{Value: dst}, false, err
	}
	if e, found = h.cache.data.Read(key, dst, false); !found && h.cache.HasStores() {
		e, found, err = h.cache.data.Load(ctx, key, false)
		e.Key, e.Value = nil, append(dst, e.Value...)
	}
	return e, found, err
}

func (h held) Size(ctx context.Context) (int, error) {
	if _, err := h.cache.begin(ctx); err != nil {
		return 0, err
	}
	return h.cache.data.CountAll(ctx)
}

func (h held) All(ctx context.Context) iter.Seq2[Entry, error] {
	return h.cache.whileRunning(ctx, h.cache.eachSegment(ctx, nil, h.cache.data.Entries))
}

// InMemory returns the key's entry if this node has it in memory. That is not a use of it.
func (c *Cache) InMemory(key []byte) (Entry, bool) { return c.data.Read(key, nil, false) }
