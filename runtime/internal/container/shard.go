package container

import (
	"bytes"
	"sync"
	"sync/atomic"

	"github.com/gridform/gridform/runtime/internal/container/offheap"
)

// shard is the unit of locking: some tables, the records they index and the
// timers of those records. Its methods expect mu to be held.
type shard struct {
	open   atomic.Bool // readers may take a seat in place of mu
	index  uint32
	owner  *Container
	policy *policy // nil while the container is unbounded
	tables []table
	arena  arena
	_      [64]byte // what is above seldom changes, so every core can keep it

	mu       sync.Mutex
	reads    uint32 // since the last change
	uses     useBuffer
	timers   timers
	used     usage // without the policy's share
	counters Counters
}

// usage measures a set of entries in both units that can be bounded.
type usage struct{ count, bytes int64 }

func (u *usage) add(cost int64) { u.count++; u.bytes += cost }
func (u *usage) sub(cost int64) { u.count--; u.bytes -= cost }

func (u usage) exceeds(limit usage) bool { return u.count > limit.count || u.bytes > limit.bytes }

func newShard(c *Container, index uint32) *shard {
	s := &shard{
		policy: c.policy,
		tables: make([]table, (c.tableCount()+shardCount-1)/shardCount),
		owner:  c,
		index:  index,
	}
	s.arena.memory, s.timers.heap.memory, s.timers.arena = c.memory, c.memory, &s.arena
	return s
}

// locked takes mu around fn, which may panic in a caller's callback.
func (s *shard) locked(fn func()) {
	s.lock()
	defer s.mu.Unlock()
	fn()
}

func (s *shard) table(at place) *table { return &s.tables[at.table/shardCount] }

// find returns the key's record, expired or not, or nil. A ref or record is
// good only until the shard next changes, because that may move records.
func (s *shard) find(at place, key []byte) (ref, record) {
	slots := s.table(at).slots
	if len(slots) == 0 {
		return 0, nil
	}
	mask := uint32(len(slots) - 1)
	for i := at.hash & mask; slots[i].ref != 0; i = (i + 1) & mask {
		if slots[i].hash == at.hash {
			rec := s.arena.at(slots[i].ref)
			if rec.prefetch(); bytes.Equal(rec.key(), key) {
				return slots[i].ref, rec
			}
		}
	}
	return 0, nil
}

// findLive is like find, but drops an expired record instead of returning it.
func (s *shard) findLive(at place, key []byte) (ref, record) {
	r, rec := s.find(at, key)
	if rec != nil && s.expired(rec) {
		s.drop(at, r, Expired)
		return 0, nil
	}
	return r, rec
}

// store writes an entry over old, which is nil for a new key; value may point
// into old. The caller must sweep the returned shards once it has unlocked.
func (s *shard) store(at place, oldRef ref, old record, key, value []byte, m *Meta) (shardSet, error) {
	form := m.shape()
	class, err := s.owner.sizeFor(len(key), len(value), form)
	if err != nil {
		return 0, err
	}
	if form.mortal() {
		m.stamp(s.owner.now)
	}
	r, rec := oldRef, old
	if old == nil && s.used.count == maxShardEntries {
		return 0, ErrFull
	}
	if len(old) != class.size {
		if r, rec = s.arena.alloc(class); rec == nil {
			return 0, ErrFull
		}
	}

	node, timer, hadTimer := nodeID(0), uint32(0), false
	if old != nil {
		node = old.node()
		if hadTimer = old.mortal(); hadTimer {
			timer = old.timer()
		}
	}
	rec.write(key, value, m, form, node)
	switch {
	case hadTimer && form.mortal():
		s.timers.replace(timer, r, rec.deadline())
	case hadTimer:
		s.stopTimer(timer)
	case form.mortal():
		s.startTimer(r, rec.deadline())
	}
	if r == oldRef && hadTimer == form.mortal() {
		// Same place and same cost: to the policy this is just a use.
		if s.policy != nil {
			s.noteUse(node)
		}
		return 0, nil
	}

	s.used.add(rec.cost())
	var doomed shardSet
	if s.policy != nil {
		doomed = s.policy.write(s, r, rec, at.hash)
	}
	if old == nil {
		s.table(at).insert(s.owner.memory, at.hash, r)
		return doomed, nil
	}
	s.used.sub(entryCost(len(old), hadTimer))
	if r != oldRef {
		s.table(at).repoint(at.hash, oldRef, r)
		s.arena.free(oldRef, s.moved)
	}
	return doomed, nil
}

// drop removes an entry on the container's own account, and says so.
func (s *shard) drop(at place, r ref, cause Cause) {
	if cause == Expired {
		s.counters.Expirations++
	} else {
		s.counters.Evictions++
	}
	defer s.remove(at, r) // even if OnDrop panics: the policy may have let go of it
	if onDrop := s.owner.onDrop; onDrop != nil {
		onDrop(s.arena.at(r).entry(), cause)
	}
}

func (s *shard) remove(at place, r ref) {
	rec := s.arena.at(r)
	if s.policy != nil && rec.node() != 0 {
		s.policy.remove(s, rec)
	}
	if rec.mortal() {
		s.stopTimer(rec.timer())
	}
	s.used.sub(rec.cost())
	s.table(at).remove(s.owner.memory, at.hash, r)
	s.arena.free(r, s.moved)
}

// moved repairs all that points at a record which the arena has moved.
func (s *shard) moved(from, to ref) {
	rec := s.arena.at(to)
	at := s.owner.locate(rec.key())
	s.table(at).repoint(at.hash, from, to)
	if rec.mortal() {
		s.timers.heap.at(rec.timer()).ref = to
	}
	if s.policy != nil && rec.node() != 0 {
		s.policy.repoint(rec.node(), to)
	}
}

func (s *shard) clear() {
	if s.policy != nil {
		s.policy.removeShard(s)
	}
	for i := range s.tables {
		offheap.Free(s.owner.memory, &s.tables[i].slots)
		s.tables[i].count = 0
	}
	s.arena.clear()
	s.timers.heap.clear()
	s.owner.expiring.And(^(1 << s.index))
	s.used = usage{}
}
