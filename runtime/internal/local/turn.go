package local

import (
	"cmp"
	"context"
	"errors"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
)

// ErrStale asks for a turn to be begun again, since the key was changed from outside it.
var ErrStale = errors.New("the key has changed meanwhile")

// Turn is one request's work on a key of a cache with stores. A write goes to the
// stores first and to memory after, so one that they fail leaves both as they were.
type Turn struct {
	*backing.Hold
	store   *Store
	backing *Backing
	// Old is what the key had, if Found. Its Key is set either way.
	Old   Entry
	Found bool
	// known is unset if the stores were not asked, and loaded is set if Old came from one.
	known, loaded bool

	next    Entry
	remove  bool
	tickets []backing.Ticket
	unclaim func()
	full    error // why the write may not add to memory
}

// Begin waits for a key's turn, and finds its entry. w is the write to come, or nil. Unless it fails, Release must follow.
func (s *Store) Begin(ctx context.Context, key []byte, w *Write) (*Turn, error) {
	t := new(Turn) // on the caller's stack, as long as this is small enough to be inlined
	err := t.begin(ctx, s, key, w)
	return t, err
}

func (t *Turn) begin(ctx context.Context, s *Store, key []byte, w *Write) error {
	b := s.Backing()
	if err := b.Ready(ctx); err != nil {
		return err
	}
	if w != nil && !w.SkipStore || b.isAhead() { // loading may evict
		if err := b.admit(ctx); err != nil {
			return err
		}
	}
	hold, err := s.keys.Hold(ctx, s.SegmentOf(key), key)
	if err != nil {
		return err
	}
	b = s.Backing() // a store that was added meanwhile is filled without waiting for this turn
	t.Hold, t.store, t.backing = hold, s, b
	t.Old, t.Found = s.Read(key, nil, false)
	// A plain put need not cost a shared store a second round trip.
	t.known = t.Found || w == nil || !w.SkipLoad && (w.If != Always || w.Remove || w.Previous || b.HasOwn() || s.Events.Has(events.Everyone))
	if !t.Found && t.known {
		if t.Old, t.Found, err = s.Load(ctx, key, true); err != nil {
			hold.Release()
			return err
		}
		t.loaded = t.Found
	}
	if t.Old.Key = key; w != nil {
		t.full = s.afford(key, w)
	}
	return nil
}

// AwaitTurns returns once those that are under way in a segment have ended.
func (s *Store) AwaitTurns(ctx context.Context, segment int) error {
	return s.keys.AwaitHolds(ctx, segment)
}

// Release ends the turn.
func (t *Turn) Release() {
	if t.unclaim != nil {
		t.unclaim()
	}
	t.Hold.Release()
}

// Load returns the key's entry from the first store that has one, of the node's own and, with shared, the others.
func (s *Store) Load(ctx context.Context, key []byte, shared bool) (Entry, bool, error) {
	b := s.Backing()
	for _, q := range b.Queues {
		if !q.Reads || q.Shared && !shared {
			continue
		}
		if stored, found, err := q.Load(ctx, s.SegmentOf(key), key); err != nil {
			return Entry{}, false, err
		} else if e, live := s.EntryOf(b, q, stored); found && live {
			return e, true, nil
		} else if found {
			break
		}
	}
	return Entry{}, false, nil
}

// Read returns the entry as Store.Read would, and leaves one that was loaded in memory if that counts as a use.
func (t *Turn) Read(dst []byte, use bool) (e Entry, found bool, err error) {
	if t.IsStale() {
		return Entry{Value: dst}, false, ErrStale
	}
	if e = t.Old; t.loaded && use {
		if e.MaxIdle >= 0 {
			e.LastUsed = t.store.Now().UnixMilli()
		}
		t.store.keepLoaded(e, func() bool { return !t.IsStale() })
	}
	return Entry{Value: append(dst, e.Value...), Meta: e.Meta}, t.Found, nil
}

// Stage decides a write as Store.Apply does, and queues it for the stores. If it applies, Wait must follow.
func (t *Turn) Stage(w *Write, nextVersion func() uint64) (r Result, meta container.Meta, err error) {
	s := t.store
	if r, meta = s.judge(w, t.Old, t.Found), s.metaOf(w); t.IsStale() {
		return Result{}, meta, ErrStale
	} else if err := s.admit(t.Old.Key, w); err != nil {
		return Result{}, meta, err
	}
	r.Applied = r.Applied || w.SkipLoad && w.Remove && w.If == Always // a store may have it
	if r.Unstored = w.SkipStore; !r.Applied && !t.removesBlindly(w) {
		return r, meta, nil
	}
	if t.unclaim, err = s.claimFor(t.Old.Key, w); err != nil {
		return Result{}, meta, err
	}
	if !w.Remove {
		if err := s.Check(t.Old.Key, w.Value, meta); err != nil {
			return Result{}, meta, err
		}
	}
	if err := s.spend(t.Old.Key, w, &meta, &t.Old, t.Found && !t.loaded, t.full); err != nil {
		return Result{}, meta, err
	}
	if r.Applied {
		r.Version = nextVersion()
	}
	meta.Version = r.Version
	t.next, t.remove = Entry{Key: t.Old.Key, Value: w.Value, Meta: meta}, w.Remove
	if w.SkipStore {
		t.backing.skipped()
	} else if w.Remove || !t.backing.Passivation {
		change := s.changeOf(t.next, w.Remove)
		if !t.Hold.Stage(func() { t.tickets = t.backing.queue(change, func(*backing.Queue) bool { return true }) }) {
			return Result{}, meta, ErrStale
		}
	}
	return r, meta, nil
}

// removesBlindly reports whether a removal that found nothing may still have something to remove.
func (t *Turn) removesBlindly(w *Write) bool {
	return w.Remove && w.If == Always && t.backing.HasWriteOnly()
}

// Wait returns once the stores that are written through have the change. Commit must follow or, if it fails, Undo.
func (t *Turn) Wait(ctx context.Context) (err error) {
	for _, ticket := range t.tickets {
		err = cmp.Or(err, ticket.Wait(ctx))
	}
	// Or a restart could make an earlier transaction's write again, over this one.
	if book := t.store.Ledger; book != nil && err == nil {
		err = book.Flush(ctx)
	}
	return err
}

// Commit gives memory the change, unless a later one has overtaken it.
func (t *Turn) Commit() {
	if t.store.Update(t.next.Key, func(Entry, bool) ([]byte, container.Meta, container.Op) {
		switch {
		case !t.Unstage():
			return nil, t.next.Meta, container.Keep
		case t.remove:
			return nil, t.next.Meta, container.Delete
		}
		return t.next.Value, t.next.Meta, container.Store
	}) != nil { // the bound was lowered meanwhile
		t.store.Remove(t.next.Key)
		t.store.droppedTo(t.backing, t.next, container.Evicted)
	}
}

// Undo takes a change back from the stores, which may or may not have it. Those that are
// shared are left alone unless shared is set, as they must be if another node may be writing the key.
func (t *Turn) Undo(shared bool) {
	if t.tickets == nil {
		return
	}
	if t.backing.Unowned && t.backing.HasShared() {
		shared = false
		// So that the next read finds what the store has.
		defer t.store.Update(t.Old.Key, func(e Entry, _ bool) ([]byte, container.Meta, container.Op) { return nil, e.Meta, container.Delete }) //nolint:errcheck // a removal does not fail
	}
	t.Hold.Stage(func() {
		tickets := t.tickets
		for _, q := range t.backing.Queues {
			if !q.Writes {
				continue
			}
			ticket := tickets[0]
			switch tickets = tickets[1:]; {
			case ticket.ChangedNothing(): // and Old may be behind what an application has written to the store
			case !t.known && q.IsBehind(): // an earlier write of the key may have been replaced in its queue
			case t.known && (q.Reads || t.Found) && (shared || !q.Shared):
				q.Put(t.store.changeOf(t.Old, !t.Found))
			default: // what it had is not known, and memory has nothing that could differ
				q.Withdraw(t.Old.Key)
			}
		}
	})
}

// Fetch reads a key that memory lacks, in a cache that is not spread.
func (s *Store) Fetch(ctx context.Context, key, dst []byte, use bool) (Entry, bool, error) {
	for {
		t, err := s.Begin(ctx, key, nil)
		if err != nil {
			return Entry{Value: dst}, false, err
		}
		e, found, err := t.Read(dst, use)
		if t.Release(); !errors.Is(err, ErrStale) {
			return e, found, err
		}
	}
}

// WriteThrough is Apply for a cache with stores that is not spread. committed is called within the key's turn, if the write applies.
func (s *Store) WriteThrough(ctx context.Context, key []byte, w *Write, nextVersion func() uint64, committed func(Result, container.Meta)) (Result, error) {
	for {
		t, err := s.Begin(ctx, key, w)
		if err != nil {
			return Result{}, err
		}
		r, meta, err := t.Stage(w, nextVersion)
		if err == nil {
			if err = t.Wait(ctx); err != nil {
				t.Undo(true)
			} else if r.Applied {
				t.Commit()
				committed(r, meta)
			}
		}
		if t.Release(); err == nil {
			return r, nil
		} else if !errors.Is(err, ErrStale) {
			return Result{}, err
		}
	}
}
