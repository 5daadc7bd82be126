// Package local is one node's share of one cache: the entries that it holds, and
// what a write does to them. It knows nothing of other nodes.
package local

import (
	"cmp"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/container/offheap"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/memory"
)

// Entry is a key with its value and metadata.
type Entry = container.Entry

// Condition is what must hold of a key for a write to apply.
type Condition uint8

// The conditions.
const (
	Always Condition = iota
	IfAbsent
	IfPresent
	IfVersion // the entry has Write.Version
)

// Write is a put or a removal of one key. It is plain data, so that it can be
// sent to the node that owns the key.
type Write struct {
	Value  []byte
	Remove bool
	If     Condition
	// Version is the one that IfVersion asks for.
	Version uint64
	// Lifespan and MaxIdle are milliseconds, and negative for never. Until a
	// cache has filled in its defaults, zero stands for them.
	Lifespan, MaxIdle int64
	// Flags are a memcached client's.
	Flags uint32
	// Created and LastUsed, if not zero, take the place of the time of the write, as when a backup is restored.
	Created, LastUsed int64
	// Stamp keeps the time of the write even if the entry cannot expire.
	Stamp bool
	// Previous asks for the entry that the key had.
	Previous bool
	// External marks a value that was read from elsewhere, and so invalidates no other node's.
	External bool
	// Sync waits for the other nodes even in an ASYNC cache.
	Sync bool
	// FromListener waits for no listener.
	FromListener bool
	// Quiet tells no listener, but for the local ones of a backup.
	Quiet bool
	// SkipStore changes only memory, and SkipLoad takes a key that memory lacks for absent.
	SkipStore, SkipLoad bool
	// Async waits for no other node even in a SYNC cache.
	Async bool

	// What follows is not sent to another node.

	// Tx is the transaction whose commit this is.
	Tx ledger.ID
	// NoWait fails at once if the key is locked.
	NoWait bool
	// Outside is taken by a cache that has no auto-commit too.
	Outside bool
}

// Result is the outcome of a Write.
type Result struct {
	// Applied is false if the condition did not hold, or there was nothing to remove.
	Applied bool
	// Existed is set if the key had an entry.
	Existed bool
	// Unstored is set if the stores were left as they were.
	Unstored bool
	// Version is that of the entry that was stored.
	Version uint64
	// Previous is that entry's metadata and, if it was asked for or there are listeners, its value.
	Previous Entry
}

// Applies reports whether the write would change a key that has, or lacks, an entry.
func (w *Write) Applies(old Entry, found bool) bool {
	switch w.If {
	case IfAbsent:
		return !found && !w.Remove
	case IfPresent:
		return found
	case IfVersion:
		return found && old.Version == w.Version
	default:
		return found || !w.Remove
	}
}

// Store is safe for concurrent use.
type Store struct {
	*container.Container
	Now func() time.Time
	// SegmentOf returns a key's segment.
	SegmentOf func(key []byte) int
	// Events has the cache's listeners. The store tells them only of expiry and eviction.
	Events events.Hub
	// Leads reports whether this node speaks for a segment. If it is nil, it does for all. It must take no lock.
	Leads func(segment int) bool
	// Guard is the node's, or nil. OthersFull, if set, fails if another node that holds the key is short of memory. It must take no lock.
	Guard      *memory.Guard
	OthersFull func(key []byte) error
	// Ledger is nil unless the cache has transactions, and Log is needed only then.
	Ledger *ledger.Book
	Log    *slog.Logger

	limit   limit
	backing atomic.Pointer[Backing] // nil for a cache with no store
	keys    backing.Keys

	// Passivations counts the entries that eviction has moved to the stores.
	Passivations atomic.Uint64
}

// New returns an empty store. segmentOf may be nil if there is one segment.
func New(segments int, segmentOf func([]byte) int, now func() time.Time, offHeap bool) *Store {
	s := &Store{Now: now, SegmentOf: segmentOf}
	cfg := container.Config{Segments: segments, Segment: segmentOf, Now: func() int64 { return now().UnixMilli() }, OnDrop: s.dropped}
	if offHeap {
		cfg.OffHeap = &offheap.Allocator{}
	}
	s.Container = container.New(cfg)
	if segmentOf == nil {
		s.SegmentOf = func([]byte) int { return 0 }
	}
	return s
}

// metaOf sets the times here, so that every owner has the same.
func (s *Store) metaOf(w *Write) container.Meta {
	meta := container.Meta{Lifespan: w.Lifespan, MaxIdle: w.MaxIdle, Flags: w.Flags}
	if w.Stamp || w.Lifespan >= 0 || w.MaxIdle >= 0 || w.Created != 0 {
		meta.Created = cmp.Or(w.Created, s.Now().UnixMilli())
		meta.LastUsed = cmp.Or(w.LastUsed, meta.Created)
	}
	return meta
}

// judge returns what a write does to a key, but for its version.
func (s *Store) judge(w *Write, old Entry, found bool) (r Result) {
	if r.Existed, r.Previous.Meta = found, old.Meta; found && (w.Previous || s.Events.Has(events.Everyone)) {
		r.Previous.Value = append([]byte{}, old.Value...)
	}
	r.Applied = w.Applies(old, found)
	return r
}

// admit is asked while no other write of the key can be made.
func (s *Store) admit(key []byte, w *Write) error {
	if s.Ledger == nil {
		return nil
	}
	return s.Ledger.Admit(s.SegmentOf(key), key, w.Tx)
}

// Apply does a write atomically in a cache with no store, and returns the metadata that it stored.
// nextVersion is called under the key's lock, so that a key's versions only rise.
func (s *Store) Apply(key []byte, w *Write, nextVersion func() uint64) (r Result, meta container.Meta, err error) {
	meta = s.metaOf(w)
	var refused error
	full := s.afford(key, w)
	if s.Ledger != nil {
		unclaim, err := s.claimFor(key, w)
		if err != nil {
			return r, meta, err
		}
		defer unclaim()
	}
	err = s.Update(key, func(old Entry, found bool) ([]byte, container.Meta, container.Op) {
		if refused = s.admit(key, w); refused != nil {
			return nil, meta, container.Keep
		}
		if r = s.judge(w, old, found); !r.Applied {
			return nil, meta, container.Keep
		}
		if refused = s.spend(key, w, &meta, &old, found, full); refused != nil {
			return nil, meta, container.Keep
		}
		if r.Version = nextVersion(); w.Remove {
			return nil, meta, container.Delete
		}
		meta.Version = r.Version
		return w.Value, meta, container.Store
	})
	if err := cmp.Or(err, refused); err != nil {
		return Result{}, meta, err
	}
	if b := s.Backing(); b != nil && r.Applied && !w.SkipStore { // a store was added meanwhile, and may have been filled already
		s.mirror(b, Entry{Key: key, Value: w.Value, Meta: meta}, w.Remove, true)
	}
	return r, meta, nil
}

// Copy stores another owner's entry as it is. If it does not fit in memory, the key's older value must not stay.
func (s *Store) Copy(e Entry) {
	fits := s.keep(&e) == nil
	if !fits {
		s.Remove(e.Key)
	}
	if b := s.Backing(); b != nil {
		s.mirror(b, e, !fits && b.Passivation, false)
	}
}

// CopyUnstored is Copy or Drop for memory alone.
func (s *Store) CopyUnstored(e Entry, remove bool) {
	s.Backing().skipped()
	if s.keys.Change(e.Key, func() {}); remove || s.keep(&e) != nil {
		s.Remove(e.Key)
	}
}

// Drop removes a key from what this node holds.
func (s *Store) Drop(key []byte) {
	b := s.Backing()
	if b != nil {
		s.keys.Change(key, func() {}) // so that what is being loaded does not follow the removal into memory
	}
	if s.Remove(key); b != nil {
		s.mirror(b, Entry{Key: key}, true, false)
	}
}

// DropSegment is like Drop, for every key of a segment.
func (s *Store) DropSegment(segment int) {
	b := s.Backing()
	if b == nil {
		s.ClearSegment(segment)
		return
	}
	s.keys.Empty(segment, func() { s.ClearSegment(segment) }, func() {
		for _, q := range b.Queues {
			if !q.Shared {
				q.Clear(segment)
			}
		}
	})
}

// Expires returns when an entry will expire if it is not used again, in Unix milliseconds, or -1.
func Expires(e Entry) int64 {
	return (&persistence.Entry{Lifespan: e.Lifespan, MaxIdle: e.MaxIdle, Created: e.Created, LastUsed: e.LastUsed}).Expires()
}
