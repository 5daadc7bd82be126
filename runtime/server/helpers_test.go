package server

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/runtime/internal/netconf"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// write replaces a file in one step, so that however long it takes, no server reloads an empty one.
func write(t *testing.T, path, content string) {
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path+".new", []byte(content), 0o600))
	check(t, os.Rename(path+".new", path))
}

// patience bounds a wait for something that is sure to happen.
const patience = 30 * time.Second

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for " + what)
		}
	}
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(line)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// rig is a server on free loopback ports, with a client.
type rig struct {
	*Server
	t      *testing.T
	opts   Options
	file   string
	log    logBuffer
	client *http.Client
}

// prepare puts the content of <infinispan> where a server finds it without being told.
func prepare(t *testing.T, content string) *rig {
	r := &rig{t: t, client: &http.Client{Transport: new(http.Transport), Timeout: patience}}
	r.opts = Options{Root: t.TempDir(), Properties: map[string]string{PropertyBindPort: "0", netconf.PropertyClusterPort: "0"}, Logger: slog.New(slog.NewTextHandler(&r.log, nil))}
	r.file = filepath.Join(r.opts.Root, "conf", "infinispan.xml")
	r.save(content)
	return r
}

func (r *rig) save(content string) { write(r.t, r.file, "<infinispan>"+content+"</infinispan>") }

func (r *rig) start() *rig {
	r.t.Helper()
	s, err := Start(r.t.Context(), r.opts)
	check(r.t, err)
	r.Server = s
	r.t.Cleanup(func() {
		r.client.CloseIdleConnections()
		check(r.t, s.Shutdown(context.Background()))
	})
	return r
}

// awaitPeer follows the start of a second node, which may hear of its own joining first.
func (r *rig) awaitPeer() {
	r.t.Helper()
	await(r.t, "the other member", func() bool { return len(r.node.Cluster().Roster().Live()) == 2 })
}

// serve runs the cache "c" behind the content of <server>.
func serve(t *testing.T, server string) *rig {
	t.Helper()
	return prepare(t, `<cache-container><local-cache name="c"/></cache-container><server>`+server+`</server>`).start()
}

// reply is the status, headers and body of an answer, or "no answer" and why.
type reply string

// send takes a method and a path, which go to one of the server's addresses.
func (r *rig) send(listener int, line, body string, headers ...string) reply {
	return r.sendTo(r.Addresses()[listener].String(), line, body, headers...)
}

func (r *rig) sendTo(address, line, body string, headers ...string) reply {
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequest(method, "http://"+address+path, strings.NewReader(body))
	check(r.t, err)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Set(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := r.client.Do(request)
	if err != nil {
		return reply("no answer: " + err.Error())
	}
	defer response.Body.Close()
	var text strings.Builder
	text.WriteString(response.Status + " " + response.Proto + "\n")
	_ = response.Header.Write(&text) // a Builder does not fail
	if _, err := io.Copy(&text, response.Body); err != nil {
		return reply("no answer: " + err.Error())
	}
	return reply(text.String())
}

func (r *rig) do(line string, headers ...string) reply { return r.send(0, line, "", headers...) }

// want checks how the reply starts, and what else it has.
func (got reply) want(t *testing.T, status string, texts ...string) {
	t.Helper()
	ok := strings.HasPrefix(string(got), status)
	for _, text := range texts {
		ok = ok && strings.Contains(string(got), text)
	}
	if !ok {
		t.Errorf("want %s and %q, got\n%s", status, texts, got)
	}
}
