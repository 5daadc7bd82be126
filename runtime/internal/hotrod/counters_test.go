package hotrod

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func counting(name string, update int64) wire.Request {
	return wire.Request{Name: name, Handle: []byte("id"), Counter: wire.Counter{Update: update}}
}

func (c *client) wantValue(op wire.Op, q wire.Request, want int64) {
	c.Helper()
	if got := c.want(op, q, wire.OK, "").Counter.Update; got != want {
		c.Errorf("%s gives %d, want %d", op, got, want)
	}
}

func TestCounters(t *testing.T) {
	c := connect(t, alone(t, "", nil)) // the cache that requests name need not exist
	bounded := wire.Request{Name: "n", Counter: wire.Counter{Kind: wire.CounterBounded, Lower: -1, Upper: 5, Initial: 2}}
	for _, op := range []wire.Op{wire.CounterGet, wire.CounterAddAndGet, wire.CounterConfiguration, wire.CounterReset, wire.CounterAddListener} {
		c.want(op, bounded, wire.NotFound, "")
	}
	c.want(wire.CounterIsDefined, bounded, wire.NotExecuted, "")
	c.want(wire.CounterCreate, bounded, wire.OK, "")
	c.want(wire.CounterCreate, bounded, wire.NotExecuted, "")
	c.want(wire.CounterIsDefined, bounded, wire.OK, "")
	c.want(wire.CounterCreate, wire.Request{Name: "bad", Counter: wire.Counter{Kind: wire.CounterBounded, Initial: 1}}, wire.ServerError, "outside its bounds")
	if got := c.do(wire.CounterConfiguration, bounded).Counter; got != bounded.Counter {
		t.Errorf("the settings are %+v", got)
	}
	c.wantValue(wire.CounterAddAndGet, counting("n", 1), 3)
	if p := c.want(wire.CounterAddAndGet, counting("n", 9), wire.NotExecuted, ""); !p.HasPrevious {
		t.Error("the status is not that of a bound")
	}
	c.header.KeyType = "text/plain"
	c.want(wire.CounterAddAndGet, counting("n", 9), wire.ServerError, "the upper bound is reached")
	c.wantValue(wire.CounterGetAndSet, counting("n", 0), 5)
	c.wantValue(wire.CounterCompareAndSwap, counting("n", 4), 0)
	c.wantValue(wire.CounterGet, bounded, 4)
	c.want(wire.CounterRemove, bounded, wire.OK, "")
	c.wantValue(wire.CounterGet, bounded, 2)
	if got := fmt.Sprintf("%s", c.do(wire.CounterNames, wire.Request{}).Keys); got != "[n]" {
		t.Errorf("the names are %s", got)
	}
}

func TestPipelinedUpdatesKeepTheirOrder(t *testing.T) {
	c := connect(t, alone(t, `<counters><strong-counter name="n"/></counters>`, nil))
	const count = 500
	first := c.send(wire.CounterAddAndGet, slices.Repeat([]wire.Request{counting("n", 1)}, count)...)
	for range count {
		if id, p := c.receive(); p.Counter.Update != int64(id-first+1) {
			t.Fatalf("addition %d gives %d", id-first+1, p.Counter.Update)
		}
	}
}

func (c *client) wantCounterEvent(want string) {
	c.Helper()
	c.reader.Begin()
	var e wire.CounterEvent
	_, op, _ := c.reader.ReadStart()
	if check(c, c.reader.ReadCounterEvent(&e)); op != wire.EventCounter || fmt.Sprintf("%s %s %d/%d %d/%d", e.Name, e.Listener, e.Old, e.OldState, e.New, e.NewState) != want {
		c.Errorf("the event is %s %+v, want %s", op, e, want)
	}
}

func TestCounterEventsGoOverTheFirstConnection(t *testing.T) {
	s := alone(t, `<counters><strong-counter name="a" upper-bound="1"/><weak-counter name="b"/></counters>`, nil)
	first, second := connect(t, s), connect(t, s)
	first.want(wire.CounterAddListener, counting("a", 0), wire.OK, "")
	second.want(wire.CounterAddListener, counting("b", 0), wire.NotExecuted, "")
	second.do(wire.CounterAddAndGet, counting("a", 2))
	first.wantCounterEvent("a id 0/0 1/2")
	second.wantValue(wire.CounterAddAndGet, counting("b", -3), 0)
	first.wantCounterEvent("b id 0/0 -3/0")

	second.want(wire.CounterRemoveListener, counting("a", 0), wire.NotExecuted, "")
	second.do(wire.CounterReset, counting("a", 0))
	second.want(wire.CounterAddListener, counting("b", 0), wire.OK, "") // as a client does that has connected again
	first.do(wire.CounterReset, counting("b", 0))
	second.wantCounterEvent("b id -3/0 0/0")
	first.want(wire.CounterRemoveListener, counting("", 0), wire.OK, "")
}
