package local

import (
	"bytes"
	"cmp"
	"context"
	"hash/crc32"
	"slices"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
)

// Backing is a cache's stores under one definition. It never changes.
type Backing struct {
	Queues      []*backing.Queue
	Passivation bool
	// Unowned is set if keys have no primary, so that any node may be writing any of them to a shared store.
	Unowned bool
	// Lifespan and MaxIdle are the cache's, for the entries of a bare store.
	Lifespan, MaxIdle int64
	// Journal keeps what this node changes during a split. It is nil unless the node has a store of its own, and a cluster.
	Journal *backing.Queue
	// Ledger keeps the transactions under way. It is nil unless the node has a store of its own, and the cache transactions.
	Ledger *backing.Queue
	// Ready returns nil once the stores may be used, and waits for that while there is hope.
	Ready func(context.Context) error
}

// Backing returns the cache's stores, or nil if it has none.
func (s *Store) Backing() *Backing { return s.backing.Load() }

// SetBacking gives the cache its stores.
func (s *Store) SetBacking(b *Backing) { s.backing.Store(b) }

// WritesAlone reports whether this node alone writes a segment to the shared stores.
func (s *Store) WritesAlone(segment int) bool { return s.leads(segment) && !s.Backing().Unowned }

// Has reports whether there is a store of a kind. b may be nil.
func (b *Backing) Has(kind func(*backing.Queue) bool) bool {
	return b != nil && slices.ContainsFunc(b.Queues, kind)
}

// HasOwn reports whether the node holds entries in a store too. b may be nil.
func (b *Backing) HasOwn() bool { return b.Has((*backing.Queue).IsOwn) }

// HasWriteOnly reports whether a store may have a key that no read finds. b may be nil.
func (b *Backing) HasWriteOnly() bool { return b.Has(func(q *backing.Queue) bool { return !q.Reads }) }

// HasShared reports whether a store has the writes of every node. b may be nil.
func (b *Backing) HasShared() bool {
	return b.Has(func(q *backing.Queue) bool { return q.Shared && q.Reads && q.Writes })
}

// isAhead reports whether memory may have entries that no store has been sent, so that evictions must go to the stores.
func (b *Backing) isAhead() bool {
	return b.Passivation || b.Has((*backing.Queue).IsFilling) && !b.Has(func(q *backing.Queue) bool { return q.Reads && q.Writes && !q.IsFilling() })
}

// Journals returns those that there are.
func (b *Backing) Journals() []*backing.Queue {
	return slices.DeleteFunc([]*backing.Queue{b.Journal, b.Ledger}, func(q *backing.Queue) bool { return q == nil })
}

// admit returns once every store has room for a write.
func (b *Backing) admit(ctx context.Context) error {
	for _, q := range b.Queues {
		if q.Writes {
			if err := q.Admit(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// skipped notes that the stores no longer have every entry. b may be nil.
func (b *Backing) skipped() {
	if b != nil {
		for _, q := range b.Queues {
			q.Skipped.Store(true)
		}
	}
}

// Settle returns once the node's own stores have what has been queued or, if they are written behind, have room for more.
// It does not wait for the next attempt of one that is failing.
func (b *Backing) Settle(ctx context.Context) error {
	if err := b.failure(); err != nil {
		return err
	}
	if b.Ledger != nil {
		if err := b.Ledger.Flush(ctx); err != nil {
			return err
		}
	}
	for _, q := range b.Queues {
		wait := q.Flush
		if q.IsBehind() {
			wait = q.Admit
		}
		if !q.Shared {
			if err := wait(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// FlushShared returns once the shared stores have what this node has queued for them. b may be nil.
func (b *Backing) FlushShared(ctx context.Context) (err error) {
	for i := 0; b != nil && i < len(b.Queues); i++ {
		if q := b.Queues[i]; q.Shared && q.Writes {
			err = cmp.Or(err, q.Flush(ctx))
		}
	}
	return err
}

// Err returns why the node's own stores can take nothing now, or nil. It does not wait.
func (b *Backing) Err() error {
	now, cancel := context.WithCancel(context.Background())
	cancel()
	return cmp.Or(b.Ready(now), b.failure())
}

func (b *Backing) failure() (err error) {
	if b.Ledger != nil {
		err = b.Ledger.Err()
	}
	for _, q := range b.Queues {
		if err == nil && !q.Shared && !q.IsSilent() {
			err = q.Err()
		}
	}
	return err
}

// changeOf copies the entry's bytes.
func (s *Store) changeOf(e Entry, remove bool) persistence.Change {
	c := persistence.Change{Entry: persistence.Entry{Segment: s.SegmentOf(e.Key)}, Remove: remove}
	if remove {
		c.Key = bytes.Clone(e.Key)
		return c
	}
	both := append(append(make([]byte, 0, len(e.Key)+len(e.Value)), e.Key...), e.Value...)
	c.Key, c.Value, c.Version, c.Flags = slices.Clip(both[:len(e.Key)]), both[len(e.Key):], e.Version, e.Flags
	c.Lifespan, c.MaxIdle, c.Created, c.LastUsed = max(e.Lifespan, -1), max(e.MaxIdle, -1), e.Created, e.LastUsed
	if c.Created <= 0 {
		c.Created = -1
	}
	if c.MaxIdle < 0 {
		c.LastUsed = -1
	}
	return c
}

// EntryOf returns a store's entry as the cache has it, and whether it is live.
func (s *Store) EntryOf(b *Backing, q *backing.Queue, p persistence.Entry) (e Entry, live bool) {
	now := s.Now()
	if q.Bare && p.Version == 0 {
		// Alike on every node and at every load, and below those that writes are given.
		p.Version = uint64(crc32.ChecksumIEEE(p.Value)>>2) + 1
		if p.Lifespan, p.MaxIdle = b.Lifespan, b.MaxIdle; p.Lifespan >= 0 || p.MaxIdle >= 0 {
			p.Created, p.LastUsed = now.UnixMilli(), now.UnixMilli()
		}
	}
	meta := container.Meta{Version: p.Version, Lifespan: p.Lifespan, MaxIdle: p.MaxIdle, Created: p.Created, LastUsed: p.LastUsed, Flags: p.Flags}
	return Entry{Key: p.Key, Value: p.Value, Meta: meta}, !p.HasExpired(now)
}

// mirror queues a change that memory already has.
func (s *Store) mirror(b *Backing, e Entry, remove, shared bool) {
	s.keys.Change(e.Key, func() {
		if remove || !b.Passivation {
			b.queue(s.changeOf(e, remove), func(q *backing.Queue) bool { return shared || !q.Shared })
		}
	})
}

func (b *Backing) queue(c persistence.Change, to func(*backing.Queue) bool) (tickets []backing.Ticket) {
	for _, q := range b.Queues {
		if q.Writes && to(q) {
			tickets = append(tickets, q.Put(c))
		}
	}
	return tickets
}

// droppedTo runs under the key's lock, so an entry is never in neither place. A read does
// not reach the stores, so they also hear when an entry with a max-idle was last used.
func (s *Store) droppedTo(b *Backing, e Entry, cause container.Cause) {
	ahead := b.isAhead()
	if cause == container.Evicted && !ahead && e.MaxIdle < 0 {
		return
	} else if cause == container.Evicted && b.Passivation {
		s.Passivations.Add(1)
	}
	leads := s.WritesAlone(s.SegmentOf(e.Key))
	s.keys.Dropped(e.Key, func() {
		b.queue(s.changeOf(e, cause == container.Expired), func(q *backing.Queue) bool {
			return (leads || !q.Shared) && (!q.Bare || ahead && cause == container.Evicted)
		})
	})
}
