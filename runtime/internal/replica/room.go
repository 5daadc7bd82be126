package replica

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// A node that is short of memory still takes every record, since one that it dropped would be a copy that
// the cluster counts on and does not have. It says so at the end of its replies instead. Primaries then refuse the writes
// that would add to it, and hold back the copies of segments, until it answers an empty batch without saying so.

// appendShort ends a reply with an answer to a record that no batch has.
func appendShort(reply []byte) []byte { return appendUints(reply, math.MaxInt32, uint64(short)) }

func saysShort(reply []byte) bool { return len(reply) > 0 && bytes.HasSuffix(reply, appendShort(nil)) }

// shortages are the other nodes that are short of memory.
type shortages struct {
	count   atomic.Int32
	holders sync.Map
}

func (s *shortages) has(m *member) bool {
	_, ok := s.holders.Load(m.Holder)
	return ok
}

// watch lists a member until it has room or its stream ends.
func (s *shortages) watch(m *member, to *stream) {
	if _, listed := s.holders.LoadOrStore(m.Holder, nil); listed {
		return
	}
	s.count.Add(1)
	go func() {
		defer s.count.Add(-1)
		defer s.holders.Delete(m.Holder)
		for signal.Pause(to.ctx, 200*time.Millisecond, nil) {
			if reply, err := to.caller.Call(to.ctx, to.target, func(b []byte) []byte { return b }); err == nil && !saysShort(reply) {
				return
			}
		}
	}()
}

// othersFull fails if a node that is sent the key's writes is short of memory.
func (c *Cache) othersFull(key []byte) error {
	rt, shortages := c.route.Load(), &c.engine.shortages
	if shortages.count.Load() == 0 || rt == nil {
		return nil
	}
	p := &rt.plans[c.store.SegmentOf(key)]
	for _, m := range slices.Concat(p.backups, p.learners) {
		if shortages.has(m) {
			return fmt.Errorf("%w: the node %s, which keeps a copy of the key, is near its memory limit", container.ErrFull, m.name)
		}
	}
	return nil
}

// awaitsRoom reports whether a link's copy must be put off, and has it tried again. One that holds commits back is not, or
// even removals would wait; that holder has the segment already. It needs the segment's lock.
func (l *link) awaitsRoom() bool {
	c := l.segment.cache
	if l.required || !c.engine.shortages.has(l.to) {
		return false
	}
	c.kickLater()
	return true
}
