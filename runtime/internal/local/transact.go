package local

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// maxHolds is how many times transactions may hold keys in one of a cache's segments, on one node.
const maxHolds = 100_000

// Host is a segment, as its primary offers it to one request of a transaction.
type Host interface {
	// Amend runs decide while no other does. It makes the change that decide returns, if any, and returns once every
	// owner has it and all before it. So an empty change proves that what decide saw is agreed on.
	Amend(ctx context.Context, decide func() (*ledger.Change, error)) error
	// Write is like any other, but waits for no listener. With an error, Applied says that the write need not be made again.
	Write(ctx context.Context, key []byte, w *Write) (Result, error)
}

// Serve is the primary's side of a transaction's request.
func (s *Store) Serve(ctx context.Context, h Host, segment int, q *ledger.Request) (r ledger.Reply, err error) {
	if b := s.Backing(); b != nil {
		if err := b.Ready(ctx); err != nil { // the journal has been read by then
			return r, err
		}
	}
	switch q.Verb {
	case ledger.Acquire, ledger.Await:
		return s.acquire(ctx, h, segment, q)
	case ledger.Commit:
		if err := s.commit(ctx, h, segment, q.Tx); err != nil {
			return r, err
		}
	default:
	}
	err = h.Amend(ctx, func() (*ledger.Change, error) {
		standing, c := s.Ledger.Standing(segment, q.Tx), &ledger.Change{Party: q.Party}
		switch q.Verb {
		case ledger.Advance:
			if r.Record = standing.Record.After(q.Step); r.Record == standing.Record {
				return &ledger.Change{}, nil
			}
			c.Record = r.Record
		case ledger.Writes:
			r.Items = s.Ledger.Items(segment, q.Tx)
			return &ledger.Change{}, nil
		case ledger.Commit, ledger.Release, ledger.Lapse:
			c.Release, c.Forget = q.Verb != ledger.Lapse || !standing.Prepared, q.Forget
		case ledger.Forget:
			c.Forget = true
		default:
			return nil, fmt.Errorf("this release has no verb %d for transactions", q.Verb)
		}
		return c, nil
	})
	if err == nil && q.Heard { // only now, since a listener may want those locks
		err = s.Events.Await(ctx, events.Everyone)
	}
	return r, err
}

// lead fails unless the node has been the primary since the request's first Amend.
func lead(ctx context.Context, h Host) error {
	return h.Amend(ctx, func() (*ledger.Change, error) { return nil, nil }) //nolint:nilnil // no change
}

// agree is like lead, and also waits until every owner has what the segment has now.
func agree(ctx context.Context, h Host) error {
	return h.Amend(ctx, func() (*ledger.Change, error) { return &ledger.Change{}, nil })
}

func (s *Store) acquire(ctx context.Context, h Host, segment int, q *ledger.Request) (r ledger.Reply, err error) {
	for until := time.Now().Add(q.Wait); ; {
		released, unclaim := s.Ledger.Released.Next(), func() {}
		err = h.Amend(ctx, func() (c *ledger.Change, err error) {
			if r = s.obstacle(segment, q); r.Blocker != nil || r.Conflict != "" || q.Verb == ledger.Await {
				return nil, nil //nolint:nilnil // no change
			}
			c, unclaim, err = s.locking(segment, q)
			return c, err
		})
		if unclaim(); err != nil || r.Conflict != "" || r.Blocker == nil && q.Verb == ledger.Await {
			return r, err
		} else if r.Blocker == nil {
			return s.validate(ctx, h, q)
		}
		if left := time.Until(until); left <= 0 || !signal.Pause(ctx, left, released) {
			return r, nil
		}
	}
}

// obstacle returns what keeps a request from its locks.
func (s *Store) obstacle(segment int, q *ledger.Request) (r ledger.Reply) {
	if s.Ledger.Standing(segment, q.Tx).Ended {
		return ledger.Reply{Conflict: "it was taken for lost, and its locks were released"}
	}
	for _, item := range q.Items {
		if item.Held && !s.Ledger.Holds(segment, item.Key, q.Tx) {
			return ledger.Reply{Conflict: fmt.Sprintf("it has lost the lock of the key %.64q", item.Key)}
		}
		if r.Blocker == nil && !item.Held {
			r.Blocker = s.Ledger.Blocker(segment, item.Key, q.Tx)
		}
	}
	return r
}

// locking returns the change that grants a request, and a function to call once it is made.
func (s *Store) locking(segment int, q *ledger.Request) (_ *ledger.Change, unclaim func(), err error) {
	standing, c, none := s.Ledger.Standing(segment, q.Tx), &ledger.Change{Party: q.Party, Items: q.Items, Home: q.Home}, func() {}
	if standing.Prepared { // it is repeated, or is a lock that was held up and must not undo the writes
		return &ledger.Change{}, none, nil
	}
	if holds, _ := s.Ledger.Load(); holds >= maxHolds && !standing.Holds {
		return nil, none, fmt.Errorf("%w: transactions hold locks in %d places on one node", container.ErrFull, holds)
	}
	if standing.Record == nil {
		c.Record = q.Record
	}
	for _, item := range q.Items {
		if w := writeOf(item); item.Op != ledger.Lock {
			if err := s.Check(item.Key, w.Value, s.metaOf(&w)); err != nil {
				return nil, none, err
			}
			if full := s.afford(item.Key, &w); full != nil {
				meta := s.metaOf(&w)
				old, found := s.Read(item.Key, nil, false)
				if err := s.spend(item.Key, &w, &meta, &old, found, full); err != nil {
					return nil, none, err
				}
			}
			c.Room = c.Room.Plus(1, s.growth(item.Key, &w))
		}
	}
	c.Room = ledger.Room{Count: max(c.Room.Count, 0), Bytes: max(c.Room.Bytes, 0)}
	if unclaim, err = s.claim(c.Room); err != nil {
		return nil, none, err
	}
	return c, unclaim, nil
}

// validate reads the keys that have just been locked.
func (s *Store) validate(ctx context.Context, h Host, q *ledger.Request) (r ledger.Reply, err error) {
	b, read := s.Backing(), false
	if b != nil && q.Home != nil {
		if err := b.admit(ctx); err != nil { // now it can still be rolled back
			return r, err
		}
	}
	for _, item := range q.Items {
		// A commit does not ask a transactional store, which has the write by then, what the key had.
		if item.Seen == nil && q.Home != nil && !b.HasTransactional() {
			continue
		}
		e, err := s.settled(ctx, item.Key)
		if read = true; err != nil {
			return r, err
		}
		if seen := item.Seen; seen != nil && (seen.Found != (e != nil) || e != nil && e.Version != seen.Version) {
			r.Conflict = fmt.Sprintf("the key %.64q has changed since it was read", item.Key)
		}
		if q.Home == nil {
			r.Entries = append(r.Entries, e)
		}
	}
	if read && b != nil { // a write that waited for a store was sent to the other owners only after the lock
		return r, agree(ctx, h)
	}
	return r, lead(ctx, h)
}

// settled returns a key's entry, or nil, once any write that was let in before its lock has been made.
func (s *Store) settled(ctx context.Context, key []byte) (entry *Entry, err error) {
	if s.Backing() != nil {
		e, found, err := s.Fetch(ctx, key, nil, true)
		if found {
			entry = &e
		}
		return entry, err
	}
	err = s.Update(key, func(e Entry, found bool) ([]byte, container.Meta, container.Op) {
		if found {
			e = detached(e)
			entry = &e
		}
		return nil, e.Meta, container.Keep
	})
	return entry, err
}

func writeOf(item ledger.Item) Write {
	return Write{Value: item.Value, Remove: item.Op == ledger.Remove, Lifespan: item.Lifespan, MaxIdle: item.MaxIdle, SkipStore: item.SkipStore, Sync: true}
}

func (s *Store) commit(ctx context.Context, h Host, segment int, id ledger.ID) error {
	if err := lead(ctx, h); err != nil {
		return err
	}
	resumed, err := s.Ledger.EachWrite(ctx, segment, id, func(item ledger.Item) (bool, error) {
		w := writeOf(item)
		w.Tx, w.SkipLoad, w.FromListener = id, s.Backing().HasTransactional(), true
		r, err := h.Write(ctx, item.Key, &w)
		if isFinal(err) && !w.SkipStore && !w.Remove { // the decision stands, so memory at least is to have it
			s.Log.Error("a store rejected a committed write, which is only in memory; a transactional store would have refused the commit", "error", err)
			w.SkipStore = true
			r, err = h.Write(ctx, item.Key, &w)
		}
		if isFinal(err) {
			s.Log.Error("a committed write cannot be made", "error", err)
			err = nil
		}
		return r.Applied || err == nil, err
	})
	if errors.Is(err, ledger.ErrReleased) {
		return nil
	} else if resumed && err == nil {
		// No owner may let go of the writes while another lacks them: a copy from that one would undo them.
		return agree(ctx, h)
	}
	return err
}
