package replica

import (
	"sync"

	"github.com/gridform/gridform/runtime/internal/local"
)

// requestID makes a retried write apply once. A node has a slot for each write
// in progress, and uses it again afterwards with a higher turn. So owners need
// remember only one outcome for each slot.
type requestID struct {
	slot
	turn uint64
}

type slot struct{ origin, number uint64 }

// slots hands out this node's request ids.
type slots struct {
	mu     sync.Mutex
	origin uint64
	made   uint64
	free   []requestID
}

func (s *slots) take() requestID {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.free) == 0 {
		s.made++
		return requestID{slot{s.origin, s.made}, 1}
	}
	id := s.free[len(s.free)-1]
	s.free = s.free[:len(s.free)-1]
	id.turn++
	return id
}

func (s *slots) give(id requestID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.free = append(s.free, id)
}

type outcome struct {
	turn   uint64
	result local.Result
	// doubtful is set if a copy that was cut short may have undone the write.
	doubtful bool
}

// outcomes are a segment's recent writes. They are part of its state, and are copied with it.
type outcomes struct{ young, old map[slot]outcome }

func (o *outcomes) find(s slot) outcome {
	if found, ok := o.young[s]; ok {
		return found
	}
	return o.old[s]
}

func (o *outcomes) add(s slot, of outcome) {
	if o.young == nil {
		o.young = map[slot]outcome{}
	}
	o.young[s] = of
}

func (o *outcomes) doubt() {
	for _, generation := range []map[slot]outcome{o.old, o.young} {
		for s, each := range generation {
			each.doubtful = true
			generation[s] = each
		}
	}
}

// age forgets what was added before the last call, and reports whether anything is left.
func (o *outcomes) age() bool {
	o.young, o.old = nil, o.young
	return o.old != nil
}

func appendOutcome(b []byte, id requestID, r *local.Result) []byte {
	if b = appendUints(b, id.turn); id.turn != 0 {
		b = appendResult(appendUints(b, id.origin, id.number), r)
	}
	return b
}

func (d *decoder) outcome() (id requestID, r local.Result) {
	if id.turn = d.uint(); id.turn != 0 {
		id.origin, id.number, r = d.uint(), d.uint(), d.result()
	}
	return id, r
}

func (o *outcomes) appendTo(b []byte) []byte {
	b = appendUints(b, uint64(len(o.old)+len(o.young)))
	for _, generation := range []map[slot]outcome{o.old, o.young} {
		for s, each := range generation {
			b = appendUints(appendOutcome(b, requestID{s, each.turn}, &each.result), bits(each.doubtful))
		}
	}
	return b
}

func (d *decoder) outcomes() (o outcomes) {
	for n := d.uint(); n > 0 && d.err == nil; n-- {
		id, r := d.outcome()
		o.add(id.slot, outcome{id.turn, r, d.uint() != 0})
	}
	return o
}
