package replica

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// batchID lets a batch of events be sent again, and heard once.
type batchID struct{ feed, number uint64 }

func (r *Relay) serve(limit *deadline, from raftmeta.Holder, kind requestKind, d *decoder) ([]byte, error) {
	if kind == requestSubscribe {
		return r.subscribed(from, d)
	}
	return nil, r.fed(limit, from, d)
}

// subscribed is the other side of tellOne. Its reply says whether the subscriber has come too late for something.
func (r *Relay) subscribed(from raftmeta.Holder, d *decoder) ([]byte, error) {
	var opts events.Options
	var some bool
	if d.bits(&some, &opts.Sync, &opts.Values); d.err != nil {
		return nil, d.err
	}
	r.mu.Lock()
	q, subscriber := r.feeds[from], r.engine.reach.Load().member(from)
	fresh := some && q == nil && subscriber.live
	switch {
	case fresh:
		q = r.hub.Open(events.Feeds, opts)
		r.feeds = with(r.feeds, from, q)
		go r.feed(subscriber, q)
	case some && q != nil:
		q.SetOptions(opts)
	case q != nil:
		q.Close()
		delete(r.feeds, from)
	}
	r.mu.Unlock()
	if some && q == nil {
		return nil, errors.New("it has not heard of this node yet")
	}
	return appendUints(nil, bits(fresh && r.hasWritten())), nil
}

// feed sends a queue's events to a node, in order, until the queue ends.
func (r *Relay) feed(to *member, q *events.Queue) {
	const batchBytes = 1 << 20
	id := batchID{feed: rand.Uint64()}
	for {
		batch, err := q.Next(r.ctx)
		if err != nil {
			return
		}
		for len(batch) > 0 {
			id.number++
			body := appendUints(nil, id.feed, id.number)
			for ; len(batch) > 0 && len(body) < batchBytes; batch = batch[1:] {
				e := &batch[0]
				body = appendBytes(appendEntry(appendUints(body, uint64(e.Kind)), &e.Entry), e.Previous)
			}
			for !r.send(to, body) {
				if q.Err() != nil || !signal.Pause(r.ctx, 50*time.Millisecond, nil) {
					break
				}
			}
		}
	}
}

func (r *Relay) send(to *member, body []byte) bool {
	d := deadline{parent: r.ctx, timeout: r.timeout()}
	defer d.release()
	_, err := r.engine.call(&d, to, requestEvents, r.cache, 0, func(b []byte) []byte { return append(b, body...) })
	return err == nil
}

// fed is the other side of send. It answers when this node's Sync listeners are done with the batch.
func (r *Relay) fed(limit *deadline, from raftmeta.Holder, d *decoder) error {
	id := batchID{d.uint(), d.uint()}
	var batch []events.Event
	for d.more() {
		e := events.Event{Kind: events.Kind(d.uint()), Entry: d.entry(), Previous: d.bytes()}
		if e.Kind < events.Created || e.Kind > events.Gap {
			d.fail()
		}
		e.Key, e.Value, e.Previous = bytes.Clone(e.Key), bytes.Clone(e.Value), bytes.Clone(e.Previous) // or one would keep the whole batch
		batch = append(batch, e)
	}
	if d.err != nil {
		return d.err
	}
	r.mu.Lock()
	if last := r.heard[from]; last.feed != id.feed || last.number < id.number {
		r.heard = with(r.heard, from, id)
		for _, e := range batch {
			r.hub.Publish(events.Clustered, e)
		}
	}
	r.mu.Unlock()
	return awaitListeners(limit, r.hub, events.Clustered)
}

func awaitListeners(d *deadline, hub *events.Hub, a events.Audience) error {
	if wanted, _ := hub.Wants(a); wanted.Sync && hub.Await(d.context(), a) != nil {
		return d.expired("for a synchronous listener")
	}
	return nil
}

// pendingEvent is told once its record is committed, so that no listener hears of a write before every owner has it.
type pendingEvent struct {
	record uint64
	events.Event
}

// announce publishes the pending events up to a record.
func (s *segment) announce(upTo uint64) {
	ld, told := s.lead, 0
	for ; told < len(ld.events) && ld.events[told].record <= upTo; told++ {
		s.cache.store.Events.Publish(events.Everyone, ld.events[told].Event)
	}
	if ld.events = ld.events[told:]; len(ld.events) == 0 {
		ld.events = nil
	}
}

// announceLater comes just before the event's record is issued.
func (s *segment) announceLater(e events.Event) {
	const mostPending = 4096 // ASYNC writes, while a backup is being given a copy
	ld := s.lead
	if ld.events = append(ld.events, pendingEvent{ld.issued + 1, e}); len(ld.events) > mostPending {
		s.announce(ld.events[0].record)
	}
}
