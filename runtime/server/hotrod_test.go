package server

import (
	"net"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/clientconn"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func (r *rig) hotRod(listener int, q wire.Request) (p wire.Response) {
	r.t.Helper()
	conn, err := net.Dial("tcp", r.Addresses()[listener].String())
	check(r.t, err)
	defer conn.Close()
	q.Version, q.Cache, q.Intelligence = wire.Latest, "c", wire.TopologyAware
	reader := wire.NewReader(clientconn.New(conn, nil, clientconn.Limits{Idle: patience}))
	check(r.t, reader.Send(q.Append(nil)))
	reader.Begin()
	_, op, err := reader.ReadStart()
	check(r.t, err)
	check(r.t, reader.ReadResponse(op, &q.Header, &p))
	return p
}

func TestEachHotRodConnectorHasItsOwnSettings(t *testing.T) {
	r := prepare(t, `<cache-container><transport/><distributed-cache name="c"/></cache-container><server>
		<interfaces><interface name="i"><inet-address value="127.0.0.1"/></interface></interfaces>
		<socket-bindings default-interface="i"><socket-binding name="inner" port="0"/><socket-binding name="outer" port="0"/></socket-bindings>
		<endpoints>
			<endpoint socket-binding="inner"/>
			<endpoint socket-binding="outer"><hotrod-connector external-host="grid.test" external-port="443" max-content-length="1000"/></endpoint>
		</endpoints></server>`).start()
	put := wire.Request{Header: wire.Header{Op: wire.Put}, Key: []byte("k"), Value: []byte(strings.Repeat("v", 1000))}
	ping := wire.Request{Header: wire.Header{Op: wire.Ping}}
	for i, want := range []wire.Address{{Host: "127.0.0.1", Port: uint16(r.Addresses()[0].(*net.TCPAddr).Port)}, {Host: "grid.test", Port: 443}} {
		if got := r.hotRod(i, ping).Topology; got == nil || len(got.Servers) != 1 || got.Servers[0] != want {
			t.Errorf("connector %d gives %+v, want %v", i, got, want)
		}
	}
	if p := r.hotRod(1, put); !strings.Contains(p.Message, "the limit is 1000 bytes") {
		t.Errorf("a long request gives %+v", p)
	}
	r.hotRod(0, put)
	r.do("GET /rest/v2/caches/c/k").want(t, "200", string(put.Value))
}
