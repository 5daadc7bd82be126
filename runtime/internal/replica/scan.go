package replica

import (
	"context"
	"errors"
	"iter"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/local"
)

// Segments returns how many there are.
func (c *Cache) Segments() int { return len(c.segments) }

// Segment yields a segment's entries, and then an error if it could not yield them
// all. An entry that is there throughout comes exactly once: if the segment moves
// meanwhile, it is begun again without the keys that have come.
func (c *Cache) Segment(ctx context.Context, index int) iter.Seq2[local.Entry, error] {
	return func(yield func(local.Entry, error) bool) {
		sc := scan{segment: &c.segments[index]}
		defer func() { c.engine.cursors.take(sc.own).close() }()
		for seen := map[string]bool{}; !sc.ended; {
			page, err := sc.next(ctx)
			if err != nil {
				yield(local.Entry{}, err)
				return
			}
			for _, e := range page {
				if seen[string(e.Key)] {
					continue
				}
				if !sc.ended {
					seen[string(e.Key)] = true
				}
				if !yield(e, nil) {
					return
				}
			}
		}
	}
}

// scan is a reader's place in a segment.
type scan struct {
	segment *segment
	at      *member // which has the cursor, if it is not this node
	cursor  uint64
	own     uint64 // or else this node's cursor
	ended   bool
}

func (sc *scan) next(ctx context.Context) (page []local.Entry, err error) {
	s, c := sc.segment, sc.segment.cache
	d := c.begin(ctx)
	defer d.release()
	err = c.routed(&d, s, func(p *plan) (err error) {
		switch {
		case s.readable.Load() || p.primary != nil && p.primary.self:
			page, sc.own, err = s.page(&d, sc.own)
			sc.ended = err == nil && sc.own == 0
			return err
		case p.primary == nil:
			return errMoved
		case holderOf(sc.at) != p.primary.Holder:
			sc.at, sc.cursor = p.primary, 0
		}
		reply, err := c.call(&d, sc.at, requestScan, s, func(b []byte) []byte { return appendUints(b, sc.cursor) })
		if sc.cursor, page = 0, nil; err != nil {
			return err
		}
		for sc.cursor = reply.uint(); reply.more(); {
			page = append(page, reply.entry())
		}
		sc.ended = sc.cursor == 0 && reply.err == nil
		return reply.err
	})
	return page, err
}

// page returns the next entries after a cursor, which is 0 at the start, and the
// cursor to go on from, which is 0 at the end. One that has lapsed starts over.
func (s *segment) page(d *deadline, id uint64) (page []local.Entry, next uint64, err error) {
	const pageEntries, pageBytes = 1024, 1 << 20
	cursors := &s.cache.engine.cursors
	cu := cursors.take(id)
	if cu == nil || cu.segment != s {
		cu.close()
		cu = &cursor{segment: s, discards: s.discards.Load()}
		if err := s.vouch(d); err != nil { // a pass that began during a copy would miss entries
			return nil, 0, err
		}
		cu.next, cu.stop = iter.Pull2(s.cache.store.Entries(s.cache.ctx, s.index))
	}
	more := true
	for size := 0; more && len(page) < pageEntries && size < pageBytes; {
		var e local.Entry
		if e, err, more = cu.next(); err != nil {
			cu.close()
			return nil, 0, err
		} else if more {
			page, size = append(page, e), size+len(e.Key)+len(e.Value)
		}
	}
	if err = s.vouch(d); err == nil && s.discards.Load() != cu.discards {
		err = errMoved
	}
	if err != nil || !more {
		cu.close()
		return page, 0, err
	}
	next, err = cursors.keep(cu)
	return page, next, err
}

// vouch says why what was read from the store cannot be shown, or returns nil.
func (s *segment) vouch(d *deadline) error {
	if s.readable.Load() {
		return nil
	}
	if err := s.enterToRead(d); err != nil {
		return err
	}
	return s.confirm(d)
}

func (s *segment) serveScan(d *deadline, id uint64) ([]byte, error) {
	page, next, err := s.page(d, id)
	reply := appendUints(nil, next)
	for i := range page {
		reply = appendEntry(reply, &page[i])
	}
	return reply, err
}

// cursor is a paused pass over a segment.
type cursor struct {
	segment  *segment
	discards uint32
	next     func() (local.Entry, error, bool)
	stop     func()
	lapse    *time.Timer
}

func (cu *cursor) close() {
	if cu != nil {
		cu.stop()
	}
}

// The limits of cursors, on one node.
const (
	maxCursors = 4096
	cursorIdle = 5 * time.Minute
)

// cursors each have an id that is used once, so a request that is repeated cannot skip a page.
type cursors struct {
	mu     sync.Mutex
	lastID uint64
	open   map[uint64]*cursor
}

func (cs *cursors) take(id uint64) *cursor {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	cu := cs.open[id]
	if delete(cs.open, id); cu != nil {
		cu.lapse.Stop()
	}
	return cu
}

func (cs *cursors) keep(cu *cursor) (uint64, error) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if len(cs.open) >= maxCursors || cs.open == nil {
		cu.close()
		return 0, errors.New("the node has too many iterations open, or is closing")
	}
	cs.lastID++
	id := cs.lastID
	cs.open[id], cu.lapse = cu, time.AfterFunc(cursorIdle, func() { cs.take(id).close() })
	return id, nil
}

func (cs *cursors) closeAll() {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for _, cu := range cs.open {
		cu.lapse.Stop()
		cu.close()
	}
	cs.open = nil
}
