package rest

import (
	"archive/tar"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/internal/metrics"
	"github.com/gridform/gridform/runtime/internal/monitor"
)

// noClients stands for a server's connections, which package server tests.
type noClients struct{}

func (noClients) Connections() []monitor.Connection { return []monitor.Connection{} }
func (noClients) Figures() metrics.Clients          { return metrics.Clients{} }

func (c *client) callServerRoutes() {
	c.do("GET /metrics").want(200, "Content-Type: text/plain; version=0.0.4", `gridform_ready{node="node-1"} 1`)
	c.do("GET /gridform/v1/openapi").want(200, `"openapi":"3.0.3"`, `"/rest/v2/caches/{cache}/{key}"`)
	c.do("GET server/cache-managers").is(`["default"]`)
	c.do("GET server/caches/defaults").want(200, `"owners":"2"`, `"when-split":"ALLOW_READ_WRITES"`, "!file-store")
	c.do("GET server/config").want(200, `"server":`, `"socket-bindings"`, "!cache-container")
	c.do("GET server/env").is(`{"limit":"7"}`)
	c.do("GET server/memory").want(200, `"heap":{"used":`, `"max":-1`, `"full":false`)
	c.do("GET server/threads").want(200, "text/plain", "rest.TestEveryRoute")
	c.do("GET server/connections?global=true").is("[]")
	c.do("GET server/report").want(200, "filename=gridform-node-1-report.tar.gz")
	c.do("GET server/report/other").want(404, `no member that can be reached is named "other"`)
	c.do("GET /debug/pprof/").want(200, `"heap"`, `"profile"`)
	c.do("GET /debug/pprof/heap?debug=1&gc=1").want(200, "heap profile:")
	c.do("GET logging/appenders").is(`{"MAIN":{"name":"MAIN"}}`)
	c.do("PUT logging/loggers?level=WARN").want(204)
	c.do("PUT logging/loggers/raft?level=debug&appender=MAIN").want(204)
	c.do("GET logging/loggers").want(200, `{"name":"","level":"WARN","appenders":["MAIN"]}`, `{"name":"raft","level":"DEBUG"`)
	c.do("DELETE logging/loggers/raft").want(204)
	c.do("GET logging/loggers").want(200, `{"name":"raft","level":"WARN"`)
}

func TestBadRequestsOfLoggersAndProfiles(t *testing.T) {
	c := serve(t, plain)
	c.do("PUT logging/loggers/raft").want(400, "level is missing")
	c.do("PUT logging/loggers/raft?level=loud").want(400, `no such level: "loud"`)
	c.do("PUT logging/loggers/raft?level=info&appender=FILE").want(400, "its appender is MAIN")
	c.do("PUT logging/loggers/rafts?level=info").want(404, "did you mean raft?")
	c.do("DELETE logging/loggers/rafts").want(404)
	c.do("GET /debug/pprof/other").want(404, "there are profile, trace")
	c.do("GET /debug/pprof/profile?seconds=121").want(400, "from 1 to 120")
	c.do("GET /debug/pprof/trace?seconds=9223372036854775807").want(400, "from 1 to 10")
	c.do("GET /debug/pprof/profile?seconds=0").want(400, "1 or more")
	c.do("GET /debug/pprof/heap?seconds=5").want(400, "takes no seconds")
}

func TestOneProfileIsSampledAtATimeAndEndsWithTheServer(t *testing.T) {
	c := serve(t, plain)
	replies := make(chan reply)
	for range 2 {
		go func() { replies <- c.do("GET /debug/pprof/mutex?seconds=120&debug=1") }()
	}
	(<-replies).want(409, "another profile")
	c.EndStreams()
	(<-replies).want(200, "--- mutex")
	c.do("GET /debug/pprof/profile").want(200, "\x1f\x8b")
	c.do("GET /debug/pprof/trace").want(200, "go 1.")
	c.do("GET /debug/pprof/block?debug=1").want(200, "--- contention")
}

func TestAReportHasNoEntryAndNoSecret(t *testing.T) {
	c := serve(t, `<infinispan><cache-container><local-cache name="c" statistics="true"/>
		<local-cache-configuration name="t"><persistence><string-keyed-jdbc-store>
			<connection-pool connection-url="jdbc:postgresql://127.0.0.1/d" driver="org.postgresql.Driver" password="written-out"/>
			<string-keyed-table prefix="p"><id-column name="i" type="TEXT"/><data-column name="d" type="BYTEA"/>
			<timestamp-column name="t" type="BIGINT"/><segment-column name="s" type="INT"/></string-keyed-table>
		</string-keyed-jdbc-store></persistence></local-cache-configuration></cache-container>
		<server><data-sources><data-source name="d" jndi-name="d">
			<connection-factory driver="org.postgresql.Driver" url="jdbc:postgresql://127.0.0.1/d" password="${env.PASSWORD}"/><connection-pool max-size="2"/>
		</data-source></data-sources></server></infinispan>`)
	c.send("PUT caches/c/k", "private-value").want(204)
	c.do("GET server/config").want(200, `"password": "***"`, "!"+secret)

	unzipped, err := gzip.NewReader(c.do("GET server/report/node-1").want(200, "application/gzip").Body)
	check(t, err)
	want := map[string]string{
		"node.json": `"name": "node-1"`, "cluster.json": `"Voters"`, "history.json": `"number": 1`, "properties.json": `"limit"`, "memory.json": `"heap"`,
		"connections.json": "[]", "loggers.json": `"raft"`, "settings.xml": `password="***"`, "definitions.xml": `password="***"`,
		"goroutines.txt": "goroutine ", "heap.pprof": "\x1f\x8b", "metrics.txt": "infinispan_statistics_stores{",
	}
	for archive := tar.NewReader(unzipped); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		check(t, err)
		content, err := io.ReadAll(archive)
		check(t, err)
		if text, known := want[header.Name]; !known || !strings.Contains(string(content), text) {
			t.Errorf("%s lacks %q:\n%.500s", header.Name, text, content)
		}
		for _, hidden := range []string{secret, "written-out", "private-value"} {
			if strings.Contains(string(content), hidden) {
				t.Errorf("%s has %s", header.Name, hidden)
			}
		}
		delete(want, header.Name)
	}
	if len(want) > 0 {
		t.Errorf("the report lacks %v", want)
	}
}

// stalled is a client that takes no bytes until it is told to.
type stalled struct {
	*httptest.ResponseRecorder
	writing chan<- struct{}
	resume  <-chan struct{}
}

func (s stalled) Write(p []byte) (int, error) {
	select {
	case s.writing <- struct{}{}:
	case <-s.resume:
	}
	<-s.resume
	return len(p), nil
}

func TestScrapesBeyondFourWait(t *testing.T) {
	c := serve(t, plain)
	writing, resume, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	for range 4 {
		go func() {
			c.ServeHTTP(stalled{httptest.NewRecorder(), writing, resume}, newRequest("GET /metrics", ""))
			done <- struct{}{}
		}()
		<-writing
	}
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	for range 20 { // with a turn free, some of these would be served
		fifth := reply{httptest.NewRecorder(), t, "a fifth scrape"}
		c.ServeHTTP(fifth, newRequest("GET /metrics", "").WithContext(gone))
		fifth.want(503)
	}
	close(resume)
	for range 4 {
		<-done
	}
	c.do("GET /metrics").want(200)
}
