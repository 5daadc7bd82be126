package cache

import (
	"errors"

	"github.com/gridform/gridform/runtime/internal/events"
)

// ErrWouldWait says that a request needs another node, a store or a listener. Nothing was done.
var ErrWouldWait = errors.New("the request would have to wait")

// TryGet is [Cache.Get], but fails with [ErrWouldWait] rather than wait.
func (c *Cache) TryGet(key, dst []byte) (e Entry, found bool, err error) {
	s := c.settings.Load()
	if s == nil {
		return Entry{Value: dst}, false, ErrStopped
	}
	var ok bool
	start := c.stats.reads.start(s)
	if c.spread == nil {
		e, found = c.data.Read(key, dst, true)
		ok = found || !c.HasStores()
	} else {
		e, found, ok = c.spread.TryGet(key, dst)
	}
	if !ok {
		return Entry{Value: dst}, false, ErrWouldWait
	}
	c.stats.reads.finish(s, start, found)
	return e, found, nil
}

// WritesAtOnce reports whether a write of the key would wait for nothing, as things stand.
func (c *Cache) WritesAtOnce(key []byte) bool {
	wanted, _ := c.data.Events.Wants(events.Everyone)
	return !wanted.Sync && c.data.Ledger == nil && !c.HasStores() && c.invalidator == nil && (c.spread == nil || c.spread.WritesAtOnce(key))
}

// Routing returns a value that compares unequal once [Cache.Owners] may have changed.
// It is nil if the cache has nothing to do with other nodes.
func (c *Cache) Routing() any {
	switch {
	case c.spread != nil:
		return c.spread.Routing()
	case c.invalidator != nil:
		return c.invalidator
	}
	return nil
}
