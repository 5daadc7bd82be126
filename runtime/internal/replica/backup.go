package replica

import (
	"slices"
	"sync"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/peer"
)

// inbound orders the batches of one node, which after a reconnection may come on two connections.
type inbound struct {
	mu         sync.Mutex
	sender     raftmeta.Holder
	generation uint64
}

// record is one decoded record of a stream.
type record struct {
	kind         recordKind
	position     position
	reign, epoch uint64
	version      uint64
	entry        local.Entry
	id           requestID
	result       local.Result
	outcomes     outcomes
	changes      []ledger.Change
}

func (d *decoder) record(kind recordKind) (r record) {
	switch r.kind = kind; kind {
	case recordClaim:
		r.position, r.reign, r.epoch = d.position(), d.uint(), d.uint()
	case recordPut:
		r.version, r.entry = d.uint(), d.entry()
		r.id, r.result = d.outcome()
	case recordRemove:
		r.version, r.entry.Key = d.uint(), d.bytes()
		r.id, r.result = d.outcome()
	case recordClear:
		r.version = d.uint()
	case recordEntry:
		r.entry = d.entry()
	case recordTouch:
		r.entry.Key = d.bytes()
	case recordEnd:
		r.position, r.outcomes, r.changes = d.position(), d.outcomes(), d.changes()
	case recordLedger:
		r.version, r.changes = d.uint(), d.changes()
	default:
		d.fail()
	}
	return r
}

// receive applies a batch. It may take its time: the connection carries nothing else.
func (e *Engine) receive(call peer.Call) {
	sender := raftmeta.Holder{ID: call.From.ID, Incarnation: call.From.Incarnation}
	var reply []byte
	if len(call.Body) > 0 {
		reply = e.applyBatch(sender, call.Body)
	}
	if e.guard.Check(0) != nil {
		reply = appendShort(reply)
	}
	call.Reply(func(b []byte) []byte { return append(b, reply...) })
}

func (e *Engine) applyBatch(sender raftmeta.Holder, batch []byte) (reply []byte) {
	d := decoder{rest: batch}
	incarnation, generation := d.uint(), d.uint()
	value, _ := e.inbound.LoadOrStore(sender.ID, &inbound{})
	in := value.(*inbound)
	in.mu.Lock()
	defer in.mu.Unlock()
	if incarnation != e.self.Incarnation || sender.Incarnation < in.sender.Incarnation || sender == in.sender && generation < in.generation {
		return appendUints(nil, 0, uint64(refusedAll))
	}
	in.sender, in.generation = sender, generation
	var written []*local.Backing
	for i := uint64(0); d.more(); i++ {
		kind, c, index := recordKind(d.uint()), e.cache(d.uint()), d.uint()
		r, a := d.record(kind), refused
		if d.err != nil {
			return appendUints(nil, 0, uint64(refusedAll))
		}
		if c != nil && index < uint64(len(c.segments)) {
			a = c.segments[index].apply(sender, &r)
		}
		if a != taken {
			reply = appendUints(reply, i, uint64(a))
		} else if b := c.store.Backing(); b != nil && !slices.Contains(written, b) {
			written = append(written, b)
		}
	}
	for _, b := range written {
		// The stream is held up meanwhile, so a store that fails is not waited for: its cache's claims are refused from then on.
		if b.Settle(e.ctx) != nil {
			return appendUints(nil, 0, uint64(refusedAll))
		}
	}
	return reply
}

// apply is a backup's or a learner's side of a record. Only the primary of this
// node's own route is heard, which shuts out a primary from an older table.
func (s *segment) apply(sender raftmeta.Holder, r *record) answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r.kind == recordClaim {
		return s.claimedBy(sender, r)
	}
	if s.source == nil || *s.source != sender {
		return refused
	}
	store := s.cache.store
	if s.partial && (r.kind == recordPut || r.kind == recordEntry) {
		s.fresh = with(s.fresh, string(r.entry.Key), true)
	}
	if (r.kind == recordPut || r.kind == recordRemove) && store.Events.Has(events.Local) {
		if before := store.Before(r.entry.Key); r.kind == recordPut || r.result.Applied || before.Existed {
			defer store.Events.Publish(events.Local, local.EventOf(r.entry, r.kind == recordRemove, before))
		}
	}
	switch r.kind {
	case recordPut, recordEntry:
		switch {
		case r.result.Unstored && !s.partial:
			store.CopyUnstored(r.entry, false)
		case r.kind == recordPut || s.partial:
			store.Copy(r.entry)
		default: // it was only read, which the stores need not hear of
			_ = store.Put(r.entry.Key, r.entry.Value, r.entry.Meta)
		}
	case recordRemove:
		if r.result.Unstored {
			store.CopyUnstored(r.entry, true)
		} else {
			store.Drop(r.entry.Key)
		}
	case recordLedger:
		for i := 0; i < len(r.changes) && store.Ledger != nil; i++ {
			store.Ledger.Apply(s.index, &r.changes[i])
		}
	case recordTouch:
		store.Touch(r.entry.Key)
	case recordClear:
		store.AnnounceClear(s.index, events.Local)
		store.DropSegment(s.index)
	case recordEnd:
		for e, err := range store.Entries(s.cache.ctx, s.index) {
			if err != nil {
				s.source = nil
				return refused
			} else if !s.fresh[string(e.Key)] {
				store.Drop(e.Key)
			}
		}
		s.fresh, s.partial, s.position, s.outcomes = nil, false, r.position, r.outcomes
		s.replaceLedger(r.changes)
		s.updateReadable()
	case recordClaim:
	}
	if s.latest = max(s.latest, r.version, r.position.version, r.entry.Version); r.version != 0 {
		s.position = position{s.reign, r.version}
	}
	s.remember(r.id, r.result)
	return taken
}

func (s *segment) claimedBy(sender raftmeta.Holder, claim *record) answer {
	defer s.updateReadable()
	// Records may have been missed before a claim. If those after a refused one were taken, the position would hide that.
	if s.source != nil && *s.source == sender {
		s.source, s.fresh = nil, nil
	}
	// On its way to the claim's table, a node that is behind may pass one that has it drop the copy.
	if s.plan == nil || s.plan.epoch < claim.epoch || holderOf(s.plan.primary) != sender || !s.plan.holds() {
		return refused
	}
	if b := s.cache.store.Backing(); b.Has(func(q *backing.Queue) bool { return !q.Shared }) && b.Err() != nil {
		return storeFails
	}
	if s.source, s.reign, s.fresh = &sender, claim.reign, nil; claim.position == s.position && !s.partial {
		return taken
	}
	// The entries stay until the copy is whole: if the primary is lost first, they may be the last.
	s.partial = true
	return differs
}

func (s *segment) remember(id requestID, r local.Result) {
	if id.turn != 0 {
		s.outcomes.add(id.slot, outcome{turn: id.turn, result: r})
		s.cache.sweepLater()
	}
}
