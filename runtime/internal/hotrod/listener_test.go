package hotrod

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func withID() wire.Request { return wire.Request{Handle: []byte("id")} }

func TestListenerOutlastsTheIdleTimeoutAndIsRemovedFromAnyConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := alone(t, local, nil)
		c, writer, q := connect(t, s, clientconn.Limits{Idle: time.Second}), connect(t, s), withID()
		writer.do(wire.Put, entry("old", "v"))
		c.header.Version, q.CurrentState = wire.V20, true
		if c.want(wire.AddListener, q, wire.OK, ""); len(c.events) != 1 || c.events[0].ID != c.header.ID {
			t.Errorf("before the answer came %+v", c.events)
		}
		time.Sleep(time.Hour)
		writer.do(wire.Put, entry("old", "w"))
		writer.do(wire.Clear, key(""))
		c.wantEvents("created old", "modified old", "removed old")
		writer.want(wire.RemoveListener, q, wire.OK, "")
		writer.want(wire.RemoveListener, q, wire.NotExecuted, "")
		writer.do(wire.Put, entry("new", "v"))
		synctest.Wait()
		c.do(wire.Ping, key(""))
		c.wantEvents()
	})
}

func TestInterestsAreToleratedInVersionsThatLackThem(t *testing.T) {
	c := connect(t, alone(t, local, nil))
	c.header.Version = wire.V22
	c.want(wire.AddListener, withID(), wire.OK, "")
	check(t, c.conn.Send([]byte{0x0F}))
	c.want(wire.Ping, key(""), wire.OK, "")
}

func TestBloomFilterSparesOtherKeys(t *testing.T) {
	s := alone(t, local, nil)
	c, writer, q := connect(t, s), connect(t, s), withID()
	change := func() {
		for _, k := range []string{"a", "b", "last"} {
			writer.do(wire.Put, entry(k, "v"))
		}
	}
	change()
	c.want(wire.UpdateBloomFilter, key(""), wire.NotExecuted, "")
	q.Count = 1 << 30
	c.want(wire.AddBloomListener, q, wire.OK, "")
	c.do(wire.GetWithMetadata, key("a"))
	c.do(wire.GetWithMetadata, key("last"))
	change()
	c.wantEvents("modified a", "modified last")
	c.want(wire.UpdateBloomFilter, key(""), wire.OK, "")
	c.do(wire.GetWithMetadata, key("last"))
	change()
	c.wantEvents("modified last")
}

func TestBuiltInConverters(t *testing.T) {
	s := alone(t, `<local-cache name="c"><encoding media-type="application/json"/></local-cache>`, nil)
	for name, want := range map[string]func(version uint64) []string{
		"___eager-key-value-version-converter": func(version uint64) []string {
			return []string{fmt.Sprintf("created \x011\x012%s", []byte{0, 0, byte(version >> 40), 0, 0, 0, 0, byte(version)}), "removed \x011"}
		},
		"key-value-with-previous-converter-factory": func(uint64) []string {
			const start = `{"_type":"org.infinispan.commons.util.KeyValueWithPrevious","key":1,`
			return []string{"created " + start + `"value":2,"prev":null}`, "removed " + start + `"value":null,"prev":2}`}
		},
	} {
		c, q := connect(t, s), withID()
		c.header.KeyType, c.header.ValueType, q.Converter.Name = "application/json", "application/json", name
		c.want(wire.AddListener, q, wire.OK, "")
		c.do(wire.Put, entry("1", "2"))
		version := c.do(wire.GetWithVersion, key("1")).Meta.Version
		c.do(wire.Remove, key("1"))
		c.wantEvents(want(version)...)
	}
}

func TestSlowListenerIsCutOffAndStallsNoWriter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := alone(t, local, nil)
		c := connect(t, s)
		c.want(wire.AddListener, withID(), wire.OK, "")
		target, err := s.node.View().Running("c")
		check(t, err)
		began := time.Now()
		for i := range events.MaxQueued + 2 {
			_, err := target.Write(t.Context(), []byte("k"), cache.Write{})
			if check(t, err); i == 0 {
				synctest.Wait() // now the server is stuck in a write
			}
		}
		if time.Since(began) > 0 {
			t.Error("the writer waited")
		}
		time.Sleep(2 * partingTime)
		if c.wantClosed(); len(c.events) > 1 {
			t.Errorf("%d events came", len(c.events))
		}
	})
}

func TestListenerEndsWithItsCache(t *testing.T) {
	c := connect(t, alone(t, local, nil))
	c.want(wire.AddListener, withID(), wire.OK, "")
	c.want(wire.Exec, wire.Request{Name: "@@cache@remove", Pairs: pairs("name", "c")}, wire.OK, "")
	c.wantClosed()
}

func TestPanicOfAFilterEndsOnlyItsConnection(t *testing.T) {
	s := alone(t, local, map[string]extension.Filter{"bad": {New: func([][]byte) (func(extension.Change) ([]byte, bool), error) {
		return func(extension.Change) ([]byte, bool) { panic("a bug") }, nil
	}}})
	writer := connect(t, s)
	for _, state := range []bool{false, true} {
		c, q := connect(t, s), withID()
		q.Filter.Name, q.CurrentState = "bad", state
		if c.send(wire.AddListener, q); !state {
			c.receive()
		}
		writer.want(wire.Put, entry("k", "v"), wire.OK, "")
		c.wantClosed()
	}
}
