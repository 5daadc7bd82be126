package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/local"
)

// write is the primary's side of a write.
func (s *segment) write(d *deadline, key []byte, w *local.Write, id requestID) (local.Result, error) {
	r, pending, err := s.decide(d, key, w, id)
	if err != nil {
		return local.Result{}, err
	}
	if !r.Applied && !s.removesBlindly(w) {
		return r, s.confirm(d)
	}
	hub, readers, journal := &s.cache.store.Events, s.l1.readersOf(key), s.cache.journal()
	wanted, _ := hub.Wants(events.Everyone)
	heard := wanted.Sync && !w.FromListener
	if err := s.leave(d, s.cache.settings.Load().sync && !w.Async || w.Sync || heard || s.plan.handsOver, pending); err != nil {
		_ = s.invalidateL1(d, key, readers, false) // the write may yet take effect
		return r, err
	}
	if journal != nil && journal.Flush(d.context()) != nil {
		return r, d.expired("for the journal of a split")
	}
	if err := s.invalidateL1(d, key, readers, s.cache.settings.Load().sync || w.Sync); err != nil || !heard {
		return r, err
	}
	return r, awaitListeners(d, hub, events.Everyone)
}

// removesBlindly reports whether a removal goes to the other owners even if it finds nothing here.
// They evict by themselves, and would go on serving an entry that the primary has let go of.
func (s *segment) removesBlindly(w *local.Write) bool {
	b := s.cache.store.Backing()
	return w.Remove && w.If == local.Always && (s.cache.evicts.Load() && !b.HasOwn() || b.HasWriteOnly())
}

// decide applies a write, unless it has been before. If it does not fail, it leaves the segment locked.
func (s *segment) decide(d *deadline, key []byte, w *local.Write, id requestID) (r local.Result, pending waiter, err error) {
	store := s.cache.store
	turn, err := s.beginTurn(d, key, w)
	if err != nil {
		return r, pending, err
	} else if turn != nil {
		defer turn.Release()
	}
	if err := s.enter(d); err != nil {
		return r, pending, err
	}
	e := local.Entry{Key: key, Value: w.Value}
	switch earlier := s.outcomes.find(id.slot); {
	case earlier.turn > id.turn:
		err = context.Canceled // its origin has given up on it
	case earlier.turn == id.turn && earlier.doubtful:
		err = fmt.Errorf("%w: two of the key's primaries were lost in turn, and the write may or may not have taken effect", ErrTimeout)
	case earlier.turn == id.turn:
		return earlier.result, pending, nil
	case s.cache.settings.Load().sync && s.lead.storeErr() != nil:
		err = s.lead.storeErr()
	case turn == nil:
		r, e.Meta, err = store.Apply(key, w, s.nextVersion)
	default:
		r, e.Meta, err = s.applyThrough(d, turn, w, id.origin != s.cache.engine.slots.origin)
	}
	if err != nil {
		s.mu.Unlock()
		return r, pending, err
	}
	if e.Version = r.Version; r.Applied && !w.Quiet && store.Events.Has(events.Everyone) {
		s.announceLater(local.EventOf(e, w.Remove, r))
	}
	if !w.Previous {
		r.Previous.Value = nil
	}
	if r.Applied {
		pending = waiter{entry: e, removed: w.Remove, change: changeOf(r)}
		s.publish(&e, w.Remove, pending.change, id, r)
	} else if w.Remove && w.If == local.Always {
		if s.noteMiss(key); s.removesBlindly(w) {
			s.nextVersion()
			s.publish(&e, true, change{}, id, r)
		}
	}
	return r, pending, nil
}

// beginTurn returns nil for a cache with no store.
func (s *segment) beginTurn(d *deadline, key []byte, w *local.Write) (*local.Turn, error) {
	if s.cache.store.Backing() == nil {
		return nil, nil
	}
	if !s.leading.Load() {
		return nil, errMoved
	}
	if s.cache.store.Backing().HasShared() { // the last primary may still have writes queued for it
		if err := s.awaitFence(d); err != nil {
			return nil, err
		}
	}
	turn, err := s.cache.store.Begin(d.context(), key, w)
	return turn, d.fromStore(err)
}

// fromStore returns what a request is to hear of an error of the stores.
func (d *deadline) fromStore(err error) error {
	switch {
	case errors.Is(err, local.ErrStale):
		return errMoved // so that it is tried again
	case err != nil && d.context().Err() != nil:
		return d.expired("for a store")
	}
	return err
}

// applyThrough is Apply for a cache with stores. It lets go of the segment's lock while it waits for them.
func (s *segment) applyThrough(d *deadline, turn *local.Turn, w *local.Write, forwarded bool) (r local.Result, meta container.Meta, err error) {
	ctx := d.context()
	// An origin that hangs up may have made the write itself, across a split. To undo it here would undo that.
	if forwarded && s.cache.store.Backing().HasShared() {
		if ctx.Err() != nil {
			return r, meta, d.expired("for a store")
		}
		at, _ := ctx.Deadline()
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(s.cache.ctx, at.Add(10*time.Millisecond)) // after d, whose error names the store
		defer cancel()
	}
	if r, meta, err = turn.Stage(w, s.nextVersion); err != nil || !r.Applied && !s.removesBlindly(w) {
		return r, meta, d.fromStore(err)
	}
	ld := s.lead
	s.mu.Unlock()
	err = d.fromStore(turn.Wait(ctx))
	s.mu.Lock()
	moved := s.lead != ld || turn.IsStale()
	if moved || err != nil {
		if turn.Undo(!moved); moved {
			return r, meta, errMoved
		}
		s.restartCopies()
		return r, meta, err
	}
	if r.Applied {
		turn.Commit()
	}
	s.nextVersion() // for the position, since later versions may have been published meanwhile
	return r, meta, nil
}

// publish follows a change of one key, which has taken the latest version.
func (s *segment) publish(e *local.Entry, removed bool, c change, id requestID, r local.Result) {
	s.position = position{s.reign, s.latest}
	s.note(e, removed, c)
	for _, l := range s.lead.links {
		if l.written != nil {
			l.written[string(e.Key)] = true
		}
	}
	if len(s.lead.links) > 0 || id.origin != s.cache.engine.slots.origin {
		s.remember(id, r)
	}
	if removed {
		s.issue(recordRemove, func(b []byte) []byte { return appendOutcome(appendBytes(appendUints(b, s.latest), e.Key), id, &r) })
	} else {
		s.issue(recordPut, func(b []byte) []byte { return appendOutcome(appendEntry(appendUints(b, s.latest), e), id, &r) })
	}
}
