package container

// tinyLFU is W-TinyLFU (Einziger, Friedman and Manes). New entries wait in an
// LRU window; on leaving it they displace an entry of the main space, a
// segmented LRU, only if they have been used more often.
type tinyLFU struct {
	limit          usage
	windowLimit    usage
	protectedLimit usage
	sketch         sketch
	climber        climber
	queues
}

const (
	protectedFraction = 0.8 // of the main space
	// maxShifts spreads the resizing of a region over many operations.
	maxShifts = 16
)

func (t *tinyLFU) setLimit(limit usage) {
	t.limit = limit
	t.windowLimit = limit.scale(t.climber.window)
	t.protectedLimit = limit.scale((1 - t.climber.window) * protectedFraction)
}

func (u usage) scale(f float64) usage {
	return usage{int64(float64(u.count) * f), int64(float64(u.bytes) * f)}
}

// admit puts a new node in the window.
func (t *tinyLFU) admit(id nodeID) {
	n := t.node(id)
	t.link(id, n, window)
	t.sketch.fit(t.total().count)
	t.observe(n, false)
}

func (t *tinyLFU) use(id nodeID) {
	n := t.node(id)
	t.observe(n, true)
	switch r := n.region(); r {
	case window, protected:
		if n.next != 0 {
			t.unlink(id, n)
			t.link(id, n, r)
		}
	case probation:
		t.move(id, protected)
		t.demote()
	case condemned:
	}
}

// reweigh gives a rewritten node its new cost, and reprieves it if doomed.
func (t *tinyLFU) reweigh(id nodeID, cost uint32) {
	n := t.node(id)
	r := n.region()
	if r == condemned {
		r = window
	}
	t.unlink(id, n)
	n.state = cost
	t.link(id, n, r)
	t.use(id)
}

func (t *tinyLFU) observe(n *node, hit bool) {
	t.sketch.increment(n.hash)
	if t.climber.observe(hit, t.sketch.period) {
		t.setLimit(t.limit)
	}
}

func (t *tinyLFU) demote() {
	for i := 0; i < maxShifts && t.live[protected].exceeds(t.protectedLimit); i++ {
		t.move(t.live[protected].head, probation)
	}
}

func (t *tinyLFU) over() bool { return t.total().exceeds(t.limit) }

// makeRoom dooms entries until the rest fit, and returns their shards. The node
// just written, if any, goes only when nothing else is left.
func (t *tinyLFU) makeRoom(written nodeID) (doomed shardSet) {
	t.demote()
	for i := 0; (i < maxShifts || t.over()) && t.live[window].exceeds(t.windowLimit); i++ {
		candidate := t.oldest(window, written)
		if candidate == 0 {
			break
		}
		doomed |= t.contest(candidate, written)
	}
	for t.over() {
		victim := t.mainVictim(written)
		if victim == 0 {
			victim = t.oldest(window, written)
		}
		if victim == 0 {
			victim = written
		}
		doomed |= t.doom(victim)
	}
	return doomed
}

// contest moves a candidate from the window to the main space, if there is room
// or it is more popular than each entry that must make way.
func (t *tinyLFU) contest(candidate, written nodeID) (doomed shardSet) {
	for t.over() {
		victim := t.mainVictim(written)
		if victim == 0 || t.frequency(candidate) <= t.frequency(victim) {
			return doomed | t.doom(candidate)
		}
		doomed |= t.doom(victim)
	}
	t.move(candidate, probation)
	return doomed
}

func (t *tinyLFU) frequency(id nodeID) uint64 { return t.sketch.estimate(t.node(id).hash) }

func (t *tinyLFU) mainVictim(spare nodeID) nodeID {
	if id := t.oldest(probation, spare); id != 0 {
		return id
	}
	return t.oldest(protected, spare)
}

// oldest returns the least recently used node of r other than spare, or 0.
func (t *tinyLFU) oldest(r region, spare nodeID) nodeID {
	id := t.live[r].head
	if id != 0 && id == spare {
		return t.node(id).next
	}
	return id
}

func (t *tinyLFU) doom(id nodeID) shardSet {
	t.move(id, condemned)
	return 1 << id.shard()
}
