package watch

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/fsnotify/fsnotify"
)

func TestWhatRingsAndWhatIsLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		n := &notifier{bell: make(chan struct{}, 1), log: slog.New(slog.NewTextHandler(&log, nil))}
		n.names.Store(&map[string]bool{"main": true})
		events, errs := make(chan fsnotify.Event), make(chan error)
		defer close(events)
		go n.drain(events, errs)
		rang := func() bool {
			synctest.Wait()
			select {
			case <-n.rung():
				return true
			default:
				return false
			}
		}

		for e, want := range map[fsnotify.Event]bool{
			{Name: "conf/main", Op: fsnotify.Write}:       true,
			{Name: "conf/..data", Op: fsnotify.Create}:    true,
			{Name: "conf/server.log", Op: fsnotify.Write}: false,
		} {
			events <- e
			if got := rang(); got != want {
				t.Errorf("%v: rang = %v", e, got)
			}
		}
		for range 3 {
			errs <- fsnotify.ErrEventOverflow
			if !rang() {
				t.Error("an overflow did not ring, though it may hide a change")
			}
		}
		if strings.Count(log.String(), "overflow") != 1 {
			t.Errorf("want one warning, got %q", &log)
		}
	})
}

func TestWatchesGoWithTheirPaths(t *testing.T) {
	d, n := newTree(t), realNotifier(t, slog.DiscardHandler)
	d.write("a/file", "")
	n.arm([]string{d.path("a/file")})
	if len(n.watcher.WatchList()) == 0 {
		t.Fatal("nothing is watched")
	}
	n.arm(nil)
	if left := n.watcher.WatchList(); len(left) > 0 {
		t.Errorf("still watching %q", left)
	}
}
