package raftmeta

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/gridform/gridform/schema"
)

func apply(t *testing.T, f *fsm, c Change, id string) error {
	command, err := c.command(id)
	entry := command.entry()
	check(t, err)
	err, _ = f.Apply(&entry).(error)
	return err
}

func restore(f *fsm, data string) error { return f.Restore(io.NopCloser(strings.NewReader(data))) }

func names(s *State) string {
	var names []string
	for e := range s.Entries() {
		names = append(names, e.Name)
	}
	return strings.Join(names, " ")
}

func TestRepeatedCommandAppliesOnce(t *testing.T) {
	f := newFSM()
	check(t, apply(t, f, put(cache("c")), "one"))
	check(t, apply(t, f, Change{Base: 1, Delete: []string{"c"}}, "two"))
	check(t, apply(t, f, put(cache("c")), "one"))
	if s := f.state.Load(); s.Revision().Number != 2 || s.Len() != 0 {
		t.Errorf("the state is %s", text(s))
	}
	if err := apply(t, f, put(cache("c")), "three"); !errors.Is(err, ErrStale) {
		t.Errorf("another command from revision 0: %v, want ErrStale", err)
	}
}

func TestRestoreDiscardsTheOldState(t *testing.T) {
	f, want := newFSM(), new(State).With(put(cache("new")))
	check(t, apply(t, f, everything(), "id"))
	check(t, restore(f, text(want)))
	wantState(t, f.state.Load(), want)
	if f.state.Load().Entry("made") != nil {
		t.Error("an entry outlived the restore")
	}
}

func TestStateNeverGoesBack(t *testing.T) {
	f := newFSM()
	at := func(index uint64, data Command) {
		entry := data.entry()
		entry.Index = index
		if err := f.Apply(&entry); err != nil {
			t.Error(err)
		}
	}
	first, _ := put(cache("early")).Command()
	second, _ := membership().Command()
	at(1, first)
	past := text(f.state.Load())
	at(2, second)
	want := f.state.Load()
	check(t, restore(f, past))
	wantState(t, f.state.Load(), want)
	at(2, second)
	wantState(t, f.state.Load(), want)
}

func TestNothingIsAppliedAfterAnUnreadableEntry(t *testing.T) {
	f := newFSM()
	f.Apply(&raft.Log{Data: []byte(`{"format":2}`)})
	_, snapshotErr := f.Snapshot()
	if err := apply(t, f, put(cache("c")), "id"); !errors.Is(err, ErrNewerFormat) || !errors.Is(snapshotErr, ErrNewerFormat) {
		t.Errorf("Apply: %v; Snapshot: %v; want ErrNewerFormat of both", err, snapshotErr)
	}
}

func TestHistoryIsBounded(t *testing.T) {
	s := new(State)
	for range 2*maxHistory + 50 {
		s = s.With(Change{})
	}
	if len(s.History) != maxHistory || s.History[0].Number != 151 || s.Revision().Number != 250 {
		t.Errorf("%d revisions, from %d to %d", len(s.History), s.History[0].Number, s.Revision().Number)
	}
}

func TestChanges(t *testing.T) {
	before := new(State).With(put(cache("b"), cache("d")))
	original := text(before)
	for name, tc := range map[string]struct {
		change  Change
		names   string
		created []uint64
	}{
		"put":               {put(cache("c"), cache("a")), "a b c d", []uint64{2, 1, 2, 1}},
		"edit":              {put(cache("b", schema.MaxCount.Is(1))), "b d", []uint64{1, 1}},
		"delete":            {Change{Delete: []string{"b", "absent"}}, "d", []uint64{1}},
		"delete, then make": {Change{Delete: []string{"b"}, Put: []*Entry{cache("b")}}, "b d", []uint64{2, 1}},
	} {
		after := before.With(tc.change)
		var created []uint64
		for e := range after.Entries() {
			created = append(created, e.Created)
		}
		if names(after) != tc.names || !slices.Equal(created, tc.created) || text(before) != original {
			t.Errorf("%s: has %q, created at %v; the state before it is now %s", name, names(after), created, text(before))
		}
	}
}

func TestUnknownSettingsAreReportedAndKept(t *testing.T) {
	for _, node := range []string{
		`{"name":"local-cache","attrs":[{"name":"name","value":"c"},{"name":"from-the-future","value":"1"}]}`,
		`{"name":"future-cache","attrs":[{"name":"name","value":"c"}]}`,
	} {
		f := newFSM()
		check(t, restore(f, `{"format":1,"entries":[{"name":"c","node":`+node+`}]}`))
		s := f.state.Load()
		if e := s.Entry("c"); e.Problems.Err() == nil || e.Node.Text("name") != "c" || !strings.Contains(text(s), node) {
			t.Errorf("%s has the problems %v, and is stored as %s", node, e.Problems, text(s))
		}
	}
}

func TestAnUpdateDoesNotUndoARevisionThatOvertookIt(t *testing.T) {
	before := new(State).With(put(cache("gone"), cache("kept")))
	before = before.updated(Update{Cluster: Cluster{Run: 1, Starting: true, FrozenCaches: []string{"gone", "kept"}, DegradedCaches: []string{"gone"}}})
	next, err := before.With(Change{Starts: true, Delete: []string{"gone"}}).apply(wireCommand{Update: before.Edit()})
	if got := fmt.Sprint(before.Starting, next.Starting, next.FrozenCaches, next.DegradedCaches, err); got != "true false [kept] [] <nil>" {
		t.Errorf("it gives %s", got)
	}
}
