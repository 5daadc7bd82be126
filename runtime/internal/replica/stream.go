package replica

import (
	"context"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// A stream carries the records of all caches to one node, in order. One batch is
// in flight while the next fills, so the busier it is, the larger the batches.
//
//	batch:  receiver's incarnation, generation, records
//	record: kind, cache, segment, body
//	reply:  a record's number and its answer, for each that was not simply taken
type recordKind uint8

const (
	recordClaim  recordKind = iota // position, reign, epoch
	recordPut                      // version, entry, outcome
	recordRemove                   // version, key, outcome
	recordClear                    // version
	recordEntry                    // entry: part of a copy, or one that was read and has a max-idle
	recordTouch                    // key: likewise, if it is too large to send for that
	recordEnd                      // position, outcomes, the ledger
	recordLedger                   // version, changes of the ledger
)

type answer uint8

const (
	taken      answer = iota
	differs           // to a claim: a copy is needed
	refused           // the sender is not the primary, as far as the receiver knows
	refusedAll        // at the first record, for the whole batch
	short             // after the last record: the receiver is short of memory
	storeFails        // to a claim: the receiver's store can take nothing now
)

// mark is what the sender keeps of a record, to act on its answer.
type mark struct {
	link    *link
	attempt uint32
	kind    recordKind
	record  uint64
}

// How many bytes may wait for one node before writers do, and before a copy does.
const (
	writeBacklog = 8 << 20
	copyBacklog  = 1 << 20
)

type stream struct {
	caller      *peer.Caller
	target      peer.Target
	incarnation uint64
	ctx         context.Context // ends when the node is down
	cancel      context.CancelFunc
	backlog     atomic.Int64
	room        signal.Signal
	onShort     func() // called when the node says that it is short of memory

	mu      sync.Mutex
	records []byte
	marks   []mark
	sending bool
	// generation is new for each stream, and after each batch that is lost, so
	// that one which arrives after all is dropped. Only send uses it.
	generation  uint64
	generations *atomic.Uint64
}

// add never waits. Whoever may add much calls awaitRoom first.
func (s *stream) add(m mark, record func([]byte) []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	before := len(s.records)
	s.records, s.marks = record(s.records), append(s.marks, m)
	if s.backlog.Add(int64(len(s.records) - before)); !s.sending {
		s.sending = true
		go s.send()
	}
}

func (s *stream) hasRoom(limit int64) bool { return s.backlog.Load() < limit }

func (s *stream) awaitRoom(ctx context.Context, limit int64) error {
	return s.room.Until(ctx, func() bool { return s.hasRoom(limit) })
}

func (s *stream) send() {
	const keptBuffer = 2 << 20
	var records []byte
	var marks []mark
	for {
		if clear(marks); cap(records) > keptBuffer {
			records = nil
		}
		runtime.Gosched() // writers that can run fill the batch
		s.mu.Lock()
		if s.sending = len(s.marks) > 0; !s.sending {
			s.records, s.marks = records[:0], marks[:0]
			s.mu.Unlock()
			return
		}
		records, s.records, marks, s.marks = s.records, records[:0], s.marks, marks[:0]
		s.mu.Unlock()

		reply, err := s.caller.CallAlone(s.ctx, s.target, func(b []byte) []byte {
			return append(appendUints(b, s.incarnation, s.generation), records...)
		})
		if err != nil {
			s.lose(marks)
		} else {
			if saysShort(reply) {
				s.onShort()
			}
			deliver(marks, reply)
		}
		s.backlog.Add(-int64(len(records)))
		s.room.Notify()
	}
}

// lose gives up a batch, and all that is queued behind it: a holder that has missed
// one record must not take the next. Each link is claimed anew. Links are reset
// before the queue is taken, so that none adds to it after its gap.
func (s *stream) lose(marks []mark) {
	for _, m := range marks {
		m.answered(refused)
	}
	for queued := marks; len(queued) > 0; {
		s.mu.Lock()
		queued = s.marks
		s.backlog.Add(-int64(len(s.records)))
		s.records, s.marks = nil, nil
		s.mu.Unlock()
		for _, m := range queued {
			m.answered(refused)
		}
	}
	if s.ctx.Err() == nil {
		s.generation = s.generations.Add(1)
	}
	signal.Pause(s.ctx, 20*time.Millisecond, nil)
}

func deliver(marks []mark, reply []byte) {
	d := decoder{rest: reply}
	next, a := -1, taken
	for i, m := range marks {
		if next < i && d.more() {
			next, a = int(d.uint()), answer(d.uint())
		}
		switch {
		case d.err != nil || next == 0 && a == refusedAll:
			m.answered(refused)
		case next == i:
			m.answered(a)
		case m.kind == recordEntry && i+1 < len(marks) && marks[i+1].link == m.link:
			// The next one's answer says as much.
		default:
			m.answered(taken)
		}
	}
}
