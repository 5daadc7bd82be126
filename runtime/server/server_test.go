package server

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
)

const twoPorts = `<socket-bindings><socket-binding name="a" port="0"/><socket-binding name="b" port="0"/></socket-bindings>`

func TestEachConnectorHasItsOwnSettings(t *testing.T) {
	r := serve(t, twoPorts+`<endpoints><endpoint socket-binding="a" admin="true">
		<rest-connector name="standard"/>
		<rest-connector name="custom" socket-binding="b" context-path="/my/api/" max-content-length="1KB" extended-headers="NEVER"/>
	</endpoint></endpoints>`)
	const standard, custom = "/rest/v2/caches/c/k", "/my/api/v2/caches/c/k"
	r.send(0, "PUT "+standard, strings.Repeat("v", 10<<20)).want(t, "204")
	r.send(1, "PUT "+custom, strings.Repeat("v", 1001)).want(t, "413")
	r.send(1, "PUT "+custom, strings.Repeat("v", 1000)).want(t, "204")
	r.send(0, "GET "+custom, "").want(t, "404")
	r.send(1, "GET "+standard, "").want(t, "404")
	r.send(1, "GET /gridform/v1/config/status", "").want(t, "200")
	r.send(0, "GET "+standard+"?extended", "").want(t, "200", strings.Repeat("v", 1000), "Cluster-Server-Address: "+r.Addresses()[0].String())
	if got := r.send(1, "GET "+custom+"?extended", ""); !strings.HasPrefix(string(got), "200") || strings.Contains(string(got), "Cluster-") {
		t.Errorf("extended-headers is NEVER, and the reply is\n%s", got)
	}
	r.send(0, "POST /rest/v2/caches/made?template=c", "").want(t, "200")
}

func TestNoContextPathAndNoBodyLimit(t *testing.T) {
	serve(t, `<endpoints><rest-connector context-path="" max-content-length="-1"/></endpoints>`).
		send(0, "PUT /v2/caches/c/k", strings.Repeat("v", 11<<20)).want(t, "204")
}

func TestLongestKeyOverBothProtocols(t *testing.T) {
	r, path := serve(t, ""), "/rest/v2/caches/c/"+strings.Repeat("%2F", 65535)
	r.send(0, "PUT "+path, "value").want(t, "204", "HTTP/1.1")
	r.client.CloseIdleConnections()
	h2 := new(http.Protocols)
	h2.SetUnencryptedHTTP2(true)
	r.client.Transport = &http.Transport{Protocols: h2}
	r.do("GET "+path).want(t, "200", "HTTP/2", "value")
}

func (r *rig) dial(text string) net.Conn {
	conn, err := net.Dial("tcp", r.Addresses()[0].String())
	check(r.t, err)
	r.t.Cleanup(func() { check(r.t, conn.Close()) })
	_, err = io.WriteString(conn, text)
	// Below headerTimeout, which would close a connection that never spoke.
	check(r.t, errors.Join(err, conn.SetDeadline(time.Now().Add(headerTimeout-5*time.Second))))
	return conn
}

func TestIdleTimeout(t *testing.T) {
	t.Parallel()
	const request = "GET /rest/v2/caches HTTP/1.1\r\nHost: localhost\r\n"
	kept := serve(t, "").dial(request + "\r\n")
	r := serve(t, `<endpoints idle-timeout="1"><endpoint/></endpoints>`)
	for _, conn := range []net.Conn{r.dial(request + "\r\n"), r.dial("")} {
		if _, err := io.ReadAll(conn); err != nil {
			t.Errorf("an idle connection was not closed: %v", err)
		}
	}
	_, err := io.WriteString(kept, request+"Connection: close\r\n\r\n")
	check(t, err)
	if replies, err := io.ReadAll(kept); strings.Count(string(replies), "200 OK") != 2 {
		t.Errorf("with no timeout, the connection gave %q and %v", replies, err)
	}
}

func TestShutdownLetsRequestsFinishUntilItsContextEnds(t *testing.T) {
	r := serve(t, "")
	begin := func() net.Conn {
		conn := r.dial("PUT /rest/v2/caches/c/k HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: 1\r\n\r\n")
		_, err := io.ReadFull(conn, make([]byte, len("HTTP/1.1 100 Continue\r\n\r\n")))
		check(t, err)
		return conn
	}
	finishing, stalled := begin(), begin()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	draining, stopped := make(chan struct{}), make(chan error, 1)
	r.ports[0].routes[0].web.RegisterOnShutdown(sync.OnceFunc(func() { close(draining) }))
	go func() { stopped <- r.Shutdown(ctx) }()
	<-draining

	_, err := io.WriteString(finishing, "v")
	check(t, err)
	if answer, err := io.ReadAll(finishing); !strings.Contains(string(answer), " 204 ") {
		t.Errorf("the open request got %q and %v", answer, err)
	}
	cancel()
	check(t, <-stopped)
	if answer, _ := io.ReadAll(stalled); len(answer) > 0 {
		t.Errorf("the stalled request got %q", answer)
	}
}

func TestFailedStartLetsGoOfEverything(t *testing.T) {
	first := serve(t, "")
	if _, err := Start(t.Context(), first.opts); !errors.Is(err, raftmeta.ErrLocked) {
		t.Errorf("a second server on one root: %v", err)
	}
	_, taken, _ := net.SplitHostPort(first.Addresses()[0].String())
	r := prepare(t, `<server><socket-bindings><socket-binding name="a" port="0"/><socket-binding name="b" port="`+taken+`"/></socket-bindings>
		<endpoints><endpoint socket-binding="a"/><endpoint socket-binding="b"/></endpoints></server>`)
	if _, err := Start(t.Context(), r.opts); err == nil || !strings.Contains(err.Error(), `socket binding "b"`) {
		t.Errorf("a port that is taken: %v", err)
	}
	r.save("")
	r.start().do("GET /rest/v2/caches").want(t, "200")
}

func TestRelativePathsFallBackOnConf(t *testing.T) {
	r := prepare(t, "not read")
	write(t, filepath.Join(r.opts.Root, "conf", "mine.yaml"), "localCache:\n  transaction:\n    recoveryCache: ${infinispan.server.data.path}${suffix}")
	write(t, filepath.Join(r.opts.Root, "conf", "mine.properties"), "suffix=!")
	r.opts.Config, r.opts.PropertyFiles = []string{"mine.yaml"}, []string{"mine.properties"}
	r.start().do("GET /rest/v2/caches/mine?action=config").want(t, "200", strconv.Quote(filepath.Join(r.opts.Root, "data")+"!"))
}

func TestFlagThatTheFilesOverruleIsReported(t *testing.T) {
	for content, want := range map[string][]string{
		``: {`"node_name":"flag"`, `"cluster_name":"flag"`},
		`<cache-container><transport node-name="file" cluster="${infinispan.cluster.name}"/></cache-container>`: {`"node_name":"file"`, `"cluster_name":"flag"`, PropertyNodeName},
		`<cache-container><transport cluster="file"/></cache-container><server>` + twoPorts + `</server>`:       {`"node_name":"flag"`, `"cluster_name":"file"`, PropertyClusterName, PropertyBindPort},
	} {
		r := prepare(t, content)
		r.opts.Properties[PropertyNodeName], r.opts.Properties[PropertyClusterName] = "flag", "flag"
		r.start().do("GET /rest/v2/container").want(t, "200", want[:2]...)
		reply(r.log.String()).want(t, "", want[2:]...)
		if got := strings.Count(r.log.String(), "a flag has no effect"); got != len(want[2:]) {
			t.Errorf("%d flags are said to have no effect, want %q:\n%s", got, want[2:], &r.log)
		}
	}
}

func TestNoRequestFailsDuringReloads(t *testing.T) {
	file := func(i int) string {
		bound := []string{``, `max-count="100000"`, `max-size="100MB"`}[i%3]
		return fmt.Sprintf(`<cache-container>
			<local-cache-configuration name="t" statistics="%t">
				<encoding media-type="text/plain"/><expiration lifespan="%dh" interval="%d"/><memory %s/>
			</local-cache-configuration>
			<local-cache name="c" configuration="t" aliases="nick"/><local-cache name="passing-%d"/>
		</cache-container>`, i%2 == 0, i+1, i+1, bound, i)
	}
	r := prepare(t, file(0)).start()
	r.do("POST /rest/v2/caches/made?template=t").want(t, "200")
	ctx, stop := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	defer clients.Wait()
	defer stop()
	for _, cache := range []string{"c", "nick", "made", "passing-0"} {
		path := "/rest/v2/caches/" + cache
		r.send(0, "PUT "+path+"/kept", "from the start").want(t, "204")
		clients.Go(func() {
			for i := 0; ctx.Err() == nil && !t.Failed(); i++ {
				r.send(0, fmt.Sprint("PUT ", path, "/", i%100), "v").want(t, "204")
				r.do("GET "+path+"/kept").want(t, "200", "from the start")
				r.do("GET "+path+"?action="+[]string{"keys", "stats", "config"}[i%3]).want(t, "200")
			}
		})
	}
	for i := 1; i <= 9; i++ {
		r.save(file(i))
		await(t, "the revision", func() bool { return strings.Contains(string(r.do("GET /rest/v2/caches")), fmt.Sprint("passing-", i)) })
		if i%3 == 0 {
			r.save("<broken")
			await(t, "the error", func() bool { return r.node.LastReload().Err != nil })
		}
	}
}
