package ledger

import (
	"context"
	"iter"
	"log/slog"
	"reflect"
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
)

// fixture is an entry of a journal in format 1. It must stay readable.
const fixture = "\x01" + `{"tx":"t1","owner":{"id":"n","incarnation":2},` +
	`"items":[{"key":"aw==","op":1,"value":"dg==","lifespan":5,"max_idle":-1,"skip_store":true,"seen":{"found":true,"version":7},"held":true}],` +
	`"home":{"name":"c","created":3,"segment":4},"room":{"count":1,"bytes":40},"record":{"state":2,"owner":{"id":"n","incarnation":2},` +
	`"parts":[{"name":"c","created":3,"segments":[4],"node":"n","stores":true}],"xid":"x","recoverable":true,"began":1,"deadline":9,"stored":true,"split":true}}`

func TestFormat1OfTheJournal(t *testing.T) {
	owner, ref := raftmeta.Holder{ID: "n", Incarnation: 2}, Ref{"c", 3}
	want := Change{
		Party: Party{"t1", owner}, Items: []Item{{[]byte("k"), Put, []byte("v"), 5, -1, true, &Seen{true, 7}, true}}, Home: &Place{ref, 4}, Room: Room{1, 40},
		Record: &Record{Prepared, owner, []Part{{ref, []int{4}, "n", true}}, "x", true, 1, 9, true, false, true},
	}
	got, err := readJournal([]byte(fixture))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("it reads as %+v, %v", got, err)
	}
	b := NewBook(func() {})
	if b.Replace(4, []Change{got}); string(Encode(b.Snapshot(4)[0])) != fixture[1:] {
		t.Errorf("it is written as %s", Encode(b.Snapshot(4)[0]))
	}
	for value, want := range map[string]string{"\x02{}": "has format 2", "": "damaged", "\x01{}": "damaged", fixture[:40]: "damaged"} {
		if _, err := readJournal([]byte(value)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", value, err, want)
		}
	}
}

// journalStore has the fixture in segments 1 and 2, and calls a function before it gives them.
type journalStore struct {
	persistence.Store
	meanwhile func()
}

func (s journalStore) Scan(context.Context, []int) iter.Seq2[persistence.Entry, error] {
	return func(yield func(persistence.Entry, error) bool) {
		s.meanwhile()
		_ = yield(persistence.Entry{Segment: 1, Value: []byte(fixture)}, nil) && yield(persistence.Entry{Segment: 2, Value: []byte(fixture)}, nil)
	}
}

func TestASegmentThatIsDroppedDuringARecallStaysEmpty(t *testing.T) {
	b := NewBook(func() {})
	q := backing.NewQueue(journalStore{meanwhile: func() { b.Replace(1, nil) }}, backing.Traits{}, backing.Tuning{}, slog.New(slog.DiscardHandler))
	if err := b.Recall(t.Context(), q); err != nil || len(b.Snapshot(1)) != 0 || len(b.Snapshot(2)) != 1 {
		t.Errorf("the segments have %v and %v, and the error is %v", b.Snapshot(1), b.Snapshot(2), err)
	}
}

func TestADecisionStands(t *testing.T) {
	for _, r := range []*Record{{State: Aborted}, {State: Committed}, {State: Committed, Stored: true, Parts: []Part{{Stores: true}}}} {
		for _, from := range []State{Undecided, Preparing, Prepared, Committed} {
			for _, to := range []State{Preparing, Prepared, Committed, Aborted} {
				if next := r.After(Step{From: from, To: to}); next.State != r.State {
					t.Errorf("a step from %d to %d changes %+v", from, to, r)
				}
			}
		}
	}
}
