package replica

import (
	"context"

	"github.com/gridform/gridform/runtime/internal/local"
)

// copy queues the segment's entries for a link, a chunk at a time and no faster
// than they are taken. Each chunk is queued under the lock that writes take, and
// without the keys written since the copy began, so an old value never overtakes a new one.
func (m mark) copy(ctx context.Context) {
	const chunkBytes = 256 << 10
	l, s := m.link, m.link.segment
	set := s.cache.settings.Load()
	s.mu.Lock()
	stream, wanted, clears := l.stream, l.required || set.transfer, s.clears
	if l.awaitsRoom() {
		s.mu.Unlock()
		return
	} else if m.attempt == l.attempt {
		l.written = map[string]bool{}
	}
	s.mu.Unlock()

	var chunk []local.Entry
	size := 0
	flush := func(last bool) bool {
		if stream == nil || stream.awaitRoom(ctx, copyBacklog) != nil {
			return false
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if m.attempt != l.attempt || l.awaitsRoom() {
			return false
		}
		for _, e := range chunk {
			if !l.written[string(e.Key)] && s.clears == clears {
				l.send(recordEntry, func(b []byte) []byte { return appendEntry(b, &e) })
			}
		}
		s.cache.sent.Add(int64(len(chunk)))
		if chunk, size = chunk[:0], 0; last {
			l.state, l.written = copied, nil
			l.require()
			l.send(recordEnd, func(b []byte) []byte { return s.appendLedger(s.outcomes.appendTo(s.position.appendTo(b))) })
		}
		return true
	}
	for e, err := range s.cache.store.Entries(ctx, s.index) {
		if err != nil {
			s.cache.kickLater()
			return
		} else if !wanted {
			break
		}
		chunk, size = append(chunk, e), size+len(e.Key)+len(e.Value)
		if (len(chunk) >= set.chunkSize || size >= chunkBytes) && !flush(false) {
			return
		}
	}
	// The stores show a write before it is made. Should one fail, the copy must still be open.
	if s.cache.store.AwaitTurns(ctx, s.index) == nil {
		flush(true)
	}
}

// restartCopies follows a write that the stores have failed, which a copy under way may have taken from their queues.
func (s *segment) restartCopies() {
	for _, l := range s.lead.links {
		if l.written != nil && s.cache.store.Backing().HasOwn() {
			l.reset()
			s.cache.kickLater()
		}
	}
}
