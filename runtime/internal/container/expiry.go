package container

import "math/bits"

// Reap drops the entries that have expired and returns how many. It looks only
// at those, and at entries whose deadline was put off since it last saw them.
func (c *Container) Reap() int {
	dropped, _ := c.reap()
	return dropped
}

func (c *Container) reap() (dropped, examined int) {
	clock := lazyClock{read: c.now}
	for set := c.expiring.Load(); set != 0; set &= set - 1 {
		s := c.shards[bits.TrailingZeros32(set)].Load()
		for n := batchSteps; n == batchSteps; examined += n {
			s.locked(func() {
				for n = 0; n < batchSteps && s.timerDue(clock.now()); n++ {
					if s.fireTimer(clock.now()) {
						dropped++
					}
				}
			})
		}
	}
	return dropped, examined
}

func (s *shard) timerDue(now int64) bool {
	return s.timers.heap.length > 0 && s.timers.heap.at(0).at < now
}

// fireTimer drops the entry of the earliest timer and returns true, or else
// sets the timer to the entry's later deadline.
func (s *shard) fireTimer(now int64) bool {
	r := s.timers.heap.at(0).ref
	rec := s.arena.at(r)
	if deadline := rec.deadline(); deadline >= now {
		s.timers.down(0, timer{deadline, r})
		return false
	}
	s.drop(s.owner.locate(rec.key()), r, Expired)
	return true
}

func (s *shard) startTimer(r ref, deadline int64) {
	if s.timers.heap.length == 0 {
		s.owner.expiring.Or(1 << s.index)
	}
	s.timers.add(r, deadline)
}

func (s *shard) stopTimer(i uint32) {
	s.timers.remove(i)
	if s.timers.heap.length == 0 {
		s.owner.expiring.And(^(1 << s.index))
	}
}

func (s *shard) expired(rec record) bool {
	return rec.mortal() && rec.deadline() < s.owner.now()
}

// stamp fills in the times that the writer of a mortal entry left unset.
func (m *Meta) stamp(now func() int64) {
	clock := lazyClock{read: now}
	if m.Created <= 0 {
		m.Created = clock.now()
	}
	if m.MaxIdle >= 0 && m.LastUsed <= 0 {
		m.LastUsed = clock.now()
	}
}

// lazyClock reads the time at most once, and only if asked.
type lazyClock struct {
	read  func() int64
	time  int64
	known bool
}

func (c *lazyClock) now() int64 {
	if !c.known {
		c.time, c.known = c.read(), true
	}
	return c.time
}
