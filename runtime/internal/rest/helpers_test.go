package rest

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backup"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/logs"
	"github.com/gridform/gridform/runtime/internal/monitor"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/templates"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	plain = `<local-cache name="c"/>`
	// secret is the value of every environment variable.
	secret = "s3cr3t"
)

// client calls the handler of a node, whose clock starts on 15 January 2027 at 08:00:00 GMT.
type client struct {
	*Handler
	t       *testing.T
	file    string
	elapsed atomic.Int64
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, content string) *client {
	t.Helper()
	c := &client{t: t, file: filepath.Join(t.TempDir(), "main.xml")}
	c.write(content)
	files, err := node.ReadFiles(templates.Inputs{Paths: []string{c.file}, Scope: configparse.Scope{
		Properties: map[string]string{"limit": "7"}, Env: func(string) (string, bool) { return secret, true },
	}})
	check(t, err)
	log, now := slog.New(slog.DiscardHandler), func() time.Time { return time.Unix(1_800_000_000, c.elapsed.Load()).UTC() }
	member := raftmeta.Member{Name: "node-1", Endpoints: map[string]string{"rest": "127.0.0.1:11222"}}
	n, err := node.Start(t.Context(), files, node.Options{Options: cluster.Options{Name: "blue", Member: member, Log: log}, Now: now})
	check(t, err)
	t.Cleanup(func() { check(t, n.Close()) })
	backups := backup.NewService(n, c.root(), log)
	t.Cleanup(backups.Close)
	levels, err := logs.Open(logs.Options{Main: log.Handler()})
	check(t, err)
	c.Handler = New(n, Options{
		ContextPath: "rest", MaxBody: 2 << 20, ExtendedHeaders: true, Address: "127.0.0.1:11222", Version: "v1", Backups: backups, Log: log,
		Monitor: monitor.New(n, files.Settings, levels, noClients{}),
	})
	return c
}

// write supplies the container around content that lacks it.
func (c *client) write(content string) {
	if !strings.HasPrefix(content, "<cache-container") && !strings.HasPrefix(content, "<infinispan") {
		content = "<cache-container>" + content + "</cache-container>"
	}
	check(c.t, os.WriteFile(c.file, []byte(content), 0o600))
}

func (c *client) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

type reply struct {
	*httptest.ResponseRecorder
	t       *testing.T
	request string
}

// newRequest takes a method and a path, which is below /rest/v2 unless it starts with a slash.
func newRequest(line, body string, headers ...string) *http.Request {
	method, path, _ := strings.Cut(line, " ")
	if !strings.HasPrefix(path, "/") {
		path = "/rest/v2/" + path
	}
	r := httptest.NewRequest(method, path, strings.NewReader(body))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ":")
		r.Header.Add(name, strings.TrimSpace(value))
	}
	return r
}

func (c *client) send(line, body string, headers ...string) reply {
	r := reply{httptest.NewRecorder(), c.t, strings.Join(append([]string{line}, headers...), ", ")}
	c.ServeHTTP(r, newRequest(line, body, headers...))
	return r
}

func (c *client) do(line string, headers ...string) reply { return c.send(line, "", headers...) }

// want checks the status, and that the headers or the body have each text, or lack it after a "!".
func (r reply) want(status int, texts ...string) reply {
	r.t.Helper()
	var all strings.Builder
	check(r.t, r.Header().Write(&all))
	all.WriteString(r.Body.String())
	ok := r.Code == status
	for _, text := range texts {
		text, lacks := strings.CutPrefix(text, "!")
		ok = ok && strings.Contains(all.String(), text) != lacks
	}
	if !ok {
		r.t.Errorf("%.200s\nwant %d and %q, got %d\n%.2000s", r.request, status, texts, r.Code, &all)
	}
	return r
}

// is checks for 200 and the whole body.
func (r reply) is(body string) reply {
	r.t.Helper()
	if r.Code != http.StatusOK || r.Body.String() != body {
		r.t.Errorf("%.200s\nwant 200 and %q, got %d and %q", r.request, body, r.Code, r.Body)
	}
	return r
}

func (r reply) etag() string { return cmp.Or(r.Header().Get("Etag"), "no tag") }
