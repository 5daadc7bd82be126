package container

import "iter"

// How much a long operation does each time it holds a lock.
const (
	batchSteps = 256
	batchBytes = 64 << 10
)

// Segment yields the live entries of one segment, in no useful order and
// without counting as a use. An entry present throughout is yielded exactly
// once, and any other at most once. No lock is held while yielding, so the loop
// may use the container. Entries are copied a batch at a time, so one may have
// changed by the time it is yielded. The caller may keep the copies, but each
// holds on to the memory of its batch.
func (c *Container) Segment(segment int) iter.Seq[Entry] {
	return c.entries(c.firstTable(segment), c.fan)
}

// All is like Segment, for every segment in turn.
func (c *Container) All() iter.Seq[Entry] { return c.entries(0, c.tableCount()) }

// SegmentLen returns the number of entries in a segment. Those that have expired count until [Container.Reap].
func (c *Container) SegmentLen(segment int) (n int) {
	for w := range c.walks(c.firstTable(segment), c.fan) {
		w.shard.locked(func() { n += w.shard.table(place{table: w.table}).count })
	}
	return n
}

func (c *Container) entries(first, tables int) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		var batch []Entry
		for w := range c.walks(first, tables) {
			for !w.done() {
				w.shard.locked(func() { batch = w.copyBatch(batch) })
				for _, e := range batch {
					if !yield(e) {
						return
					}
				}
			}
		}
	}
}

// walk is a pass over one table that can let go of the shard's lock between
// steps.
type walk struct {
	shard  *shard
	table  uint32
	cursor cursor
	slots  []slot // scratch
}

// walks yields a fresh walk for each table in a range that has a shard.
func (c *Container) walks(first, tables int) iter.Seq[*walk] {
	return func(yield func(*walk) bool) {
		var w walk
		for t := first; t < first+tables; t++ {
			w.shard, w.table, w.cursor = c.shards[t%shardCount].Load(), uint32(t), 0
			if w.shard != nil && !yield(&w) {
				return
			}
		}
	}
}

func (w *walk) done() bool { return w.cursor == endCursor }

// next returns the slots of the next bucket, valid until the following call.
func (w *walk) next() []slot {
	w.slots, w.cursor = w.shard.table(place{table: w.table}).bucket(w.cursor, w.slots[:0])
	return w.slots
}

// removeBatch removes the next few entries.
func (w *walk) removeBatch() {
	for i := 0; i < batchSteps && !w.done(); i++ {
		from := w.cursor
		slots := w.next()
		if len(slots) > 0 {
			w.shard.remove(place{w.table, slots[0].hash}, slots[0].ref)
		}
		if len(slots) > 1 {
			w.cursor = from // the others may have moved: look again
		}
	}
}

// copyBatch overwrites dst with copies of the next few live entries. Their bytes
// share one new array.
func (w *walk) copyBatch(dst []Entry) []Entry {
	clock := lazyClock{read: w.shard.owner.now}
	dst, size := dst[:0], 0
	for i := 0; i < batchSteps && size < batchBytes && !w.done(); i++ {
		for _, s := range w.next() {
			if rec := w.shard.arena.at(s.ref); !rec.mortal() || rec.deadline() >= clock.now() {
				e := rec.entry()
				dst, size = append(dst, e), size+len(e.Key)+len(e.Value)
			}
		}
	}
	free := make([]byte, size)
	detach := func(p []byte) []byte {
		n := copy(free, p)
		p, free = free[:n:n], free[n:]
		return p
	}
	for i := range dst {
		dst[i].Key, dst[i].Value = detach(dst[i].Key), detach(dst[i].Value)
	}
	return dst
}
