package node

import (
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
)

func TestFormat1OfAMark(t *testing.T) {
	const mark1 = "\x01\x00\x00\x00\x00\x00\x00\x01\x02" // as released nodes have it on disk
	r, memory := &rig{t: t}, &storetest.Memory{}
	marks, err := memory.Open(persistence.Config{Cache: "marks"})
	r.check(err)
	s := &storage{node: &Node{}, marks: marks}
	s.node.opts.DataDir = "data"
	r.check(s.SetMark(t.Context(), "c", 258))
	stored := memory.Entries("marks")["c"]
	if created, err := s.Mark(t.Context(), "c", 1); string(stored.Value) != mark1 || created != 258 {
		t.Errorf("it is written as %x, and read as %d, %v", stored.Value, created, err)
	}
	// After a migration, a cache that is made anew is not told that the entries are another's.
	stored.Value = []byte(mark1 + "\x01")
	r.check(marks.Write(t.Context(), []persistence.Change{{Entry: stored}}))
	for current, want := range map[uint64]uint64{258: 258, 300: 0} {
		if created, err := s.Mark(t.Context(), "c", current); created != want || err != nil {
			t.Errorf("for the cache of revision %d it is read as %d, %v", current, created, err)
		}
	}
	stored.Value = []byte("\x02" + mark1[1:])
	r.check(marks.Write(t.Context(), []persistence.Change{{Entry: stored}}))
	if _, err := s.Mark(t.Context(), "c", 1); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("format 2 gives %v", err)
	}
}
