package replica

import (
	"context"
	"fmt"
	"slices"

	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/local"
)

// lead is a primary's state. Its records are numbered from 1, which stands for
// the entries as it found them: even those must be agreed on before they are shown.
type lead struct {
	issued, committed uint64
	links             []*link
	waiters           []waiter // in the order of their records
	ahead             ahead
	events            []pendingEvent
	// fence holds back every commit until it is done. It may be nil.
	fence *fence
}

// waiter is a request that waits for a record to be committed.
type waiter struct {
	record uint64
	done   chan error // gets nil once it is committed
	// These are set for a write, in case it ends up in a split.
	entry   local.Entry
	removed bool
	change  change
}

type linkState uint8

const (
	unclaimed linkState = iota // it is sent nothing
	claimed                    // it is sent each record, and has not said where it stands
	copying                    // it differs, and is to be sent the entries too
	copied                     // they have been queued
	current
)

// link is a primary's view of another holder of its segment. The segment's lock guards it.
type link struct {
	segment *segment
	to      *member
	stream  *stream
	state   linkState
	// required links hold commits back. A learner becomes one at the end of its
	// copy, since the table may make it an owner at any moment after that.
	required bool
	acked    uint64
	// storeFails is set if that was its last answer.
	storeFails bool
	// owed is the last record that may have been committed without it.
	owed  uint64
	epoch uint64 // that of the table under which it was claimed
	// attempt counts the claims, so that answers to an earlier one are ignored.
	attempt uint32
	// written has, while it is given a copy, the keys that records have told it of. The copy leaves those out.
	written map[string]bool
}

func (l *link) reset() { l.state, l.attempt, l.written = unclaimed, l.attempt+1, nil }

func (l *link) require() {
	if !l.required {
		l.required, l.owed = true, l.segment.lead.issued
	}
}

// isWhole reports whether the holder has every write that was acknowledged, and will have every later one.
func (l *link) isWhole() bool { return l.state == current && l.acked >= l.owed }

// storeErr refuses a write that could only time out, since an owner cannot keep it.
func (ld *lead) storeErr() error {
	for _, l := range ld.links {
		if l.required && l.storeFails {
			return fmt.Errorf("%w: that of %s, which keeps a copy (the cluster's status has the cause)", backing.ErrUnavailable, l.to.name)
		}
	}
	return nil
}

// abort ends every wait for a commit.
func (ld *lead) abort(why error) {
	for _, w := range ld.waiters {
		w.done <- why
	}
	ld.waiters = nil
}

// relink makes the links those of the plan.
func (s *segment) relink() {
	old := s.lead.links
	s.lead.links = nil
	for i, m := range slices.Concat(s.plan.backups, s.plan.learners) {
		l := &link{segment: s}
		if at := slices.IndexFunc(old, func(l *link) bool { return l.to.Holder == m.Holder }); at >= 0 {
			l = old[at]
			old = slices.Delete(old, at, at+1)
		}
		if stream := s.cache.engine.streamTo(m); stream != l.stream {
			l.stream, l.storeFails = stream, false
			l.reset()
		}
		if l.to, l.required = m, l.required || i < len(s.plan.backups); l.required && s.plan.handsOver {
			l.owed = s.lead.issued
		}
		s.lead.links = append(s.lead.links, l)
	}
	for _, l := range old {
		l.reset()
	}
}

// advance commits what every required link has, and wakes those who waited for it.
func (s *segment) advance() {
	ld := s.lead
	if ld == nil || !ld.fence.isDone() {
		return
	}
	upTo, agreed := ld.issued, !s.plan.split
	for _, l := range ld.links {
		if l.required {
			upTo, agreed = min(upTo, l.acked), agreed && l.state == current
		}
	}
	if agreed { // the other owners have it all, or this node is the only one that can offer it
		s.unsure = nil
		s.tidyJournal()
	}
	ld.committed = max(ld.committed, upTo)
	ld.ahead.trim(ld.committed)
	s.announce(ld.committed)
	woken := 0
	for ; woken < len(ld.waiters) && ld.waiters[woken].record <= ld.committed; woken++ {
		ld.waiters[woken].done <- nil
	}
	ld.waiters = slices.Delete(ld.waiters, 0, woken)
}

// claim asks each holder that has not been asked where it stands. From then on it gets every record.
func (s *segment) claim() {
	for _, l := range s.lead.links {
		if l.state == unclaimed && l.stream != nil {
			l.state, l.epoch = claimed, s.plan.epoch
			l.send(recordClaim, func(b []byte) []byte { return appendUints(s.position.appendTo(b), s.reign, l.epoch) })
		}
	}
}

// issue numbers a record, and queues it for the other holders.
func (s *segment) issue(kind recordKind, body func([]byte) []byte) {
	if s.lead.issued++; s.lead.issued == 2 {
		s.cache.wrote.Store(true)
	}
	for _, l := range s.lead.links {
		if l.state != unclaimed {
			l.send(kind, body)
		}
	}
	s.advance()
}

func (l *link) send(kind recordKind, body func([]byte) []byte) {
	s := l.segment
	l.stream.add(mark{l, l.attempt, kind, s.lead.issued}, func(b []byte) []byte {
		return body(appendUints(b, uint64(kind), s.cache.id, uint64(s.index)))
	})
}

// answered takes a holder's answer to one record.
func (m mark) answered(a answer) {
	l, s := m.link, m.link.segment
	s.mu.Lock()
	defer s.mu.Unlock()
	if m.attempt != l.attempt {
		return
	}
	switch l.storeFails = a == storeFails; {
	case a == refused, a == storeFails:
		l.reset()
		if s.cache.kickLater(); l.storeFails && l.required {
			s.lead.abort(fmt.Errorf("%w: a write may yet take effect, but %s", ErrTimeout, s.lead.storeErr().Error()))
		}
		return
	case a == differs:
		l.state = copying
		s.cache.kick()
		return
	case m.kind == recordClaim, m.kind == recordEnd:
		l.state = current
		l.require()
		s.cache.kick()
	}
	if l.state == current {
		if l.acked < l.owed && m.record >= l.owed {
			s.cache.kick()
		}
		l.acked = m.record
		s.advance()
	}
}

// work claims and copies what the segment's links need, and reports whether they are all current.
func (s *segment) work(ctx context.Context) bool {
	s.mu.Lock()
	if s.lead == nil || !s.lead.fence.isDone() {
		defer s.mu.Unlock()
		return s.lead == nil
	}
	for _, l := range s.lead.links {
		// A table that this node passed over may have had the learner drop its copy.
		if l.state == current && l.epoch != s.plan.epoch && slices.Contains(s.plan.learners, l.to) {
			l.reset()
		}
	}
	s.claim()
	s.advance()
	var due []mark
	done := !s.plan.split // which leaves the learners out
	for _, l := range s.lead.links {
		if done = done && l.isWhole(); l.state == copying {
			due = append(due, mark{link: l, attempt: l.attempt})
		}
	}
	s.mu.Unlock()
	for _, m := range due {
		m.copy(ctx)
	}
	return done
}
