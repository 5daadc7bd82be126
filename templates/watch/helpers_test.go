package watch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fsnotify/fsnotify"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	testLimit = 1 << 20
	never     = 24 * time.Hour
	// stuck turns a hang into a failure; no passing test waits for it.
	stuck = 30 * time.Second
)

// tree is a temporary directory, with operations that fail the test.
type tree struct {
	t    testing.TB
	root string
}

func newTree(t testing.TB) tree { return tree{t, t.TempDir()} }

func (d tree) path(name string) string { return filepath.Join(d.root, name) }

func (d tree) must(err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatal(err)
	}
}

func (d tree) mkdir(name string)      { d.must(os.MkdirAll(d.path(name), 0o700)) }
func (d tree) remove(name string)     { d.must(os.RemoveAll(d.path(name))) }
func (d tree) rename(from, to string) { d.must(os.Rename(d.path(from), d.path(to))) }

func (d tree) write(name, content string) {
	d.mkdir(filepath.Dir(name))
	d.must(os.WriteFile(d.path(name), []byte(content), 0o600))
}

// link makes or replaces a symbolic link in one step.
func (d tree) link(name, target string) {
	d.mkdir(filepath.Dir(name))
	d.must(os.Symlink(target, d.path(name+"_tmp")))
	d.rename(name+"_tmp", name)
}

// begin truncates a file and writes to it, leaving it open.
func (d tree) begin(name, content string) *os.File {
	f, err := os.Create(d.path(name))
	d.must(err)
	d.t.Cleanup(func() { _ = f.Close() })
	_, err = f.WriteString(content)
	d.must(err)
	return f
}

// load stands for a server's loader. A file that holds "@name" includes that
// path, and a directory gives each of its files.
func (d tree) load(s *Snapshot, name string) string {
	names, err := s.ReadDir(d.path(name))
	if err == nil {
		for i, entry := range names {
			names[i] = entry + "=" + d.load(s, filepath.Join(name, entry))
		}
		return fmt.Sprint(names)
	}
	data, err := s.ReadFile(d.path(name), testLimit)
	switch include, ok := strings.CutPrefix(string(data), "@"); {
	case errors.Is(err, fs.ErrNotExist):
		return "missing"
	case err != nil:
		return "unreadable"
	case ok:
		return "@" + d.load(s, include)
	}
	return string(data)
}

// background runs fn until the test ends.
func background(t testing.TB, fn func(context.Context)) {
	var wg sync.WaitGroup
	wg.Go(func() { fn(t.Context()) })
	t.Cleanup(wg.Wait)
}

func receive[T any](t testing.TB, c <-chan T, what string) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(stuck):
		t.Fatalf("gave up waiting for %s", what)
		panic("unreachable")
	}
}

// server records what each reload loaded.
type server struct {
	tree
	entry   string
	reloads chan string
}

func newServer(d tree, entry string) (*server, *Snapshot) {
	seen := NewSnapshot()
	d.load(seen, entry)
	return &server{d, entry, make(chan string, 1000)}, seen
}

func (s *server) reload(next *Snapshot) { s.reloads <- s.load(next, s.entry) }

// serve starts a watcher that takes its events from a.
func serve(d tree, entry string, opts Options, a alarm) *server {
	s, seen := newServer(d, entry)
	background(d.t, func(ctx context.Context) { run(ctx, seen, opts.withDefaults(), a, s.reload) })
	return s
}

// await skips other reloads: on the real clock, a slow test can be caught
// between two steps of one save.
func (s *server) await(want string) {
	s.t.Helper()
	for got := ""; got != want; {
		got = receive(s.t, s.reloads, fmt.Sprintf("a reload of %q (the last was %q)", want, got))
	}
}

// after advances the fake clock, and checks all the reloads since the last call.
func (s *server) after(d time.Duration, want ...string) {
	s.t.Helper()
	time.Sleep(d)
	synctest.Wait()
	var got []string
	for len(s.reloads) > 0 {
		got = append(got, <-s.reloads)
	}
	if got, want := fmt.Sprintf("%q", got), fmt.Sprintf("%q", want); got != want {
		s.t.Fatalf("reloads = %s, want %s", got, want)
	}
}

// handBell is an alarm that the test rings, for use with the fake clock.
type handBell struct {
	*notifier
	looks int
}

func newHandBell() *handBell { return &handBell{notifier: brokenNotifier(slog.DiscardHandler)} }

func (b *handBell) arm([]string) { b.looks++ }

func brokenNotifier(h slog.Handler) *notifier {
	return newNotifier(slog.New(h), func() (*fsnotify.Watcher, error) { return nil, errors.New("too many open files") })
}

func realNotifier(t testing.TB, h slog.Handler) *notifier {
	n := newNotifier(slog.New(h), fsnotify.NewWatcher)
	t.Cleanup(n.close)
	return n
}
