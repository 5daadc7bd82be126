//go:build unix

// Package binary drives the real gridform command, as its users do.
package binary

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	_ "github.com/gridform/gridform/runtime/server" // so that a change in it outdates go test's cached result
)

const (
	source = "../../cmd/gridform"
	// binaryVariable takes the path of the command from TestMain to the tests.
	binaryVariable = "GRIDFORM_TEST_BINARY"
	// patience bounds a wait for something that is sure to happen.
	patience = 30 * time.Second
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "gridform-binary")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is only a temporary directory
	path := filepath.Join(dir, "gridform")
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, source).CombinedOutput(); err != nil {
		panic(fmt.Sprintf("go build: %v\n%s", err, output))
	}
	if err := os.Setenv(binaryVariable, path); err != nil {
		panic(err)
	}
	m.Run()
}

// home is a directory in which the command runs.
type home struct {
	*testing.T
	dir string
	env []string // added for the command
}

func newHome(t *testing.T) home {
	t.Parallel()
	h := home{T: t, dir: t.TempDir()}
	_, err := os.ReadDir(source) // go test then watches the command's own files too
	h.check(err)
	return h
}

func (h home) check(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h home) path(name string) string { return filepath.Join(h.dir, name) }

func (h home) write(name, content string) {
	h.check(os.MkdirAll(filepath.Dir(h.path(name)), 0o700))
	h.check(os.WriteFile(h.path(name), []byte(content), 0o600))
}

type process struct {
	home
	cmd          *exec.Cmd
	logPath, url string
	exited       chan struct{}
}

func (h home) launch(args string) *process {
	log, err := os.Create(filepath.Join(h.TempDir(), "log"))
	h.check(err)
	defer log.Close()
	p := &process{home: h, logPath: log.Name(), exited: make(chan struct{})}
	p.cmd = exec.CommandContext(h.Context(), os.Getenv(binaryVariable), strings.Fields("serve -Djgroups.bind.port=0 "+args)...)
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = h.dir, log, log
	p.cmd.Env = append(os.Environ(), h.env...)
	h.check(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // wantExit reads the outcome
		close(p.exited)
	}()
	h.Cleanup(func() { <-p.exited })
	return p
}

// serve launches the server on a free port, and waits until it is ready.
func (h home) serve(args string) *process {
	h.Helper()
	p := h.launch("-p 0 " + args)
	p.awaitLog("ready")
	p.url = "http://" + regexp.MustCompile(`rest\W+address\W+([\d.:]+)`).FindStringSubmatch(p.log())[1]
	return p
}

func (p *process) log() string {
	text, err := os.ReadFile(p.logPath)
	p.check(err)
	return string(text)
}

func (p *process) await(what string, done func() bool) {
	p.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.Fatalf("gave up waiting for %s. The log:\n%s", what, p.log())
		}
	}
}

func (p *process) awaitLog(text string) {
	p.Helper()
	p.await(text, func() bool { return strings.Contains(p.log(), text) })
}

func (p *process) signal(s os.Signal) *process {
	p.check(p.cmd.Process.Signal(s))
	return p
}

func (p *process) wantExit(code int, texts ...string) {
	p.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		p.Fatalf("it is still running. The log:\n%s", p.log())
	}
	if got := p.cmd.ProcessState.ExitCode(); got != code || !hasAll(p.log(), texts) {
		p.Errorf("want exit code %d and %q, got %d and\n%s", code, texts, got, p.log())
	}
}

const status = "GET /gridform/v1/config/status"

// send returns the status, headers and body of the answer to a method, a path and
// perhaps a body. The path is below /rest/v2/ unless it starts with a slash.
func (p *process) send(line string) string {
	p.Helper()
	method, rest, _ := strings.Cut(line, " ")
	path, body, _ := strings.Cut(rest, " ")
	if !strings.HasPrefix(path, "/") {
		path = "/rest/v2/" + path
	}
	request, err := http.NewRequest(method, p.url+path, strings.NewReader(body))
	p.check(err)
	response, err := (&http.Client{Timeout: patience}).Do(request)
	p.check(err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	p.check(err)
	return fmt.Sprintf("%s\n%v\n%s", response.Status, response.Header, answer)
}

func (p *process) want(line string, texts ...string) {
	p.Helper()
	if answer := p.send(line); !hasAll(answer, texts) {
		p.Errorf("%s: want %q, got\n%s", line, texts, answer)
	}
}

// eventually repeats a request until its answer has the texts.
func (p *process) eventually(line string, texts ...string) {
	p.Helper()
	p.await(fmt.Sprintf("%s to give %q", line, texts), func() bool { return hasAll(p.send(line), texts) })
}

func hasAll(s string, texts []string) bool {
	for _, text := range texts {
		if !strings.Contains(s, text) {
			return false
		}
	}
	return true
}
