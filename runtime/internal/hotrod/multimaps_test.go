package hotrod

import (
	"bytes"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func twice(q wire.Request) wire.Request {
	q.Duplicates = true
	return q
}

func (c *client) wantValues(q wire.Request, want string) {
	c.Helper()
	for _, op := range []wire.Op{wire.MultimapGet, wire.MultimapGetWithMetadata} {
		if p := c.do(op, q); string(bytes.Join(p.Values, []byte(" "))) != want || p.Status.IsError() || (p.Status == wire.NotFound) != (want == "") {
			c.Errorf("%s %s: status %#x, %q %s; want %q", op, c.header.Version, p.Status, p.Values, p.Message, want)
		}
	}
}

func (c *client) wantYes(op wire.Op, q wire.Request, want bool) {
	c.Helper()
	if p := c.want(op, q, wire.OK, ""); p.Yes != want {
		c.Errorf("%s %s of %q and %q is %t", op, c.header.Version, q.Key, q.Value, p.Yes)
	}
}

func TestMultimapAtEachVersion(t *testing.T) {
	c := connect(t, alone(t, local, nil))
	for _, v := range versions() {
		c.header.Version = v
		for _, q := range []wire.Request{entry("k", "b"), entry("k", "a"), entry("k", "b"), twice(entry("k", "a")), entry("other", "c")} {
			c.want(wire.MultimapPut, q, wire.OK, "")
		}
		all, size := "b a", uint64(3)
		if v >= wire.V40 {
			all, size = "b a a", 4
		}
		c.wantValues(key("k"), "b a")
		c.wantValues(twice(key("k")), all)
		if got := [2]uint64{c.do(wire.MultimapSize, key("")).Size, c.do(wire.MultimapSize, twice(key(""))).Size}; got != [2]uint64{3, size} {
			t.Errorf("version %s: the sizes are %v", v, got)
		}
		c.wantYes(wire.MultimapContainsEntry, entry("k", "c"), false)
		for _, there := range []bool{true, false} {
			c.wantYes(wire.MultimapContainsEntry, entry("k", "a"), there)
			c.wantYes(wire.MultimapContainsValue, entry("", "a"), there)
			c.wantYes(wire.MultimapRemoveEntry, entry("k", "a"), there)
			c.wantYes(wire.MultimapContainsKey, key("k"), there)
			c.wantYes(wire.MultimapRemoveEntry, entry("k", "b"), there)
			c.wantYes(wire.MultimapRemoveKey, key("other"), there)
			c.wantValues(key("k"), "")
		}
	}
}

func TestMultimapLeavesOtherEntriesAlone(t *testing.T) {
	c := connect(t, alone(t, local, nil))
	c.want(wire.Put, entry("k", "plain"), wire.OK, "")
	for op := wire.MultimapGet; op <= wire.MultimapContainsValue; op += 2 {
		if c.header.Cache = "c"; op != wire.MultimapRemoveKey {
			c.want(op, entry("k", "v"), wire.ServerError, "not that of a multimap")
			c.want(wire.Get, key("k"), wire.OK, "plain")
		}
		c.header.Cache = encoding.MetadataCache
		c.want(op, entry("k", "v"), wire.ServerError, "the schemas cannot be used as a multimap")
	}
}

func TestMultimapValuesAreConvertedOneByOne(t *testing.T) {
	c := connect(t, alone(t, `<local-cache name="c"><encoding media-type="application/x-protostream"/></local-cache>`, nil))
	c.header.KeyType, c.header.ValueType = encoding.Text, encoding.JSON
	c.want(wire.MultimapPut, entry("k", `{"_type":"int32","_value":7}`), wire.OK, "")
	c.want(wire.MultimapPut, entry("k", "{"), wire.ServerError, "cannot convert")
	c.header.ValueType = encoding.Text
	c.want(wire.MultimapPut, entry("k", "a"), wire.OK, "")
	c.wantValues(key("k"), "7 a")
	c.want(wire.Get, key("k"), wire.OK, `{"multimap":1,"values":[{"base64":"KAc="},{"base64":"SgFh"}]}`)
}

func TestMultimapExpiry(t *testing.T) {
	clustertest.Run(t, func(cl *clustertest.Cluster) {
		c := connect(cl, newServer(cl.Start(1, `<local-cache name="c"><expiration lifespan="10s"/></local-cache>`)[0].Node))
		lasting := func(q wire.Request, lifespan int64) wire.Request {
			q.Lifespan = lifespan
			return q
		}
		for _, k := range []string{"added to", "removed from", "the same", "renewed"} {
			c.want(wire.MultimapPut, entry(k, "a"), wire.OK, "")
			c.want(wire.MultimapPut, entry(k, "b"), wire.OK, "")
		}
		cl.Pass(6 * time.Second)
		c.want(wire.MultimapPut, entry("added to", "c"), wire.OK, "")
		c.wantYes(wire.MultimapRemoveEntry, lasting(entry("removed from", "a"), -1), true)
		c.want(wire.MultimapPut, entry("the same", "a"), wire.OK, "")
		c.want(wire.MultimapPut, lasting(entry("renewed", "a"), 60_000), wire.OK, "")
		cl.Pass(3 * time.Second)
		c.wantValues(key("removed from"), "b")
		cl.Pass(2 * time.Second)
		for k, want := range map[string]string{"added to": "a b c", "removed from": "", "the same": "", "renewed": "a b"} {
			c.wantValues(key(k), want)
		}
		if meta := c.do(wire.MultimapGetWithMetadata, key("renewed")).Meta; meta.Lifespan != 60_000 || meta.Version == 0 {
			t.Errorf("the metadata is %+v", meta)
		}
	})
}

// With duplicates, a put that was applied twice would show.
func TestMultimapLosesNoValueOfAContendedKey(t *testing.T) {
	const connections, each = 9, 20
	clustertest.Run(t, func(cl *clustertest.Cluster) {
		nodes := startCluster(cl, 3, `<distributed-cache name="c" segments="8"/>`)
		servers := []*Server{newServer(nodes[0].Node), newServer(nodes[1].Node), newServer(nodes[2].Node)}
		var clients []*client
		for n := range connections {
			var requests []wire.Request
			for i := range each {
				requests = append(requests, twice(entry("k", "gone "+strconv.Itoa(n))), twice(entry("k", fmt.Sprint(n, i))),
					with(wire.MultimapRemoveEntry, entry("k", "gone "+strconv.Itoa(n))))
			}
			clients = append(clients, connect(cl, servers[n%len(servers)]))
			clients[n].send(wire.MultimapPut, requests...)
		}
		for _, c := range clients {
			for range 3 * each {
				if id, p := c.receive(); p.Status != wire.OK || p.Yes != (c.sent[id].Op == wire.MultimapRemoveEntry) {
					t.Fatalf("%s was answered with %+v", c.sent[id].Op, p)
				}
			}
		}
		for _, q := range []wire.Request{key("k"), twice(key("k"))} {
			if got := clients[0].do(wire.MultimapSize, q).Size; got != connections*each {
				t.Errorf("there are %d values, want %d", got, connections*each)
			}
		}
	})
}
