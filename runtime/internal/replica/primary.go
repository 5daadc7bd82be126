package replica

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/local"
)

// errMoved sends a request back to its origin, to be routed again.
var errMoved = errors.New("the segment's primary has changed")

// enter locks a segment that this node leads, once it can take a write: its
// owners are reachable, the fence is done, and their streams have room.
func (s *segment) enter(d *deadline) error {
	for {
		s.mu.Lock()
		ld, p := s.lead, s.plan
		if ld == nil {
			s.mu.Unlock()
			return errMoved
		}
		full := slices.IndexFunc(ld.links, func(l *link) bool { return l.stream != nil && l.state != unclaimed && !l.stream.hasRoom(writeBacklog) })
		if p.waitingFor == nil && ld.fence.isDone() && full < 0 {
			s.claim()
			return nil
		}
		var slow link
		if full >= 0 {
			slow = *ld.links[full]
		}
		next, f := s.cache.changed.Next(), ld.fence
		s.mu.Unlock()
		var err error
		switch {
		case p.unavailable:
			err = s.unavailable(p)
		case p.waitingFor != nil:
			err = d.wait(next, "for the cluster to go on without "+p.waitingFor.name)
		case full >= 0:
			if slow.stream.awaitRoom(d.context(), writeBacklog) != nil {
				err = d.expired("for " + slow.to.name + ", which is slow to take writes")
			}
		default:
			err = d.wait(f.done, "for the other nodes to learn of a change of owners")
		}
		if err != nil {
			return err
		}
	}
}

// awaitFence is the part of enter that waits for the fence. It leaves the segment unlocked.
func (s *segment) awaitFence(d *deadline) error {
	var f *fence
	if s.mu.Lock(); s.lead != nil {
		f = s.lead.fence
	}
	if s.mu.Unlock(); f.isDone() {
		return nil
	}
	return d.wait(f.done, "for the other nodes to learn of a change of owners")
}

func (s *segment) unavailable(p *plan) error {
	down := slices.DeleteFunc(slices.Clone(p.owners), func(m *member) bool { return m.live })
	// The entries may be in those stores, and the usual advice would give them up.
	if b := s.cache.store.Backing(); b.HasOwn() {
		if err := b.Err(); err != nil && !errors.Is(err, context.Canceled) {
			return fmt.Errorf("%w: segment %d needs %s, and this node's stores cannot be used: %s", ErrUnavailable, s.index, names(down), err.Error())
		}
	}
	return fmt.Errorf("%w: segment %d needs %s; if that is lost for good, set the cache's availability to AVAILABLE", ErrUnavailable, s.index, names(down))
}

// leave unlocks the segment and, if wait is set, returns once all that it has issued is committed.
func (s *segment) leave(d *deadline, wait bool, w waiter) error {
	ld := s.lead
	if w.record = ld.issued; !wait || ld.committed == ld.issued {
		if ld.committed < ld.issued && w.change.version != 0 && s.split == nil && !s.cache.settings.Load().Guarded {
			ld.ahead.add(w, s.cache.journal() != nil)
		}
		s.mu.Unlock()
		return nil
	}
	w.done = make(chan error, 1)
	ld.waiters = append(ld.waiters, w)
	s.mu.Unlock()
	select {
	case err := <-w.done:
		return err
	case <-d.context().Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	ld.waiters = slices.DeleteFunc(ld.waiters, func(other waiter) bool { return other.done == w.done })
	var behind []*member
	for _, l := range ld.links {
		if l.required && l.acked < w.record {
			behind = append(behind, l.to)
		}
	}
	if behind == nil {
		return d.expired("for the other nodes to learn of a change of owners")
	}
	return d.expired("for " + names(behind))
}

// confirm is like leave, for an answer that changed nothing. Under a strict cache
// the answer may be given only if no other node can have been the primary when it was found.
func (s *segment) confirm(d *deadline) error {
	if !s.cache.settings.Load().strict {
		s.mu.Unlock()
		return nil
	}
	ld := s.lead
	var buffer [4]*member
	grantors := buffer[:0]
	for _, l := range ld.links {
		if l.required {
			grantors = append(grantors, l.to)
		}
	}
	if err := s.leave(d, true, waiter{}); err != nil {
		return err
	}
	for _, m := range grantors {
		if !s.cache.engine.leases.hold(d, m) {
			return errMoved
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lead != ld {
		return errMoved
	}
	return nil
}

// read is the primary's side of a read. reader, if not nil, will keep the entry in its L1.
func (s *segment) read(d *deadline, key, dst []byte, use bool, reader *member) (e local.Entry, found bool, err error) {
	if err := s.enterToRead(d); err != nil {
		return e, false, err
	}
	if e, found = s.cache.store.Read(key, dst, use); !found && s.cache.store.Backing() != nil {
		s.mu.Unlock()
		if e, found, err = s.readThrough(d, key, dst, use); err != nil {
			return e, false, err
		}
	}
	if found && reader != nil {
		s.addReader(key, reader)
	}
	set := s.cache.settings.Load()
	if found && use && e.MaxIdle >= 0 && len(s.lead.links) > 0 {
		if s.touch(local.Entry{Key: key, Value: e.Value[len(dst):], Meta: e.Meta}); set.syncTouch && !set.strict && s.plan.waitingFor == nil {
			return e, true, s.leave(d, true, waiter{})
		}
	}
	return e, found, s.confirm(d)
}

// readThrough asks the stores. If it does not fail, it leaves the segment locked.
func (s *segment) readThrough(d *deadline, key, dst []byte, use bool) (e local.Entry, found bool, err error) {
	turn, err := s.beginTurn(d, key, nil)
	if err != nil {
		return e, false, err
	}
	defer turn.Release()
	if err := s.enterToRead(d); err != nil {
		return e, false, err
	}
	if e, found, err = turn.Read(dst, use); err != nil {
		s.mu.Unlock()
	}
	return e, found, d.fromStore(err)
}

// enterToRead is like enter, but only DENY_READ_WRITES makes a read wait.
func (s *segment) enterToRead(d *deadline) error {
	if s.cache.settings.Load().denyReads {
		return s.enter(d)
	}
	if s.mu.Lock(); s.lead == nil {
		s.mu.Unlock()
		return errMoved
	}
	return nil
}

// touch tells the other owners of a read. A small entry is sent whole, in case it has just expired there.
func (s *segment) touch(e local.Entry) {
	const small = 1 << 10
	switch {
	case slices.ContainsFunc(s.lead.links, func(l *link) bool { return l.stream != nil && !l.stream.hasRoom(2*writeBacklog) }):
	case len(e.Value) <= small:
		s.issue(recordEntry, func(b []byte) []byte { return appendEntry(b, &e) })
	default:
		s.issue(recordTouch, func(b []byte) []byte { return appendBytes(b, e.Key) })
	}
}

// count returns the number of entries. The store must have been reaped.
func (s *segment) count(d *deadline) (int, error) {
	discards := s.discards.Load()
	if err := s.vouch(d); err != nil {
		return 0, err
	}
	n, err := s.cache.store.Count(d.context(), s.index)
	if err = cmp.Or(d.fromStore(err), s.vouch(d)); err == nil && s.discards.Load() != discards {
		err = errMoved
	}
	return n, err
}

// startClear empties the segment, and returns a function that waits for the backups to do so.
func (s *segment) startClear(d *deadline) (finish func() error, err error) {
	if err := s.enter(d); err != nil {
		return nil, err
	}
	defer s.mu.Unlock()
	ld, store := s.lead, s.cache.store
	if b := store.Backing(); b != nil && b.Err() != nil {
		return nil, b.Err()
	}
	if s.position = (position{s.reign, s.nextVersion()}); s.split != nil || store.Events.Has(events.Everyone) {
		for e, err := range store.Entries(d.context(), s.index) {
			if err != nil {
				s.announceLater(events.Event{Kind: events.Gap})
				break
			}
			s.note(&local.Entry{Key: e.Key, Meta: container.Meta{Version: s.latest}}, true, changeOf(local.Result{Existed: true, Previous: e, Version: s.latest}))
			s.announceLater(events.Event{Kind: events.Removed, Entry: e})
		}
	}
	store.DropSegment(s.index)
	s.clears++
	s.issue(recordClear, func(b []byte) []byte { return appendUints(b, s.latest) })
	return func() error {
		if b := store.Backing(); b != nil {
			if err := b.Settle(d.context()); err != nil {
				return d.fromStore(err)
			}
		}
		if s.mu.Lock(); s.lead != ld {
			s.mu.Unlock()
			return errMoved
		}
		return s.leave(d, s.cache.settings.Load().sync || s.plan.handsOver, waiter{})
	}, nil
}
