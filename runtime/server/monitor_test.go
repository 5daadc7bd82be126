package server

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

func TestAccessLogOfEveryProtocol(t *testing.T) {
	r := secured(t, `<local-cache name="c"/>`)
	r.opts.AccessLog = filepath.Join(t.TempDir(), "access.log")
	r.start()
	r.as("admin", "PUT /rest/v2/caches/c/k%0A?password=private", "private").want(t, "204")
	r.as("admin", "GET /rest/v2/caches/c?action=size", "").want(t, "200")
	r.do("GET /rest/v2/caches/c/k", "Origin: http://other.example").want(t, "403")

	rod := r.hotRodAs("observer")
	rod.call(wire.Get, "c", wire.Request{Key: []byte(strings.Repeat("k", 300))})
	rod.call(wire.Size, "c", wire.Request{}) // which is set aside
	rod.call(wire.Put, "absent", wire.Request{Key: []byte("k"), Value: []byte("private")})

	say := r.memcachedAs("application")
	for _, command := range []string{"set k 0 0 7\r\nprivate", "set n 0 0 1 noreply\r\n1\r\nincr n 1", "private", "gat 0 absent other"} {
		say(command)
	}
	binary := r.connect()
	_, err := binary.Write(append([]byte{0x80, 0x0a}, make([]byte, 22)...))
	check(t, err)
	_, err = io.ReadFull(binary, make([]byte, 24))
	check(t, err)

	want := []string{
		"admin HTTP/1.1 PUT /rest/v2/caches/c/k%0A  204 7 0", "admin HTTP/1.1 GET /rest/v2/caches/c?action=size  200 0 1", " HTTP/1.1 GET /rest/v2/caches/c/k  403 0 ",
		" HOTROD/4.1 auth   OK ", "observer HOTROD/4.1 get c " + strings.Repeat("k", 256) + " NOT_FOUND 3", "observer HOTROD/4.1 size c  OK ", "observer HOTROD/4.1 put absent k PARSE_ERROR ",
		" MCTXT set memcachedCache login STORED ", "application MCTXT set memcachedCache k STORED 22 8", "application MCTXT set memcachedCache n STORED 24 0",
		"application MCTXT incr memcachedCache n OK 10 3", "application MCTXT unknown memcachedCache  ERROR 9 7", "application MCTXT gat memcachedCache absent END 20 5",
		" MCBIN noop memcachedCache  0x0000 24 24",
	}
	var text []byte
	await(t, "a line for each request", func() bool {
		text, err = os.ReadFile(r.opts.AccessLog)
		return err == nil && strings.Count(string(text), "\n") == len(want)
	})
	var got string
	for line := range strings.Lines(string(text)) {
		var l struct {
			Client, User, Protocol, Method, Resource, Key, Status string
			In                                                    int `json:"request_bytes"`
			Out                                                   int `json:"response_bytes"`
		}
		if check(t, json.Unmarshal([]byte(line), &l)); !strings.HasPrefix(l.Client, "127.0.0.1:") {
			t.Errorf("no client in %s", line)
		}
		got += fmt.Sprintf("\n%s %s %s %s %s %s %d %d", l.User, l.Protocol, l.Method, l.Resource, l.Key, l.Status, l.In, l.Out)
	}
	for _, line := range want {
		if !strings.Contains(got, "\n"+line) {
			t.Errorf("no line starts with %q in%s", line, got)
		}
	}
	if all := string(text) + r.log.String(); strings.Contains(all, "private") || strings.Contains(all, password) {
		t.Errorf("a value or a password was logged:\n%s", all)
	}
}

func TestConnectionsAreListedAndCounted(t *testing.T) {
	r := secured(t, `<local-cache name="c"/>`)
	r.opts.Properties[PropertyNodeName], r.opts.Properties["db.password"], r.opts.Properties["db.url"], r.opts.MaxConnections = "n", "private", "a://b:private@c", 4
	r.start().as("admin", "GET /rest/v2/server/env", "").want(t, "200", `"db.password":"***","db.url":"a://b:***@c"`)
	r.hotRodAs("observer")
	r.memcachedAs("application")
	r.connect()
	if _, err := r.connect().Read(make([]byte, 1)); err == nil {
		t.Error("a fifth client was served")
	}
	r.as("admin", "GET /metrics", "").want(t, "200", `gridform_connections{node="n",protocol="hotrod"} 1`, `protocol="memcached"} 1`, `protocol="rest"} 1`, `protocol="none"} 1`,
		`gridform_connections_accepted_total{node="n"} 4`, `gridform_connections_refused_total{node="n",reason="limit"} 1`, `gridform_connections_limit{node="n"} 4`)

	_, items, _ := strings.Cut(string(r.as("admin", "GET /rest/v2/server/connections", "")), "[{")
	var listed []map[string]any
	check(t, json.Unmarshal([]byte("[{"+items), &listed))
	var got string
	for _, c := range listed {
		got += fmt.Sprintln(c["id"], c["server-node-name"], c["principal"], c["protocol-version"], c["local-address"] == r.Addresses()[0].String())
	}
	if want := "1 n admin HTTP true\n2 n observer HOTROD true\n3 n application MCTXT true\n4 n <nil> <nil> true\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestLevelsConnectionsAndReportsAcrossTheCluster(t *testing.T) {
	start := func(name string, join ...string) *rig {
		r := secured(t, `<transport/><distributed-cache name="c" segments="4" statistics="true"/>`)
		r.opts.Properties[PropertyNodeName], r.opts.Join = name, join
		return r.start()
	}
	a := start("a")
	b := start("b", a.node.Cluster().Member().Address)
	a.awaitPeer()
	logged := func(r *rig, text string) bool { return strings.Contains(r.log.String(), text) }
	const loggers = "/rest/v2/logging/loggers"

	b.as("admin", "GET /rest/v2/caches/c/before", "").want(t, "404")
	a.as("admin", "PUT "+loggers+"/org.infinispan.REST_ACCESS_LOG?level=TRACE", "").want(t, "204")
	a.as("admin", "PUT "+loggers+"/rest?level=DEBUG&local=true", "").want(t, "204")
	for _, r := range []*rig{a, b} {
		r.as("admin", "GET /rest/v2/caches/absent/after", "").want(t, "404")
		await(t, "the access log", func() bool { return logged(r, "resource=/rest/v2/caches/absent/after status=404") })
	}
	if logged(b, "before") || !logged(a, `msg="request refused"`) || logged(b, `msg="request refused"`) || !logged(b, "name=access.rest from=INFO to=TRACE") {
		t.Errorf("a logged\n%s\nand b\n%s", a.log.String(), b.log.String())
	}

	a.as("admin", "PUT "+loggers+"?level=OFF", "").want(t, "204")
	b.as("admin", "GET /rest/v2/server/memory", "").want(t, "200")
	if !logged(b, `operation="GET /rest/v2/server/memory"`) {
		t.Error("a level has silenced the audit log")
	}
	a.as("admin", "GET /rest/v2/server/connections?global=true", "").want(t, "200", `"server-node-name":"a"`, `"server-node-name":"b"`)
	a.as("admin", "GET /rest/v2/server/report/b", "").want(t, "200", "gridform-b-report.tar.gz", "\x1f\x8b")
}

func TestAPropertyThatGivesAPasswordIsMaskedWhateverItsName(t *testing.T) {
	r := secured(t, `<local-cache-configuration name="t"><persistence><string-keyed-jdbc-store>
		<connection-pool connection-url="jdbc:postgresql://${db.user}:${db.b}@127.0.0.1/d" driver="org.postgresql.Driver" password="${absent, db.a}"/>
		<string-keyed-table prefix="p"><id-column name="i" type="TEXT"/><data-column name="d" type="BYTEA"/>
		<timestamp-column name="t" type="BIGINT"/><segment-column name="s" type="INT"/></string-keyed-table>
	</string-keyed-jdbc-store></persistence></local-cache-configuration>`)
	r.opts.Properties["db.a"], r.opts.Properties["db.b"], r.opts.Properties["db.user"] = "private", "private", "shop"
	r.start().as("admin", "GET /rest/v2/server/env", "").want(t, "200", `"db.a":"***","db.b":"***","db.user":"shop"`)
}
