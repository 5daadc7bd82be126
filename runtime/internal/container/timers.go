package container

// timer is due once its time has passed. That is never after its record's
// deadline, but may be before: putting a deadline off does not touch the timer.
type timer struct {
	at  int64
	ref ref
}

// timers is a min-heap with a timer for each mortal record of a shard. Each
// record knows its timer's index. A heap rather than a wheel, because it is
// exact to the millisecond, as Len needs, and takes no room when empty.
type timers struct {
	heap  vector[timer]
	arena *arena
}

// heapArity makes the heap shallow, as each level moved touches a record, and
// fits siblings in about one cache line.
const heapArity = 4

func (t *timers) add(r ref, at int64) {
	t.up(t.heap.push(timer{}), timer{at, r})
}

// replace hands timer i to a rewritten record.
func (t *timers) replace(i uint32, r ref, at int64) {
	t.up(i, timer{min(at, t.heap.at(i).at), r})
}

func (t *timers) remove(i uint32) {
	last := t.heap.pop()
	switch {
	case i == t.heap.length:
	case last.at < t.heap.at(i).at:
		t.up(i, last)
	default:
		t.down(i, last)
	}
}

// up puts x at i or above.
func (t *timers) up(i uint32, x timer) {
	for i > 0 {
		parent := (i - 1) / heapArity
		if t.heap.at(parent).at <= x.at {
			break
		}
		t.set(i, *t.heap.at(parent))
		i = parent
	}
	t.set(i, x)
}

// down puts x at i or below.
func (t *timers) down(i uint32, x timer) {
	for {
		next, least := i, x
		first := i*heapArity + 1
		for child := first; child < min(first+heapArity, t.heap.length); child++ {
			if c := t.heap.at(child); c.at < least.at {
				next, least = child, *c
			}
		}
		t.set(i, least)
		if next == i {
			return
		}
		i = next
	}
}

func (t *timers) set(i uint32, x timer) {
	*t.heap.at(i) = x
	t.arena.at(x.ref).setTimer(i)
}
