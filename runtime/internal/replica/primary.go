package replica

import (
	"context"
	"errors"
	"fmt"
	"slices"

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

func (s *segment) unavailable(p *plan) error {
	down := slices.DeleteFunc(slices.Clone(p.owners), func(m *member) bool { return m.live })
	return fmt.Errorf("%w: segment %d needs %s; if that is lost for good, set the cache's availability to AVAILABLE", ErrUnavailable, s.index, names(down))
}

// leave unlocks the segment and, if wait is set, returns once all that it has issued is committed.
func (s *segment) leave(d *deadline, wait bool, w waiter) error {
	ld := s.lead
	if !wait || ld.committed == ld.issued {
		s.mu.Unlock()
		return nil
	}
	w.record, w.done = ld.issued, make(chan bool, 1)
	ld.waiters = append(ld.waiters, w)
	s.mu.Unlock()
	select {
	case committed := <-w.done:
		if !committed {
			return errMoved
		}
		return nil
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

// write is the primary's side of a write.
func (s *segment) write(d *deadline, key []byte, w *local.Write, id requestID) (local.Result, error) {
	if err := s.enter(d); err != nil {
		return local.Result{}, err
	}
	sync, earlier := s.cache.settings.Load().sync || w.Sync, s.outcomes.find(id.slot)
	r, pending, hub := earlier.result, waiter{}, &s.cache.store.Events
	wanted, _ := hub.Wants(events.Everyone)
	heard := wanted.Sync && !w.FromListener
	sync = sync || heard
	switch {
	case earlier.turn > id.turn:
		s.mu.Unlock()
		return r, context.Canceled // its origin has given up on it
	case earlier.turn == id.turn && earlier.doubtful:
		s.mu.Unlock()
		return local.Result{}, fmt.Errorf("%w: two of the key's primaries were lost in turn, and the write may or may not have taken effect", ErrTimeout)
	case earlier.turn < id.turn:
		var e local.Entry
		var err error
		if r, e.Meta, err = s.cache.store.Apply(key, w, s.nextVersion); err != nil {
			s.mu.Unlock()
			return r, err
		}
		e.Key, e.Value, e.Version = key, w.Value, r.Version
		if r.Applied && !w.Quiet && hub.Has(events.Everyone) {
			s.announceLater(local.EventOf(e, w.Remove, r))
		}
		if !w.Previous {
			r.Previous.Value = nil
		}
		if !r.Applied {
			if w.Remove && w.If == local.Always {
				s.noteMiss(key)
			}
			return r, s.confirm(d)
		}
		pending = waiter{key: key, change: changeOf(r)}
		s.publish(&e, w.Remove, pending.change, id, r)
	}
	readers := s.l1.readersOf(key)
	if err := s.leave(d, sync, pending); err != nil {
		return r, err
	}
	if err := s.invalidateL1(d, key, readers); err != nil || !heard {
		return r, err
	}
	return r, awaitListeners(d, hub, events.Everyone)
}

// publish follows a change of one key, which has taken the latest version.
func (s *segment) publish(e *local.Entry, removed bool, c change, id requestID, r local.Result) {
	s.position = position{s.reign, s.latest}
	s.split.note(e.Key, c)
	if len(s.lead.links) > 0 || id.origin != s.cache.engine.slots.origin {
		s.remember(id, r)
	}
	if removed {
		s.issue(recordRemove, func(b []byte) []byte { return appendOutcome(appendBytes(appendUints(b, s.latest), e.Key), id, &r) })
	} else {
		s.issue(recordPut, func(b []byte) []byte { return appendOutcome(appendEntry(appendUints(b, s.latest), e), id, &r) })
	}
}

// read is the primary's side of a read. reader, if not nil, will keep the entry in its L1.
func (s *segment) read(d *deadline, key, dst []byte, use bool, reader *member) (e local.Entry, found bool, err error) {
	if err := s.enterToRead(d); err != nil {
		return e, false, err
	}
	if use {
		e.Value, e.Meta, found = s.cache.store.Get(key, dst)
	} else {
		e.Value, e.Meta, found = s.cache.store.Peek(key, dst)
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
	if err := s.enterToRead(d); err != nil {
		return 0, err
	}
	return s.cache.store.SegmentLen(s.index), s.confirm(d)
}

// startClear empties the segment, and returns a function that waits for the backups to do so.
func (s *segment) startClear(d *deadline) (finish func() error, err error) {
	if err := s.enter(d); err != nil {
		return nil, err
	}
	defer s.mu.Unlock()
	ld := s.lead
	if s.position = (position{s.reign, s.nextVersion()}); s.split != nil {
		for e := range s.cache.store.Segment(s.index) {
			s.split.note(e.Key, changeOf(local.Result{Existed: true, Previous: e, Version: s.latest}))
		}
	}
	if s.cache.store.Events.Has(events.Everyone) {
		for e := range s.cache.store.Segment(s.index) {
			s.announceLater(events.Event{Kind: events.Removed, Entry: e})
		}
	}
	s.cache.store.ClearSegment(s.index)
	s.issue(recordClear, func(b []byte) []byte { return appendUints(b, s.latest) })
	return func() error {
		if s.mu.Lock(); s.lead != ld {
			s.mu.Unlock()
			return errMoved
		}
		return s.leave(d, s.cache.settings.Load().sync, waiter{})
	}, nil
}
