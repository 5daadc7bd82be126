package replica

import (
	"cmp"
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/local"
)

// change is what a side remembers of a key that it changed.
type change struct {
	version uint64 // of its last write or removal
	// existedUntil is when the entry that the key had before would expire: 0 if it had none, and -1 for never.
	existedUntil int64
}

func changeOf(r local.Result) change {
	if !r.Existed {
		return change{version: r.Version}
	}
	return change{r.Version, local.Expires(r.Previous)}
}

// split is what a primary remembers while it serves with no quorum.
type split struct {
	// since is the last version that this side knows the other to have had.
	since uint64
	// blind is set on a stand-in, which has not seen the entries, and so cannot tell what a removal removes.
	blind   bool
	changes map[string]change
	pruneAt int
}

// note remembers a change, if it is made during a split. The zero change is none.
func (s *segment) note(e *local.Entry, removed bool, c change) {
	sp := s.split
	if sp == nil || c.version == 0 {
		return
	}
	if first, again := sp.changes[string(e.Key)]; again {
		c.existedUntil = first.existedUntil
	}
	sp.changes[string(e.Key)] = c
	s.writeJournal(&offer{Entry: *e, removed: removed, existed: c.existed(s.cache.store.Now().UnixMilli()), since: sp.since, blind: sp.blind})
}

// maxBlindChanges is how many keys of a segment a stand-in remembers, before it forgets those that it has removed.
const maxBlindChanges = 4096

// noteMiss remembers a removal that found nothing here, if the key may have an entry elsewhere.
func (s *segment) noteMiss(key []byte) {
	if sp := s.split; sp != nil && sp.blind && len(sp.changes) < maxBlindChanges {
		version := s.nextVersion()
		s.note(&local.Entry{Key: key, Meta: container.Meta{Version: version}}, true, change{version: version})
	}
}

// prune forgets the keys that came and went, so that a long split needs no more
// memory than the keys from before it and those that are live.
func (s *segment) prune() {
	sp := s.split
	if sp == nil || s.cache.store.Backing() != nil || len(sp.changes) < sp.pruneAt || sp.blind && len(sp.changes) <= maxBlindChanges {
		return
	}
	now := s.cache.store.Now().UnixMilli()
	for key, c := range sp.changes {
		if !c.existed(now) && !s.cache.store.Has([]byte(key)) {
			delete(sp.changes, key)
		}
	}
	sp.pruneAt = 2 * len(sp.changes)
}

func (c change) existed(now int64) bool { return c.existedUntil < 0 || c.existedUntil >= now }

func (s *segment) beginSplit(rt *route) {
	s.split = &split{since: s.position.version, blind: !slices.ContainsFunc(s.plan.owners, isSelf), changes: map[string]change{}}
	if s.split.blind {
		s.split.since = rt.table.Epoch<<epochShift - 1
	}
	number := max(s.latest, rt.table.Epoch<<epochShift)>>splitShift + 1
	s.latest = (number + (rt.slot+rt.slots-number%rt.slots)%rt.slots) << splitShift
	s.noteUncommitted(s.lead.waiters) // they are about to be acknowledged without the owners that they wait for
	s.cache.sweepLater()
}

// noteUncommitted remembers the writes that this primary is ahead by, and those of some waiters.
func (s *segment) noteUncommitted(waiters []waiter) {
	all := slices.Concat(s.lead.ahead.writes, waiters)
	slices.SortFunc(all, func(a, b waiter) int { return cmp.Compare(a.record, b.record) })
	for _, w := range all {
		s.note(&w.entry, w.removed, w.change)
	}
	s.lead.ahead = ahead{}
}

// endSplit takes the changed entries out of the store, where the primary's copy may soon replace them.
func (s *segment) endSplit() {
	now := s.cache.store.Now().UnixMilli()
	for key, c := range s.split.changes {
		o := offer{Entry: local.Entry{Key: []byte(key)}, existed: c.existed(now), since: s.split.since, blind: s.split.blind}
		if b := s.cache.store.Backing(); b.HasShared() || s.journaled { // memory may no longer have it
			o.journaled = s.journaled
			s.unsure = append(s.unsure, o)
			continue
		}
		var found bool
		if o.Value, o.Meta, found = s.cache.store.Peek(o.Key, nil); !found {
			o.removed, o.Version = true, c.version
		}
		if found || o.existed || o.blind {
			s.unsure = append(s.unsure, o)
		}
	}
	s.split = nil
}

// offerAll is for a segment that the others took for lost, and began again under another primary.
func (s *segment) offerAll(primary raftmeta.Holder) {
	// The offers stay, since an earlier table may have had this node drop their entries.
	offered := map[string]uint64{}
	for _, o := range s.offers {
		offered[string(o.Key)] = o.Version
	}
	var held []offer
	shared := s.lastShared(primary)
	for e := range s.cache.store.Segment(s.index) {
		if version, again := offered[string(e.Key)]; !again || version != 0 && version != e.Version {
			held = append(held, offer{Entry: e, unchanged: e.Version <= shared})
		}
	}
	s.offers = append(held, s.offers...)
}

// lastShared returns the last version from before this node parted from the side of a primary, which may have joined since.
func (s *segment) lastShared(primary raftmeta.Holder) uint64 {
	for _, h := range []raftmeta.Holder{primary, {}} {
		if p := s.cache.partingOf(h); p.versions != nil && p.epoch >= s.position.version>>epochShift {
			return p.versions[s.index]
		}
	}
	return s.latest // it noticed nothing, as when it was paused
}

// parting is how far each segment had got when a member was lost, which a stand-in on its side cannot know.
type parting struct {
	epoch    uint64
	versions map[int]uint64 // of the segments that this node had whole
}

// notePartings needs the engine's lock.
func (c *Cache) notePartings(lost []raftmeta.Holder, now reach) {
	p := parting{versions: map[int]uint64{}}
	for i := range c.segments {
		s := &c.segments[i]
		s.mu.Lock()
		if s.plan != nil && s.plan.listed && !s.partial && (s.position.version > 0 || s.isCurrent()) {
			p.epoch, p.versions[i] = s.plan.epoch, s.position.version
		}
		s.mu.Unlock()
	}
	for h := range c.partings.Range {
		if !slices.ContainsFunc(now.members, func(m *member) bool { return m.Holder == h }) {
			c.partings.Delete(h)
		}
	}
	for _, h := range lost {
		c.partings.Store(h, p)
	}
	c.partings.Store(raftmeta.Holder{}, p)
}

func (c *Cache) partingOf(h raftmeta.Holder) parting {
	value, _ := c.partings.Load(h)
	p, _ := value.(parting)
	return p
}

// sinceOf returns the last version from before a stand-in's split. The stand-in knows only where its table began.
func (s *segment) sinceOf(standIn raftmeta.Holder, beforeTable uint64) uint64 {
	endOfTable := beforeTable + 1<<epochShift
	p := s.cache.partingOf(standIn)
	if version, held := p.versions[s.index]; held && p.epoch >= endOfTable>>epochShift {
		return max(beforeTable, version)
	}
	// The segment has come here since, so this side has made tables, and its writes bear their epochs.
	return endOfTable
}
