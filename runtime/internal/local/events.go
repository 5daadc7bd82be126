package local

import (
	"bytes"
	"context"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
)

func detached(e Entry) Entry {
	e.Key, e.Value = bytes.Clone(e.Key), bytes.Clone(e.Value)
	return e
}

// EventOf returns the event of a write that left an entry, or removed its key. It shares no bytes with either argument.
func EventOf(e Entry, removed bool, r Result) events.Event {
	switch {
	case removed:
		r.Previous.Key = e.Key
		return events.Event{Kind: events.Removed, Entry: detached(r.Previous)}
	case r.Existed:
		return events.Event{Kind: events.Modified, Entry: detached(e), Previous: bytes.Clone(r.Previous.Value)}
	}
	return events.Event{Kind: events.Created, Entry: detached(e)}
}

// Before returns what a write would find, as far as an event needs it.
func (s *Store) Before(key []byte) (r Result) {
	r.Previous, r.Existed = s.Read(key, nil, false)
	return r
}

// AnnounceClear tells an audience of the removal of each entry of a segment that is about to be cleared.
func (s *Store) AnnounceClear(segment int, to events.Audience) {
	if !s.Events.Has(to) {
		return
	}
	for e, err := range s.Entries(context.Background(), segment) {
		kind := events.Removed
		if err != nil {
			kind = events.Gap
		}
		s.Events.Publish(to, events.Event{Kind: kind, Entry: e})
	}
}

func (s *Store) dropped(e Entry, cause container.Cause) {
	if b := s.Backing(); b != nil {
		s.droppedTo(b, e, cause)
	}
	s.announceDrop(e, cause)
}

func (s *Store) leads(segment int) bool { return s.Leads == nil || s.Leads(segment) }

func (s *Store) announceDrop(e Entry, cause container.Cause) {
	if !s.Events.Has(events.Everyone) {
		return
	}
	kind, to := events.Expired, events.Local
	if cause == container.Evicted {
		kind = events.Evicted
	} else if s.leads(s.SegmentOf(e.Key)) {
		to = events.Everyone
	}
	if s.Events.Has(to) {
		s.Events.Publish(to, events.Event{Kind: kind, Entry: detached(e)})
	}
}
