package replica

import (
	"context"
	"encoding/json"

	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/local"
)

// Transact has a segment's primary serve a transaction's request.
func (c *Cache) Transact(ctx context.Context, segment int, q *ledger.Request) (r ledger.Reply, err error) {
	d, s := c.begin(ctx), &c.segments[segment]
	defer d.release()
	err = c.routed(&d, s, func(p *plan) (err error) {
		switch r = (ledger.Reply{}); {
		case p.primary == nil || p.unavailable:
			return errMoved
		case p.primary.self:
			r, err = s.transact(&d, q)
			return err
		}
		reply, err := c.call(&d, p.primary, requestTransact, s, func(b []byte) []byte { return append(b, ledger.Encode(q)...) })
		if err != nil {
			return err
		}
		return json.Unmarshal(reply.rest, &r)
	})
	return r, err
}

func (s *segment) serveTransact(limit *deadline, d *decoder) ([]byte, error) {
	var q ledger.Request
	if s.cache.store.Ledger == nil || json.Unmarshal(d.rest, &q) != nil {
		return nil, errMalformed
	}
	r, err := s.transact(limit, &q)
	return ledger.Encode(r), err
}

func (s *segment) transact(d *deadline, q *ledger.Request) (ledger.Reply, error) {
	h := &host{segment: s, limit: d}
	r, err := s.cache.store.Serve(d.context(), h, s.index, q)
	if err != nil && err != h.failure { //nolint:errorlint // the very one, which names what was waited for
		err = d.fromStore(err)
	}
	return r, err
}

// host implements [local.Host], for as long as this node stays the primary.
type host struct {
	segment *segment
	limit   *deadline
	lead    *lead
	failure error
}

func (h *host) Amend(ctx context.Context, decide func() (*ledger.Change, error)) error {
	if h.failure = h.amend(decide); h.failure != nil {
		return h.failure
	}
	return h.segment.cache.store.Ledger.Flush(ctx)
}

func (h *host) amend(decide func() (*ledger.Change, error)) error {
	s := h.segment
	if err := s.enter(h.limit); err != nil {
		return err
	}
	if h.lead != nil && h.lead != s.lead {
		s.mu.Unlock()
		return errMoved
	}
	h.lead = s.lead
	change, err := decide()
	if change == nil {
		s.mu.Unlock()
		return err
	}
	s.cache.store.Ledger.Apply(s.index, change)
	s.position = position{s.reign, s.nextVersion()}
	var encoded []byte
	if len(s.lead.links) > 0 {
		encoded = ledger.Encode([]*ledger.Change{change})
	}
	s.issue(recordLedger, func(b []byte) []byte { return appendBytes(appendUints(b, s.latest), encoded) })
	return s.leave(h.limit, true, waiter{})
}

func (h *host) Write(_ context.Context, key []byte, w *local.Write) (r local.Result, _ error) {
	slots := &h.segment.cache.engine.slots
	id := slots.take()
	defer slots.give(id)
	r, h.failure = h.segment.write(h.limit, key, w, id)
	return r, h.failure
}

// appendLedger appends the segment's part of the ledger, which is no bytes if it is empty.
func (s *segment) appendLedger(b []byte) []byte {
	if book := s.cache.store.Ledger; book != nil {
		if state := book.Snapshot(s.index); state != nil {
			return appendBytes(b, ledger.Encode(state))
		}
	}
	return appendBytes(b, nil)
}

func (s *segment) replaceLedger(state []ledger.Change) {
	if book := s.cache.store.Ledger; book != nil {
		book.Replace(s.index, state)
	}
}

func (d *decoder) changes() (changes []ledger.Change) {
	if encoded := d.bytes(); len(encoded) > 0 && json.Unmarshal(encoded, &changes) != nil {
		d.fail()
	}
	return changes
}
