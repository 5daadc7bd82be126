package hotrod

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/keyhash"
)

// keyOn returns a key of the cache "c" that has a node for its primary.
func keyOn(c *clustertest.Cluster, n *clustertest.Node) string {
	target, err := n.View().Running("c")
	c.Check(err)
	for i := 0; ; i++ {
		if k := strconv.Itoa(i); n.Owners(target, []byte(k))[0].Name == n.Label {
			return k
		}
	}
}

func TestWaitingRequestHoldsUpOnlyItsKey(t *testing.T) {
	clustertest.Run(t, func(cl *clustertest.Cluster) {
		nodes := startCluster(cl, 2, `<distributed-cache name="c" owners="1"/>`)
		c, here, there := connect(cl, newServer(nodes[0].Node)), keyOn(cl, nodes[0]), keyOn(cl, nodes[1])
		cl.Isolate(nodes[1])
		first := c.send(wire.Put, entry(there, "1"), entry(there, "2"), with(wire.Get, key(there)), entry(here, "3"),
			with(wire.Clear, key("")), with(wire.Get, key(here)))
		if id, _ := c.receive(); id != first+3 {
			t.Fatalf("request %d was answered first", id-first)
		}
		cl.Heal()
		got := make([]string, 6)
		for range 5 {
			id, p := c.receive()
			got[id-first] = fmt.Sprint(p.Status, string(p.Value))
		}
		if want := []string{"0", "0", "02", "", "0", "2"}; !slices.Equal(got, want) {
			t.Errorf("the answers are %q, want %q", got, want)
		}
	})
}

func TestRequestsInFlightAreBounded(t *testing.T) {
	clustertest.Run(t, func(cl *clustertest.Cluster) {
		nodes := startCluster(cl, 2, `<distributed-cache name="c" owners="1"/>`)
		c, there := connect(cl, newServer(nodes[0].Node)), keyOn(cl, nodes[1])
		cl.Isolate(nodes[1])
		requests := append(slices.Repeat([]wire.Request{key(there)}, maxInFlight+1), with(wire.Ping, key("")))
		first := c.send(wire.Get, requests...)
		cl.Pass(100 * time.Millisecond)
		cl.Heal()
		for i := range requests {
			if id, p := c.receive(); i == 0 && id == first+maxInFlight+1 || p.Status.IsError() {
				t.Fatalf("answer %d is to request %d: %+v", i, id-first, p)
			}
		}
	})
}

func TestTopologyAgreesAndFollowsTheCluster(t *testing.T) {
	clustertest.Run(t, func(cl *clustertest.Cluster) {
		nodes := startCluster(cl, 3, `<distributed-cache name="c" segments="16"/><local-cache name="own"/>`)
		var clients []*client
		for _, n := range nodes {
			clients = append(clients, connect(cl, newServer(n.Node)))
			clients[len(clients)-1].header.Intelligence = wire.HashAware
		}
		agreed := func(servers int, clients ...*client) *wire.Topology {
			first := clients[0].do(wire.Ping, key("")).Topology
			for _, c := range clients {
				if got := c.do(wire.Get, key("k")).Topology; got == nil || len(got.Servers) != servers || !reflect.DeepEqual(got, first) {
					t.Fatalf("one node gives %+v, and another %+v", first, got)
				}
				if c.header.TopologyID = first.ID; c.do(wire.Ping, key("")).Topology != nil {
					t.Error("a client that has the topology is sent it again")
				}
			}
			return first
		}
		topology := agreed(3, clients...)
		for _, n := range nodes {
			if primary := topology.Owners[keyhash.Segment([]byte(keyOn(cl, n)), 16)][0]; topology.Servers[primary] != (wire.Address{Host: n.Label, Port: 11222}) {
				t.Errorf("a key of %s is said to be on %v", n.Label, topology.Servers[primary])
			}
		}
		clustertest.Crash(nodes[2])
		cl.Pass(30 * time.Second)
		agreed(2, clients[:2]...)

		c := clients[0]
		if c.header.Cache = "own"; c.do(wire.Ping, key("")).Topology != nil {
			t.Error("a local cache has a topology")
		}
		if c.header.Cache, c.header.Intelligence, c.header.TopologyID = "c", wire.Basic, 0; c.do(wire.Ping, key("")).Topology != nil {
			t.Error("a basic client is sent the topology")
		}
	})
}

func TestLosingANodeEndsListenersButNotIterations(t *testing.T) {
	clustertest.Run(t, func(cl *clustertest.Cluster) {
		nodes := startCluster(cl, 3, `<distributed-cache name="c" segments="16"/>`)
		s := newServer(nodes[0].Node)
		c, listener := connect(cl, s), connect(cl, s)
		var all wire.Request
		for i := range 200 {
			all.Pairs = append(all.Pairs, pairs(strconv.Itoa(i), "v")...)
		}
		c.want(wire.PutAll, all, wire.OK, "")
		listener.want(wire.AddListener, withID(), wire.OK, "")
		next := wire.Request{Handle: bytes.Clone(c.do(wire.IterationStart, wire.Request{Count: 7}).Value)}
		seen, finished := map[string]bool{}, map[int]bool{}
		for more := true; more; {
			if len(seen) == 7 {
				clustertest.Crash(nodes[2])
			}
			p := c.want(wire.IterationNext, next, wire.OK, "")
			for _, e := range p.Entries {
				if seen[string(e.Key)] || finished[keyhash.Segment(e.Key, 16)] {
					t.Errorf("%s comes twice, or after its segment", e.Key)
				}
				seen[string(e.Key)] = true
			}
			for segment := range 16 {
				if p.Finished.Has(segment) {
					finished[segment] = true
				}
			}
			more = len(p.Entries) > 0
		}
		if len(seen) != 200 || len(finished) != 16 {
			t.Errorf("%d entries and %d segments came", len(seen), len(finished))
		}
		listener.wantClosed()
	})
}
