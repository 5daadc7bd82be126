package server

import (
	"context"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"
)

const (
	httpRequest = "GET /rest/v2/caches HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
	binaryNoop  = "\x80\x0a\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	hotRodPing  = "\xa0\x01\x19\x17\x00\x00\x01\x00"
)

// say sends all that a client has to say to one of the server's addresses, and returns all that it is told.
func (r *rig) say(listener int, text string) reply {
	conn, err := net.Dial("tcp", r.Addresses()[listener].String())
	check(r.t, err)
	defer conn.Close()
	check(r.t, conn.SetDeadline(time.Now().Add(patience)))
	// These fail if the server has closed it, which the answer shows.
	_, _ = io.WriteString(conn, text)
	_ = conn.(*net.TCPConn).CloseWrite()
	answer, _ := io.ReadAll(conn)
	if len(answer) == 0 {
		return "no answer"
	}
	return reply(answer)
}

func hear(t *testing.T, conn net.Conn, want string) {
	t.Helper()
	got := make([]byte, len(want))
	if n, err := io.ReadFull(conn, got); string(got) != want {
		t.Fatalf("got %q and %v, want %q", got[:n], err, want)
	}
}

func hearEnd(t *testing.T, conn net.Conn, want string) {
	t.Helper()
	if got, err := io.ReadAll(conn); string(got) != want || err != nil {
		t.Errorf("got %q and %v, want %q and the end", got, err, want)
	}
}

func tell(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	_, err := io.WriteString(conn, text)
	check(t, err)
}

func TestProtocolsShareAPort(t *testing.T) {
	t.Parallel()
	r := serve(t, "")
	r.say(0, httpRequest).want(t, "HTTP/1.1 200")
	r.say(0, "version\r\nstats\r\nflush_all\r\n").want(t, "VERSION ", "END\r\nOK\r\n")
	r.say(0, binaryNoop).want(t, "\x81\x0a")
	r.say(0, "*1\r\n$4\r\nPING\r\n").want(t, "-ERR gridform does not speak RESP")
	r.say(0, "\x16\x03\x01\r\nset k 0 0 1\r\nv\r\n").want(t, "HTTP/1.1 400")
	if got := r.node.View(); len(got.Caches()) != 1 || got.State.Revision().Number != 1 {
		t.Errorf("with no client that uses it, there are %d caches at revision %d", len(got.Caches()), got.State.Revision().Number)
	}
	r.say(0, "set k 0 0 5\r\nvalue\r\n").want(t, "STORED")
	r.do("GET /rest/v2/caches/memcachedCache/k").want(t, "200", "value")
}

func TestAProtocolThatThePortLacksIsRefusedInItsOwnWords(t *testing.T) {
	t.Parallel()
	r := serve(t, twoPorts+`<endpoints socket-binding="a"><rest-connector/><memcached-connector socket-binding="b"/></endpoints>`)
	r.say(0, "get k\r\n").want(t, "SERVER_ERROR this port has no memcached-connector\r\n")
	r.say(0, binaryNoop).want(t, "\x81", "this port has no memcached-connector")
	r.say(0, hotRodPing).want(t, "\xa1\x00\x50", "this port has no hotrod-connector")
	r.send(1, "GET /rest/v2/caches", "").want(t, "421", "this port has no rest-connector")
	r.say(1, "get k\r\n").want(t, "END")
	if got := r.node.Cluster().Member().Endpoints; got["rest"] != r.Addresses()[0].String() || got["memcached"] != r.Addresses()[1].String() {
		t.Errorf("the node advertises %v, and listens on %v", got, r.Addresses())
	}
}

func TestARequestFromAPageIsNeverCommands(t *testing.T) {
	t.Parallel()
	r := serve(t, twoPorts+`<endpoints socket-binding="a">
		<rest-connector/><memcached-connector name="shared" cache="c"/><memcached-connector name="own" cache="c" socket-binding="b"/></endpoints>`)
	for listener := range 2 {
		for _, start := range []string{"POST /", "post /", "get /", "flush_all /", "x /" + strings.Repeat("y", 5<<20)} {
			r.say(listener, start+" HTTP/1.1\r\nHost: localhost\r\nContent-Length: 18\r\n\r\n\r\nset k 0 0 1\r\nv\r\n")
		}
	}
	r.do("GET /rest/v2/caches/c/k").want(t, "404")
}

func TestMemcachedConnector(t *testing.T) {
	t.Parallel()
	r := prepare(t, `<cache-container><local-cache name="c"><encoding media-type="text/plain"/></local-cache></cache-container><server>`+twoPorts+`
		<endpoints socket-binding="a"><rest-connector/>
			<memcached-connector name="text" cache="c" protocol="TEXT" max-content-length="100" client-encoding="text/plain; charset=ISO-8859-1"/>
			<memcached-connector name="binary" protocol="BINARY" socket-binding="b"/>
		</endpoints></server>`).start()
	r.say(0, "set k 0 0 4\r\ncaf\xe9\r\nget k\r\n").want(t, "STORED\r\nVALUE k 0 4\r\ncaf\xe9\r\n")
	r.do("GET /rest/v2/caches/c/k").want(t, "200", "café")
	r.say(0, "set k 0 0 100\r\n"+strings.Repeat("v", 100)+"\r\nget k\r\n").want(t, "SERVER_ERROR object too large", "caf\xe9")
	r.say(0, binaryNoop).want(t, "\x81", "only the text protocol")
	r.say(1, binaryNoop).want(t, "\x81\x0a")
	r.say(1, "get k\r\n").want(t, "SERVER_ERROR", "only the binary protocol")
}

func TestFiltersAreEachConnectors(t *testing.T) {
	t.Parallel()
	const reject = `<ip-filter><reject from="/0"/></ip-filter>`
	r := serve(t, twoPorts+`<endpoints>
		<endpoint socket-binding="a"><rest-connector/><memcached-connector>`+reject+`</memcached-connector></endpoint>
		<endpoint socket-binding="b"><rest-connector>`+reject+`</rest-connector><memcached-connector/></endpoint></endpoints>`)
	r.say(0, httpRequest).want(t, "HTTP/1.1 200")
	r.say(0, "version\r\n").want(t, "no answer")
	r.say(1, httpRequest).want(t, "no answer")
	r.say(1, "version\r\n").want(t, "VERSION")
}

func TestIdleTimeoutsAreEachConnectors(t *testing.T) {
	t.Parallel()
	r := serve(t, `<endpoints><rest-connector/><memcached-connector idle-timeout="1"/></endpoints>`)
	silent := r.dial("")
	hearEnd(t, r.dial("verbosity 0\r\n"), "OK\r\n")
	tell(t, silent, httpRequest)
	hear(t, silent, "HTTP/1.1 200")
}

func TestSlowSendersAreCutOff(t *testing.T) {
	t.Parallel()
	r := prepare(t, "")
	r.opts.RequestTimeout = 200 * time.Millisecond
	r.start()
	hearEnd(t, r.dial("set k 0 0 5\r\nva"), "")
	hearEnd(t, r.dial("GET / HTTP/1.1\r\n"), "")
}

func TestConnectionsOfAllProtocolsCountTowardTheLimit(t *testing.T) {
	t.Parallel()
	r := prepare(t, "")
	r.opts.MaxConnections = 2
	r.start()
	web, text := r.dial("GET /rest/v2/caches HTTP/1.1\r\nHost: localhost\r\n\r\n"), r.dial("verbosity 0\r\n")
	hear(t, web, "HTTP/1.1 200")
	hear(t, text, "OK\r\n")
	r.say(0, "version\r\n").want(t, "no answer")
	reply(r.log.String()).want(t, "", "--max-connections")
	for _, leaving := range []net.Conn{web, text} {
		check(t, leaving.(*net.TCPConn).CloseWrite())
		await(t, "room for a client", func() bool {
			conn := r.dial("")
			_, _ = io.WriteString(conn, "verbosity 0\r\n") // if it is refused, the read shows that
			_, err := conn.Read(make([]byte, 4))
			return err == nil
		})
	}
}

func TestAClientWaitsForTheNodeToJoin(t *testing.T) {
	t.Parallel()
	const files = `<cache-container><transport initial-cluster-size="2"/><replicated-cache name="memcachedCache"/></cache-container>`
	a, b := prepare(t, files), prepare(t, files)
	a.opts.Properties[PropertyNodeName], b.opts.Properties[PropertyNodeName] = "a", "b"
	var starting sync.WaitGroup
	defer starting.Wait()
	starting.Go(func() { a.start() })
	await(t, "the server to wait", func() bool { return strings.Contains(a.log.String(), "waiting for initial-cluster-size") })
	logged := func(protocol string) string {
		_, rest, _ := strings.Cut(a.log.String(), "protocol="+protocol+" address=")
		return strings.Fields(rest)[0]
	}
	conn, err := net.Dial("tcp", logged("memcached"))
	check(t, err)
	defer conn.Close()
	tell(t, conn, "set k 0 0 1\r\nv\r\n")
	b.opts.Join = []string{logged("cluster")}
	b.start()
	hear(t, conn, "STORED\r\n")
}

func TestShutdownClosesIdleClientsAndWaitsForBusyOnes(t *testing.T) {
	t.Parallel()
	r := serve(t, `<endpoints><memcached-connector cache="c"/></endpoints>`)
	const begun = "get k\r\nset k 0 0 5\r\nva"
	silent, idle, finishing, stalled := r.dial(""), r.dial("get k\r\n"), r.dial(begun), r.dial(begun)
	for _, conn := range []net.Conn{idle, finishing, stalled} {
		hear(t, conn, "END\r\n")
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stopped := make(chan error, 1)
	go func() { stopped <- r.Shutdown(ctx) }()
	hearEnd(t, silent, "")
	hearEnd(t, idle, "")
	tell(t, finishing, "lue\r\n")
	hearEnd(t, finishing, "STORED\r\n")
	cancel()
	check(t, <-stopped)
	hearEnd(t, stalled, "")
}
