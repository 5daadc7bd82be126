package grid

import (
	"context"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// Flag changes how operations are done. See [Cache.With].
type Flag uint16

// The flags.
const (
	// LocalOnly reads and writes only this node's copy, and invalidates no other's. The owners
	// then differ until the key is written again. A write on a node that is no owner gives [ErrNotOwner].
	LocalOnly = Flag(cache.LocalOnly)
	// SkipStore changes only memory. The stores' older entry is back once the key is evicted.
	SkipStore = Flag(cache.SkipStore)
	// SkipLoad takes a key that memory lacks for absent, in reads, conditions, Size and All.
	SkipLoad = Flag(cache.SkipLoad)
	// IgnoreReturnValue lets Put and Remove go without reading the key first. What Remove reports then means nothing.
	IgnoreReturnValue = Flag(cache.IgnoreReturnValue)
	// ZeroLockTimeout gives [ErrLocked] at once if a transaction holds the key.
	ZeroLockTimeout = Flag(cache.ZeroLockTimeout)
	// FailSilently turns [ErrLocked], [ErrTimeout], [ErrUnavailable], [ErrStore] and [ErrFull] into
	// a miss, or a write that was not applied. They then do not roll a transaction back.
	FailSilently = Flag(cache.FailSilently)
	// ForceSync waits for the other nodes in an ASYNC cache. It wins over ForceAsync.
	ForceSync = Flag(cache.ForceSync)
	// ForceAsync waits only for the primary in a SYNC cache, so a crash can lose the write.
	ForceAsync = Flag(cache.ForceAsync)
	// ForceWriteLock makes a transaction's read lock the key. In an optimistic cache, the commit checks it instead.
	ForceWriteLock = Flag(cache.ForceWriteLock)
)

// operations are those that flags and transactions change.
type operations interface {
	cache.Reader
	Write(ctx context.Context, key []byte, w cache.Write) (cache.Result, error)
	Compute(ctx context.Context, key []byte, fn func(cache.Entry, bool) (cache.Write, bool)) (cache.Result, error)
	Clear(ctx context.Context) error
}

// manner is how a handle uses its cache. The zero value is plainly.
type manner struct {
	flags cache.Flags
	tx    *Tx
}

// With returns a handle whose operations have some flags, besides those of c.
func (c *Cache[K, V]) With(flags ...Flag) *Cache[K, V] {
	flagged := *c
	for _, f := range flags {
		flagged.flags |= cache.Flags(f)
	}
	return &flagged
}

func (c *Cache[K, V]) operations() operations {
	switch {
	case c.tx != nil:
		return c.tx.tx.On(c.cache, c.flags)
	case c.flags != 0:
		return c.cache.With(c.flags)
	}
	return c.cache
}
