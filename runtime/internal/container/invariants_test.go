package container

// checkInvariants verifies that the tables, arena, timers and policy of an idle
// container all describe the same entries.
func (c *Container) checkInvariants(t failer) {
	t.Helper()
	var total usage
	for s := range c.lockedShards() {
		s.checkInvariants(t)
		total.count += s.used.count
		total.bytes += s.used.bytes + s.used.count*policyShare
	}
	p := c.bounded.Load()
	if p == nil {
		return
	}
	if p.total() != total || total.exceeds(p.limit) {
		t.Fatalf("the shards hold %v, the policy counts %v and allows %v", total, p.total(), p.limit)
	}
	for r, q := range p.live {
		var seen usage
		var prev nodeID
		for id := q.head; id != 0; prev, id = id, p.node(id).next {
			n := p.node(id)
			if n.prev != prev || n.region() != region(r) {
				t.Fatalf("node %+v follows %d in region %d", n, prev, r)
			}
			seen.add(n.cost())
		}
		if seen != q.usage || prev != q.tail {
			t.Fatalf("region %d is %+v, but holds %v up to %d", r, q, seen, prev)
		}
	}
}

func (s *shard) checkInvariants(t failer) {
	var used usage
	var mortal uint32
	for _, table := range s.tables {
		for _, slot := range table.slots {
			if slot.ref == 0 {
				continue
			}
			rec := s.arena.at(slot.ref)
			s.checkRecord(t, slot, rec)
			used.add(rec.cost())
			if rec.mortal() {
				mortal++
			}
		}
	}
	var occupied int64
	for _, slab := range s.arena.slabs {
		if slab != nil {
			occupied += int64(slab.length) - int64(len(slab.holes))
		}
	}
	if used != s.used || occupied != used.count {
		t.Fatalf("shard %d indexes %v, counts %v and occupies %d slots", s.index, used, s.used, occupied)
	}
	if flagged := s.owner.expiring.Load()>>s.index&1 != 0; mortal != s.timers.heap.length || flagged != (mortal > 0) {
		t.Fatalf("shard %d has %d mortal records and %d timers; flagged: %v", s.index, mortal, s.timers.heap.length, flagged)
	}
	for i := uint32(1); i < mortal; i++ {
		if s.timers.heap.at(i).at < s.timers.heap.at((i-1)/heapArity).at {
			t.Fatalf("timer %d is earlier than its parent", i)
		}
	}
}

func (s *shard) checkRecord(t failer, slot slot, rec record) {
	if r, _ := s.find(s.owner.locate(rec.key()), rec.key()); r != slot.ref {
		t.Fatalf("%q is at %d, but found at %d", rec.key(), slot.ref, r)
	}
	if rec.mortal() {
		if timer := s.timers.heap.at(rec.timer()); timer.ref != slot.ref || timer.at > rec.deadline() {
			t.Fatalf("%q at %d, live until %d, has timer %+v", rec.key(), slot.ref, rec.deadline(), timer)
		}
	}
	if (s.policy == nil) != (rec.node() == 0) {
		t.Fatalf("%q has node %d; bounded: %v", rec.key(), rec.node(), s.policy != nil)
	}
	if s.policy != nil {
		if n := s.policy.node(rec.node()); n.ref != slot.ref || n.hash != slot.hash || n.cost() != rec.cost()+policyShare {
			t.Fatalf("%q in slot %+v has node %+v", rec.key(), slot, n)
		}
	}
}
