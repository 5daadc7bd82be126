package client

import (
	"context"
	"strconv"
	"time"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// Cache is a handle on one of the servers' caches. It is safe for concurrent use.
//
// If a connection fails, reads, Put, PutAll, Remove and Clear are made again on another
// server, and so may apply twice. Conditional writes end in [ErrUncertain] instead.
type Cache struct {
	router *router
	header wire.Header
}

// Cache returns the cache with a name or alias, or for "" the default cache. Nothing is sent yet.
// Keys and values are the bytes that it stores.
func (c *Client) Cache(name string) *Cache { return &Cache{c.router(name), wire.Header{Cache: name}} }

// As returns a view of the cache in other media types, such as application/json. The server converts.
func (c *Cache) As(keyType, valueType string) *Cache {
	view := *c
	view.header.KeyType, view.header.ValueType = keyType, valueType
	return &view
}

// Entry is a key with its value and metadata.
type Entry struct {
	Key, Value []byte
	// Version changes with every write of the key.
	Version uint64
	// Lifespan and MaxIdle are in whole seconds, or [Never]. Created and LastUsed, by the server's clock, are set only with them.
	Lifespan, MaxIdle time.Duration
	Created, LastUsed time.Time
}

func entryOf(key, value []byte, m wire.Meta) Entry {
	e := Entry{Key: key, Value: value, Version: m.Version, Lifespan: Never, MaxIdle: Never}
	if m.Lifespan >= 0 {
		e.Lifespan, e.Created = time.Duration(m.Lifespan)*time.Millisecond, time.UnixMilli(m.Created)
	}
	if m.MaxIdle >= 0 {
		e.MaxIdle, e.LastUsed = time.Duration(m.MaxIdle)*time.Millisecond, time.UnixMilli(m.LastUsed)
	}
	return e
}

// Expiry is that of an entry. Zero leaves either time to the cache.
type Expiry struct{ Lifespan, MaxIdle time.Duration }

// Never is the lifespan or max-idle of an entry that does not expire.
const Never time.Duration = -1

// wire rounds up, so that a short time does not become the default.
func (e Expiry) wire() wire.Expiry {
	millis := func(d time.Duration) int64 {
		if d <= 0 {
			return int64(max(d, -1))
		}
		return int64((d-1)/time.Millisecond) + 1
	}
	return wire.Expiry{Lifespan: millis(e.Lifespan), MaxIdle: millis(e.MaxIdle)}
}

func (c *Cache) request(op wire.Op, q wire.Request) *wire.Request {
	q.Header, q.Op = c.header, op
	return &q
}

// applied makes a request about one key, and reports whether it found or changed an entry.
func (c *Cache) applied(ctx context.Context, op wire.Op, q wire.Request) (bool, error) {
	repeatable := op == wire.Put || op == wire.Remove || op == wire.ContainsKey
	p, err := c.router.do(ctx, c.request(op, q), q.Key, repeatable)
	return err == nil && p.Status == wire.OK, err
}

// Get returns the key's value, or [ErrNotFound].
func (c *Cache) Get(ctx context.Context, key []byte) ([]byte, error) {
	e, err := c.read(ctx, wire.Get, key)
	return e.Value, err
}

// GetEntry is like Get, but gives the entry's metadata too.
func (c *Cache) GetEntry(ctx context.Context, key []byte) (Entry, error) {
	return c.read(ctx, wire.GetWithMetadata, key)
}

func (c *Cache) read(ctx context.Context, op wire.Op, key []byte) (Entry, error) {
	p, err := c.router.do(ctx, c.request(op, wire.Request{Key: key}), key, true)
	if err != nil {
		return Entry{}, err
	} else if p.Status != wire.OK {
		return Entry{}, ErrNotFound
	}
	return entryOf(key, p.Value, p.Meta), nil
}

// Contains reports whether the key has an entry.
func (c *Cache) Contains(ctx context.Context, key []byte) (bool, error) {
	return c.applied(ctx, wire.ContainsKey, wire.Request{Key: key})
}

// Put stores a value.
func (c *Cache) Put(ctx context.Context, key, value []byte, expiry Expiry) error {
	_, err := c.applied(ctx, wire.Put, wire.Request{Key: key, Value: value, Expiry: expiry.wire()})
	return err
}

// PutIfAbsent stores a value if the key has none, and reports whether it did.
func (c *Cache) PutIfAbsent(ctx context.Context, key, value []byte, expiry Expiry) (bool, error) {
	return c.applied(ctx, wire.PutIfAbsent, wire.Request{Key: key, Value: value, Expiry: expiry.wire()})
}

// Replace stores a value if the key has one, and reports whether it did.
func (c *Cache) Replace(ctx context.Context, key, value []byte, expiry Expiry) (bool, error) {
	return c.applied(ctx, wire.Replace, wire.Request{Key: key, Value: value, Expiry: expiry.wire()})
}

// ReplaceIfVersion stores a value if the key's entry has that version, and reports whether it did.
func (c *Cache) ReplaceIfVersion(ctx context.Context, key, value []byte, version uint64, expiry Expiry) (bool, error) {
	return c.applied(ctx, wire.ReplaceIfUnmodified, wire.Request{Key: key, Value: value, EntryVersion: version, Expiry: expiry.wire()})
}

// Remove deletes the key's entry, and reports whether there was one.
func (c *Cache) Remove(ctx context.Context, key []byte) (bool, error) {
	return c.applied(ctx, wire.Remove, wire.Request{Key: key})
}

// RemoveIfVersion deletes the key's entry if it has that version, and reports whether it did.
func (c *Cache) RemoveIfVersion(ctx context.Context, key []byte, version uint64) (bool, error) {
	return c.applied(ctx, wire.RemoveIfUnmodified, wire.Request{Key: key, EntryVersion: version})
}

func (c *Cache) whole(ctx context.Context, op wire.Op) (*wire.Response, error) {
	return c.router.do(ctx, c.request(op, wire.Request{}), nil, true)
}

// Ping returns nil if the cache can be used, and learns where its keys are.
func (c *Cache) Ping(ctx context.Context) error {
	_, err := c.whole(ctx, wire.Stats) // a server answers its ping even for a cache that it lacks
	return err
}

// Clear removes every entry.
func (c *Cache) Clear(ctx context.Context) error {
	_, err := c.whole(ctx, wire.Clear)
	return err
}

// Size returns the number of entries.
func (c *Cache) Size(ctx context.Context) (int, error) {
	p, err := c.whole(ctx, wire.Size)
	if err != nil {
		return 0, err
	}
	return int(p.Size), nil
}

// Stats returns one server's figures, by the protocol's names for them.
func (c *Cache) Stats(ctx context.Context) (map[string]int64, error) {
	p, err := c.whole(ctx, wire.Stats)
	if err != nil {
		return nil, err
	}
	stats := map[string]int64{}
	for _, pair := range p.Pairs {
		if n, err := strconv.ParseInt(string(pair.Value), 10, 64); err == nil {
			stats[string(pair.Key)] = n
		}
	}
	return stats, nil
}
