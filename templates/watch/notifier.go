package watch

import (
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/fsnotify/fsnotify"
)

// notifier is the alarm that file system events ring. It may miss changes, or
// not work at all: the poll stands behind it.
type notifier struct {
	watcher *fsnotify.Watcher // nil if it could not start
	watched targets
	names   atomic.Pointer[map[string]bool] // the base names of watched
	bell    chan struct{}
	drainer sync.WaitGroup

	log    *slog.Logger
	warned sync.Once
}

func newNotifier(log *slog.Logger, open func() (*fsnotify.Watcher, error)) *notifier {
	n := &notifier{bell: make(chan struct{}, 1), log: log}
	n.names.Store(&map[string]bool{})
	watcher, err := open()
	if err != nil {
		n.warn(err)
		return n
	}
	n.watcher = watcher
	// A goroutine of its own, because fsnotify can send an error while it holds
	// the lock that Add, Remove and Close need.
	n.drainer.Go(func() { n.drain(watcher.Events, watcher.Errors) })
	return n
}

func (n *notifier) close() {
	if n.watcher != nil {
		_ = n.watcher.Close()
		n.drainer.Wait()
	}
}

func (n *notifier) rung() <-chan struct{} { return n.bell }

func (n *notifier) ring() {
	select {
	case n.bell <- struct{}{}:
	default:
	}
}

func (n *notifier) warn(err error) {
	n.warned.Do(func() {
		n.log.Warn("file events are unreliable, so a configuration change may wait for the next poll", "error", err)
	})
}

func (n *notifier) drain(events <-chan fsnotify.Event, errs <-chan error) {
	for {
		select {
		case e, open := <-events:
			if !open {
				return
			}
			// Any event may be a link or a directory changing, except a write to
			// some other file, such as a log.
			if e.Op != fsnotify.Write || (*n.names.Load())[filepath.Base(e.Name)] {
				n.ring()
			}
		case err, open := <-errs:
			if !open {
				return
			}
			// EINVAL only says that a target was moved and then deleted.
			if !errors.Is(err, syscall.EINVAL) {
				n.warn(err)
			}
			n.ring()
		}
	}
}

func (n *notifier) arm(paths []string) {
	if n.watcher == nil {
		return
	}
	want := targetsOf(paths)
	names := make(map[string]bool, len(want))
	for path := range want {
		names[filepath.Base(path)] = true
	}
	n.names.Store(&names)

	// fsnotify loses track of a name that is added again with a new owner.
	for path, info := range n.watched {
		if !os.SameFile(info, want[path]) {
			_ = n.watcher.Remove(path) // fails if the watch went with its target
		}
	}
	n.watched = want

	missing := maps.Clone(want)
	for _, path := range n.watcher.WatchList() {
		delete(missing, path)
	}
	for path, info := range missing {
		// A file's own watch is a bonus, and an unreadable one is the reader's to report.
		if err := n.watcher.Add(path); err != nil && info.IsDir() && !errors.Is(err, fs.ErrNotExist) {
			n.warn(err)
		}
	}
	// A directory or link made before its parent was watched raised no event.
	if len(missing) > 0 && !maps.EqualFunc(want, targetsOf(paths), os.SameFile) {
		n.ring()
	}
}
