package replica

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/local"
)

// alone returns a node with one cache of one segment, which it owns after the given others.
func alone(t testing.TB, others ...raftmeta.Holder) (*Engine, *segment) {
	self := raftmeta.Holder{ID: "self", Incarnation: 1}
	e := &Engine{self: self, cursors: cursors{open: map[uint64]*cursor{}}}
	c := &Cache{engine: e, id: 7, segments: make([]segment, 1)}
	now := func() time.Time { return time.UnixMilli(1000) }
	c.store, c.l1 = local.New(1, nil, now, false), local.New(1, nil, now, false)
	c.ctx, c.cancel = context.WithCancel(t.Context())
	c.cancel() // it has no network to do background work on
	c.settings.Store(&settings{sync: true, merge: builtInPolicy("NONE")})
	c.sweeper.set.Store(true)
	e.caches.Store(c.id, c)
	t.Cleanup(e.cursors.closeAll)

	table, re := &raftmeta.Table{Epoch: 2, Holders: append(others, self), Owners: [][]int{nil}}, reach{quorum: true}
	for i, h := range table.Holders {
		table.Owners[0], re.members = append(table.Owners[0], i), append(re.members, &member{Holder: h, live: true, self: h == self})
	}
	e.reach.Store(&re)
	c.segments[0].cache = c
	c.segments[0].follow(newRoute(table, re, false, false), nil)
	return e, &c.segments[0]
}

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(text), ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func contents(s *segment) (text string) {
	for _, key := range []string{"a", "b", "c"} {
		if e, found := s.cache.store.Read([]byte(key), nil, false); found {
			text += fmt.Sprintf("%s=%s%v ", key, e.Value, e.Meta)
		}
	}
	return text
}

// These messages are version 1 of the peer protocol, spelled out. Every release
// that speaks it must read them so, or a rolling upgrade would fail.
const version1Batch = `01 05
	00 07 00  09 03  0b  02
	04 07 00  0161 0178 02 00 01 01 01 01
	06 07 00  09 03  01  04 08 01 01 03 00  00
	03 07 00  04
	01 07 00  05  0162 0179 05 06 d00f 01 d00f d00f  05 08 01 01 05
	04 07 00  0163 017a 01 00 01 01 01 01
	05 07 00  0162
	02 07 00  06  0163  00
	03 63 00  07
	07 63 00  08  0c 5b7b227478223a2274227d5d`

type exchange struct {
	kind        requestKind
	body, reply string
}

func version1Requests() []exchange {
	return []exchange{
		{2, "08 01 01  0161  0178 00 00 00 06 d00f 01", "01 8180808080 40"},
		{2, "08 01 02  0161  0179 04 01 00 00 01 01", "06 00  00 0178 8180808080 40 06 d00f 01 d00f 01"},
		{0, "0161 01", "00 0178 8180808080 40 06 d00f 01 d00f 01"},
		{1, "0162 00", ""},
		{4, "00", "00 01"},
		{6, "00", "00  0161 0178 8180808080 40 06 d00f 01 d00f 01"},
		{3, "0162 017a 09 00 01 01 01 01  00 00", ""},
		{0, "0162 00", "00 017a 09 00 01 01 01 01"},
		{8, "00", ""},
		{5, "00", "00 00"},
		{4, "00", "00 00"},
	}
}

func TestVersion1OfTheStream(t *testing.T) {
	primary := raftmeta.Holder{ID: "primary", Incarnation: 1}
	e, s := alone(t, primary)
	// The claim differs, and the last two records are for a cache that the node does not have.
	if reply := hex.EncodeToString(e.applyBatch(primary, unhex(t, version1Batch))); reply != "000108020902" {
		t.Errorf("the reply is %s", reply)
	}
	if got := contents(s); got != "b=y{5 1000 -1 1000 -1 6} " || s.position != (position{11, 6}) || !s.readable.Load() {
		t.Errorf("the segment has %s at %v", got, s.position)
	}
	if got := s.outcomes.find(slot{8, 1}); !reflect.DeepEqual(got, outcome{turn: 5, result: local.Result{Applied: true, Version: 5}}) {
		t.Errorf("it remembers %+v", got)
	}
}

func TestVersion1OfTheRequests(t *testing.T) {
	_, s := alone(t)
	for _, r := range version1Requests() {
		reply, err := s.serve(&deadline{parent: t.Context()}, raftmeta.Holder{}, r.kind, &decoder{rest: unhex(t, r.body)})
		if err != nil || string(reply) != string(unhex(t, r.reply)) {
			t.Errorf("%d %s gives %x, %v; want %s", r.kind, r.body, reply, err, r.reply)
		}
	}
}

func TestAStreamIsHeardOnlyInOrder(t *testing.T) {
	primary := raftmeta.Holder{ID: "primary", Incarnation: 2}
	const claim, put = "00 07 00 00 00 0b 02", "01 07 00 05 0161 0178 05 00 01 01 01 01 00"
	for name, c := range map[string]struct {
		from  raftmeta.Holder
		batch string
	}{
		"from a node that is not the primary":               {raftmeta.Holder{ID: "other"}, "01 05" + claim + put},
		"from the primary's earlier run":                    {raftmeta.Holder{ID: "primary", Incarnation: 1}, "01 09" + put},
		"for this node's earlier run":                       {primary, "00 05" + put},
		"after a claim under a table that is still to come": {primary, "01 05 00 07 00 0b 04 0b 03" + put},
		"that was given up for lost":                        {primary, "01 04" + put},
	} {
		e, s := alone(t, primary)
		e.applyBatch(primary, unhex(t, "01 05"+claim))
		if reply := e.applyBatch(c.from, unhex(t, c.batch)); reply == nil || contents(s) != "" {
			t.Errorf("a batch %s was taken", name)
		}
	}
}

func FuzzBatch(f *testing.F) {
	f.Add(unhex(f, version1Batch))
	f.Fuzz(func(t *testing.T, batch []byte) {
		primary := raftmeta.Holder{ID: "primary", Incarnation: 1}
		e, _ := alone(t, primary)
		for d := (decoder{rest: e.applyBatch(primary, batch)}); d.more(); {
			if index, a := d.uint(), answer(d.uint()); d.err != nil || index > uint64(len(batch)) || a == taken || a > refusedAll {
				t.Fatalf("the reply has %d for record %d", a, index)
			}
		}
	})
}

func FuzzRequest(f *testing.F) {
	for _, r := range version1Requests() {
		f.Add(uint8(r.kind), unhex(f, r.body))
	}
	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		_, s := alone(t)
		_, err := s.serve(&deadline{parent: t.Context()}, raftmeta.Holder{}, requestKind(kind), &decoder{rest: body})
		if errors.Is(err, errMalformed) && s.cache.store.Len() > 0 || !s.mu.TryLock() {
			t.Errorf("after %v, the segment is changed or locked", err)
		}
	})
}

func version1Events() string {
	return "09 01  02 0161 0178 05 00 01 01 01 01 0177  06 00 00 00 00 00 00 00 00 00"
}

func TestVersion1OfEvents(t *testing.T) {
	r := &Relay{hub: &events.Hub{}}
	q := r.hub.Open(events.Clustered, events.Options{Values: true})
	for range 2 { // a batch that is sent again is heard once
		if err := r.fed(nil, raftmeta.Holder{}, &decoder{rest: unhex(t, version1Events())}); err != nil {
			t.Fatal(err)
		}
	}
	if batch, _ := q.Next(t.Context()); fmt.Sprint(batch) != "[{modified {[97] [120] {5 -1 -1 -1 -1 0}} [119]} {gap {[] [] {0 0 0 0 0 0}} []}]" {
		t.Errorf("the events are %v", batch)
	}
}

func FuzzEvents(f *testing.F) {
	f.Add(unhex(f, version1Events()))
	f.Fuzz(func(t *testing.T, body []byte) {
		r := &Relay{hub: &events.Hub{}}
		if err := r.fed(nil, raftmeta.Holder{}, &decoder{rest: body}); err != nil && r.heard != nil {
			t.Error("a malformed batch was heard")
		}
	})
}

func TestARestoredWriteKeepsItsTimesOnTheWay(t *testing.T) {
	want := local.Write{Value: []byte("v"), Flags: 3, Lifespan: 9000, MaxIdle: -1, Created: 1e12, LastUsed: 1e12 + 5}
	d := decoder{rest: appendWrite(nil, &want)}
	if got := d.write(); d.err != nil || d.more() || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, d.err)
	}
}
