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
	for value, want := range map[string]string{"\x02" + mark1[1:]: "has format 2, and this release reads up to 1", mark1[:8]: "is damaged"} {
		stored.Value = []byte(value)
		r.check(marks.Write(t.Context(), []persistence.Change{{Entry: stored}}))
		_, reading := s.Mark(t.Context(), "c", 1)
		for _, err := range []error{reading, MarkMigrated(t.Context(), inMemory{memory: memory}, "data", "c", nil)} {
			if left := memory.Entries("marks")["c"].Value; err == nil || !strings.Contains(err.Error(), want) || string(left) != value {
				t.Errorf("%x gives %v, and is left as %x", value, err, left)
			}
		}
	}
}

// inMemory opens only the node's own stores.
type inMemory struct {
	Opener
	memory *storetest.Memory
}

func (o inMemory) OpenInternal(c persistence.Config) (persistence.Store, error) {
	return o.memory.Open(c)
}
