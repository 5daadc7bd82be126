package replica

import (
	"bytes"
	"unsafe"
)

// maxAhead is how many bytes a segment spends on the writes that it is ahead by.
const maxAhead = 512 << 10

// ahead has the ASYNC writes that were answered and are not committed, in order. A primary goes on
// answering them from when it is cut off until it finds that out, and they are changes of its side too.
type ahead struct {
	writes []waiter
	bytes  int
}

func sizeOf(w *waiter) int { return int(unsafe.Sizeof(*w)) + len(w.entry.Key) + len(w.entry.Value) }

// add keeps the value only for a journal. Otherwise the end of a split finds it in memory.
func (a *ahead) add(w waiter, journaled bool) {
	if a.bytes >= maxAhead {
		return
	}
	if !journaled {
		w.entry.Value = nil
	}
	w.entry.Key, w.entry.Value = bytes.Clone(w.entry.Key), bytes.Clone(w.entry.Value)
	a.writes, a.bytes = append(a.writes, w), a.bytes+sizeOf(&w)
}

func (a *ahead) trim(committed uint64) {
	n := 0
	for ; n < len(a.writes) && a.writes[n].record <= committed; n++ {
		a.bytes -= sizeOf(&a.writes[n])
	}
	if clear(a.writes[:n]); n == len(a.writes) {
		a.writes = a.writes[:0]
	} else {
		a.writes = a.writes[n:]
	}
}
