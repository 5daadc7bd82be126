// Package persistence is the contract between a cache and a store that keeps its
// entries beyond memory. Package storetest checks that a store keeps to it.
//
// A store only keeps what it is given. Write-behind, passivation, retrying, expiry
// and which node writes are the runtime's work, and are the same for every store.
package persistence

import (
	"context"
	"errors"
	"iter"
	"log/slog"
	"time"

	"github.com/gridform/gridform/schema"
)

// ErrRejected marks a failure that is due to an entry, such as a value too long
// for its column. Any other error means that the store is unavailable for now.
var ErrRejected = errors.New("the store cannot keep the entry")

// Entry is a key with its value and metadata.
type Entry struct {
	Key, Value []byte
	// Segment is the key's, by [Config.SegmentOf].
	Segment int
	Version uint64
	// Lifespan and MaxIdle are milliseconds, and -1 for never.
	Lifespan, MaxIdle int64
	// Created and LastUsed are Unix milliseconds, and -1 if they were not kept.
	Created, LastUsed int64
	// Flags are a memcached client's.
	Flags uint32
}

// Expires returns the last moment at which the entry is live, in Unix milliseconds, or -1 for never.
func (e *Entry) Expires() int64 {
	const never = 1 << 62
	at := int64(never)
	if e.Lifespan >= 0 {
		at = e.Created + min(e.Lifespan, never)
	}
	if e.MaxIdle >= 0 {
		at = min(at, e.LastUsed+min(e.MaxIdle, never))
	}
	if at >= never {
		return -1
	}
	return at
}

// HasExpired reports whether the entry is no longer live at a moment.
func (e *Entry) HasExpired(now time.Time) bool {
	at := e.Expires()
	return at >= 0 && at < now.UnixMilli()
}

// Change stores an entry or, with Remove, removes the one of its Key and Segment.
type Change struct {
	Entry
	Remove bool
}

// Store keeps the entries of one cache. It must be safe for concurrent use. It must
// not keep or change the bytes that it is given, and the caller owns those that it returns.
//
// Where a method takes segments, they are sorted, and nil stands for all.
type Store interface {
	// Load returns a key's entry, which may have expired.
	Load(ctx context.Context, segment int, key []byte) (e Entry, found bool, err error)
	// Write applies changes of distinct keys, and returns once they would survive the
	// process. After an error, any of them may have been applied.
	Write(ctx context.Context, changes []Change) error
	// Scan yields entries, which may have expired, and ends after yielding an error. One that
	// is there throughout comes exactly once. The loop may use the store, and may take long.
	Scan(ctx context.Context, segments []int) iter.Seq2[Entry, error]
	// Clear removes the entries of segments.
	Clear(ctx context.Context, segments []int) error
	// Close comes after every other call has returned.
	Close() error
}

// Counter is a store that can count faster than by a scan.
type Counter interface {
	// Count returns the number of entries that have not expired by now.
	Count(ctx context.Context, segments []int, now time.Time) (int, error)
}

// Expirer is a store that can find its expired entries faster than by a scan.
type Expirer interface {
	// Expired is like Scan, for the entries that have expired by now. It removes nothing.
	Expired(ctx context.Context, now time.Time) iter.Seq2[Entry, error]
}

// Pinger is a store that can become unavailable while it is not used.
type Pinger interface {
	// Ping returns nil if the store is available.
	Ping(ctx context.Context) error
}

// Transactor is a store that can apply changes all or none.
type Transactor interface {
	// WriteAll is like Write, but applies every change or none. It calls confirm when it has made
	// the changes and holds their keys against other writers, and undoes them and returns confirm's error if that fails.
	WriteAll(ctx context.Context, changes []Change, confirm func() error) error
}

// Bare is a store that keeps only keys and values, such as an application's own table.
// Its entries come with Version 0 and every time -1, and are given the cache's expiry
// when they are loaded. Expiring in memory does not remove them from it.
type Bare interface {
	KeepsNoMetadata()
}

// Config is what a store is made from.
type Config struct {
	// Cache is the cache's name, which may have any character.
	Cache string
	// Element is the store's own, with its placeholders resolved. It must not be changed.
	Element *schema.Node
	// Segments is how many the cache has, and SegmentOf gives a key's.
	Segments  int
	SegmentOf func(key []byte) int
	// KeyType and ValueType are the cache's media types. Either may be "".
	KeyType, ValueType string
	// Dir is the node's persistent location. A store keeps no file outside it.
	Dir string
	Now func() time.Time
	Log *slog.Logger
}

// Property returns the value of one of the store's <property> elements, or "".
func (c Config) Property(name string) string {
	for p := range c.Element.All("property") {
		if p.Text("name") == name {
			return p.Text(schema.TextAttr)
		}
	}
	return ""
}

// Factory makes a store. Its error says that the configuration cannot work, and fails the
// cache. It must not wait for the network: a store connects when it is first used.
type Factory func(Config) (Store, error)
