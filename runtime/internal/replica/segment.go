package replica

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/raftmeta"
)

// A version is an epoch, a split number and a sequence, so versions rise across
// changes of primary, and two sides of a split never make the same one.
const (
	epochShift = 40
	splitShift = 30
)

// position names a segment's last write. Owners get the same writes in the same
// order, so two with one position have the same entries.
type position struct {
	// reign is drawn at random by each primary, since two that cannot reach each other may make one version.
	reign, version uint64
}

func (p position) appendTo(b []byte) []byte { return appendUints(b, p.reign, p.version) }

func (d *decoder) position() position { return position{d.uint(), d.uint()} }

// segment is this node's part in one segment of a cache.
type segment struct {
	cache *Cache
	index int
	// readable is set while a read needs neither the lock nor the primary.
	readable atomic.Bool
	leading  atomic.Bool // whether lead is set
	// discards counts the times that the entries were dropped, so that a reader can tell.
	discards atomic.Uint32

	mu       sync.Mutex
	plan     *plan // nil until the cache has a table
	position position
	partial  bool   // set from the start of a copy to its end, when position says nothing
	reign    uint64 // that of lead, or of source
	latest   uint64 // the highest version seen or reserved
	clears   uint64
	outcomes outcomes

	lead   *lead            // set while this node is the primary
	source *raftmeta.Holder // or else the primary that has claimed it, if any has
	fresh  map[string]bool  // during a copy, the keys that it has sent

	split *split
	// unsure are the changes of a split that is over, while this node's copy may yet
	// be the one that counts. If it does not, they become offers to the primary.
	unsure, offers []offer
	journaled      bool // the journal has keys of the segment
	l1             l1State
	lastReset      uint64
}

func holderOf(m *member) raftmeta.Holder {
	if m == nil {
		return raftmeta.Holder{}
	}
	return m.Holder
}

func sameHolders(a, b []*member) bool {
	return slices.EqualFunc(a, b, func(x, y *member) bool { return x.Holder == y.Holder })
}

// follow gives the segment its role under a new route. f is the fence of its table.
func (s *segment) follow(rt *route, f *fence) {
	s.mu.Lock()
	defer s.mu.Unlock()
	old, p := s.plan, &rt.plans[s.index]
	s.plan = p
	leading := p.primary != nil && p.primary.self
	if !leading && s.split == nil && s.lead != nil && len(s.lead.ahead.writes) > 0 { // it was replaced before it noticed a split
		s.split = &split{since: s.position.version, changes: map[string]change{}}
		s.noteUncommitted(nil)
	}
	if s.split != nil && (!leading || !p.split) {
		s.endSplit()
	}
	reset := p.reset > s.lastReset && old != nil
	if s.unsure != nil && (p.primary != nil && !leading || reset || !p.holds()) {
		s.offers, s.unsure = slices.Concat(s.offers, s.unsure), nil
	}
	if reset { // a backup too: a table that it passed over may have made it the last owner
		s.offerAll(p.owners[0].Holder)
	}
	if reset || !p.holds() {
		s.discard()
	}
	s.lastReset = p.reset
	if s.source != nil && *s.source != holderOf(p.primary) {
		s.source, s.fresh = nil, nil
	}
	switch {
	case !leading:
		s.resign()
	case s.lead == nil:
		s.takeLead(rt, f)
	case !sameHolders(old.owners, p.owners):
		s.lead.fence = f // an owner that was dropped must first learn that its copy is stale
	}
	if leading {
		if p.split && s.split == nil {
			s.beginSplit(rt)
		} else if !p.split {
			s.latest = max(s.latest, p.epoch<<epochShift)
		}
		s.relink()
		s.advance()
	}
	s.updateReadable()
}

func (s *segment) takeLead(rt *route, f *fence) {
	s.lead, s.source, s.fresh = &lead{issued: 1, fence: f}, nil, nil
	s.leading.Store(true)
	s.reign, s.latest = rand.Uint64(), max(s.latest+1<<splitShift, rt.table.Epoch<<epochShift)
	if s.partial {
		s.partial, s.position = false, position{s.reign, s.nextVersion()} // like no other's, so that all are given this copy
		s.outcomes.doubt()
	}
}

// resign tells the writes that were waiting to try again, at the new primary.
func (s *segment) resign() {
	if s.lead == nil {
		return
	}
	s.announce(s.lead.issued) // the new primary may have those writes, and would not tell of them
	s.leading.Store(false)
	s.lead.abort(errMoved)
	for _, l := range s.lead.links {
		l.reset()
	}
	s.lead, s.l1.readers = nil, nil
}

func (s *segment) nextVersion() uint64 {
	s.latest++
	return s.latest
}

func (s *segment) discard() {
	if s.position != (position{}) || s.partial || s.lead != nil {
		s.readable.Store(false)
		s.discards.Add(1)
		s.resign()
		s.cache.store.DropSegment(s.index)
		s.replaceLedger(nil)
	}
	s.position, s.partial, s.outcomes, s.source, s.fresh = position{}, false, outcomes{}, nil, nil
}

// isCurrent reports whether this node has all that the primary has acknowledged.
func (s *segment) isCurrent() bool {
	return s.lead != nil || s.source != nil && !s.partial && slices.ContainsFunc(s.plan.backups, isSelf)
}

func (s *segment) updateReadable() {
	set := s.cache.settings.Load()
	s.readable.Store(s.plan != nil && s.isCurrent() && !set.strict && (!set.denyReads || s.plan.waitingFor == nil))
}
