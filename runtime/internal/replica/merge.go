package replica

import (
	"bytes"
	"cmp"
	"context"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/local"
)

// mergePolicy returns the entry to keep of two, or nil. Either is nil if its side removed the key.
type mergePolicy func(key []byte, preferred, other *local.Entry) *local.Entry

func customPolicy(policy extension.MergePolicy) mergePolicy {
	valueOf := func(e *local.Entry) []byte {
		if e == nil {
			return nil
		}
		return append([]byte{}, e.Value...)
	}
	return func(key []byte, preferred, other *local.Entry) *local.Entry {
		switch value := policy(key, valueOf(preferred), valueOf(other)); {
		case value == nil:
			return nil
		case preferred != nil && bytes.Equal(value, preferred.Value):
			return preferred
		case other != nil && bytes.Equal(value, other.Value):
			return other
		default:
			return &local.Entry{Value: value, Meta: cmp.Or(preferred, other).Meta}
		}
	}
}

func builtInPolicy(name string) mergePolicy {
	switch name {
	case "NONE", "PREFERRED_ALWAYS":
		return func(_ []byte, preferred, _ *local.Entry) *local.Entry { return preferred }
	case "PREFERRED_NON_NULL":
		return func(_ []byte, preferred, other *local.Entry) *local.Entry {
			if preferred != nil {
				return preferred
			}
			return other
		}
	case "REMOVE_ALL":
		return func([]byte, *local.Entry, *local.Entry) *local.Entry { return nil }
	}
	return nil
}

// offer is one key as a side left it.
type offer struct {
	local.Entry
	removed bool
	existed bool // the side had an entry before, which would not have expired by now
	// since and blind are those of the side's split.
	since uint64
	blind bool
	// unchanged is set on an entry that is offered only because its segment began again.
	unchanged bool
	// journaled is set if it has only its key, and the rest is in the journal.
	journaled bool
}

func appendOffer(b []byte, o *offer) []byte {
	return appendUints(appendEntry(b, &o.Entry), bits(o.removed, o.existed, o.blind, o.unchanged), o.since)
}

func (d *decoder) offer() (o offer) {
	o.Entry = d.entry()
	d.bits(&o.removed, &o.existed, &o.blind, &o.unchanged)
	o.since = d.uint()
	return o
}

// settle returns what a key is to hold, given what the primary has. Only a key
// that both sides changed, to different values, is put to the policy. reset is the
// epoch at which the segment last began empty, so entries from before it came as offers too.
func (o *offer) settle(current *local.Entry, reset uint64, policy mergePolicy) *local.Entry {
	offered := &o.Entry
	if o.removed {
		offered = nil
	}
	switch {
	case current == nil && (offered == nil || !o.existed || o.Version>>epochShift < reset):
		return offered
	case current == nil: // it was removed here
	case current.Version>>splitShift == o.Version>>splitShift, // the same side wrote both
		max(current.Version, o.Version)>>epochShift < reset:
		if current.Version >= o.Version {
			return current
		}
		return offered
	case current.Version <= o.since:
		return offered
	case o.unchanged, offered != nil && bytes.Equal(current.Value, offered.Value):
		return current
	}
	return policy(o.Key, current, offered)
}

// merge is the primary's side of offers.
func (s *segment) merge(d *deadline, from raftmeta.Holder, offers []offer) error {
	for i := range offers {
		o := &offers[i]
		if o.blind {
			o.since = s.sinceOf(from, o.since)
		}
		if err := s.mergeOne(d, o); err != nil {
			return err
		}
	}
	if b := s.cache.store.Backing(); b != nil {
		if err := b.Settle(d.context()); err != nil {
			return d.fromStore(err)
		}
	}
	// Until the backups have them, the offerer's are the only other copies.
	if err := s.enter(d); err != nil {
		return err
	}
	// An empty record, since what is committed may have been so during a split, without them.
	s.issue(recordLedger, func(b []byte) []byte { return appendBytes(appendUints(b, 0), nil) })
	if err := s.leave(d, true, waiter{}); err != nil {
		return err
	}
	return s.finishMerge(d, offers)
}

// finishMerge follows the commit of offers.
func (s *segment) finishMerge(d *deadline, offers []offer) error {
	readers := map[string][]reader{}
	s.mu.Lock()
	parted := s.split != nil
	for i := range offers {
		if r := s.l1.readersOf(offers[i].Key); r != nil {
			readers[string(offers[i].Key)] = r
		}
	}
	s.mu.Unlock()
	if parted { // they were committed without the other side, and this one has not remembered them
		return errMoved
	}
	for key, r := range readers {
		if err := s.invalidateL1(d, []byte(key), r, true); err != nil {
			return err
		}
	}
	return nil
}

func (s *segment) mergeOne(d *deadline, o *offer) error {
	store := s.cache.store
	turn, err := s.beginTurn(d, o.Key, nil)
	if err != nil {
		return err
	} else if turn != nil {
		defer turn.Release()
	}
	if err := s.enter(d); err != nil {
		return err
	}
	defer s.mu.Unlock()
	if s.split != nil {
		return errMoved
	}
	// Each owner of a segment that began again offers the same entries, and the policy must not get its own answer.
	id := requestID{slot{idOf(string(o.Key)), o.Version}, 1}
	if s.outcomes.find(id.slot).turn != 0 {
		return nil
	}
	before, e := store.Before(o.Key), local.Entry{Key: o.Key}
	if turn != nil {
		if before.Previous, before.Existed, err = turn.Read(nil, false); err != nil {
			return d.fromStore(err)
		}
	}
	var current, kept *local.Entry
	if before.Existed {
		current = &before.Previous
	}
	// Both sides wrote to a shared store, so it has the answer, and the owners need only forget theirs.
	forget := store.Backing().HasShared()
	if !forget {
		if kept = o.settle(current, s.plan.reset, s.cache.settings.Load().merge); kept == current {
			return nil
		}
	}
	s.latest = max(s.latest, o.Version)
	before.Version = s.nextVersion()
	if e.Version = before.Version; kept == nil {
		store.Drop(o.Key)
	} else {
		if e.Value, e.Meta = kept.Value, kept.Meta; kept != &o.Entry {
			e.Version = before.Version
		}
		store.Copy(e)
	}
	if !forget && store.Events.Has(events.Everyone) {
		s.announceLater(local.EventOf(e, kept == nil, before))
	}
	if forget || kept == &o.Entry || kept == nil && o.removed { // a repeat would change nothing
		id = requestID{}
	}
	s.publish(&e, kept == nil, changeOf(before), id, local.Result{})
	return nil
}

// offer sends the segment's offers to its primary, once the split is over. It reports false if it should try again.
func (s *segment) offer(ctx context.Context) bool {
	const batchBytes = 1 << 20
	c := s.cache
	for {
		s.mu.Lock()
		all, p := s.offers, s.plan
		s.mu.Unlock()
		if len(all) == 0 || p == nil || p.split || p.waitingFor != nil {
			return true
		}
		var batch []offer
		n, size := 0, 0
		for ; n < min(len(all), c.settings.Load().chunkSize) && size < batchBytes; n++ {
			if o, wanted, err := s.complete(ctx, all[n]); err != nil {
				return false
			} else if wanted {
				batch, size = append(batch, o), size+len(o.Key)+len(o.Value)
			}
		}
		if c.merge(ctx, s, batch) != nil {
			return false
		}
		s.mu.Lock()
		if len(s.offers) >= n && &s.offers[0] == &all[0] { // or else they were added to meanwhile, and go again
			if s.offers = s.offers[n:]; len(s.offers) == 0 {
				s.offers = nil
				s.tidyJournal()
			}
		}
		s.mu.Unlock()
	}
}
