package raftmeta

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
)

func TestReopenGivesTheSameState(t *testing.T) {
	for name, compaction := range map[string]func(*testing.T, *Log){
		"from the log":              func(*testing.T, *Log) {},
		"from a snapshot":           func(t *testing.T, l *Log) { compact(t, l, 0) },
		"from a snapshot and a log": func(t *testing.T, l *Log) { compact(t, l, 0); propose(t, l, put(cache("late"))) },
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			first := open(t, dir)
			propose(t, first, put(cache("gone")), everything())
			compaction(t, first)
			run := first.Self().Incarnation
			check(t, first.Close())

			second := open(t, dir)
			wantState(t, second.State(), first.State())
			if second.Self().ID != first.Self().ID || second.Self().Incarnation <= run {
				t.Errorf("node %s in run %d came back as %s at %d", first.Self().ID, run, second.Self().ID, second.Self().Incarnation)
			}
			propose(t, second, put(cache("after")))
		})
	}
}

func TestStaleChangeIsRefusedAlsoOnReplay(t *testing.T) {
	dir := t.TempDir()
	l := open(t, dir)
	propose(t, l, put(cache("first")))
	for _, base := range []uint64{0, 2} {
		if err := l.propose(Change{Base: base, Delete: []string{"first"}}); !errors.Is(err, ErrStale) {
			t.Errorf("from revision %d: %v, want ErrStale", base, err)
		}
	}
	check(t, l.Close())
	if s := open(t, dir).State(); s.Revision().Number != 1 || s.Entry("first") == nil {
		t.Errorf("the state is %s", text(s))
	}
}

func TestDirectoryIsLockedUntilClose(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir)
	if _, err := tryOpen(t, dir); !errors.Is(err, ErrLocked) {
		t.Errorf("a second Open: %v, want ErrLocked", err)
	}
	propose(t, first, put(cache("c")))
	check(t, first.Close())
	wantState(t, open(t, dir).State(), first.State())
}

func TestCrashDuringTheFirstStart(t *testing.T) {
	for name, crash := range map[string]func(dir string, l *Log) error{
		"before the manifest": func(dir string, _ *Log) error {
			return os.Rename(filepath.Join(dir, manifestFile), filepath.Join(dir, manifestFile+".tmp"))
		},
		"before the first entry": func(string, *Log) error { return nil },
		"before the cluster's id": func(_ string, l *Log) error {
			return errors.Join(l.Found(), l.Remember(func(self *Self) { self.ClusterID = "" }))
		},
		"between finding a cluster and getting its log": func(_ string, l *Log) error {
			return l.Remember(func(self *Self) { self.ClusterID = "found" })
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			first, err := Open(dir, slog.New(slog.DiscardHandler))
			check(t, err)
			check(t, errors.Join(crash(dir, first), first.Close()))

			l := open(t, dir)
			propose(t, l, put(cache("c")))
			check(t, l.Close())
			wantState(t, open(t, dir).State(), l.State())
		})
	}
}

func TestInMemoryLogWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	l := open(t, "")
	propose(t, l, put(cache("c")))
	compact(t, l, 0)
	if files := contents(t, "."); len(files) > 0 || l.State().Len() != 1 {
		t.Errorf("%d files and %d entries", len(files), l.State().Len())
	}
}

// A request that is never answered leaves its goroutine blocked, which fails the bubble.
func TestCloseAnswersEveryProposal(t *testing.T) {
	for range 50 {
		synctest.Test(t, func(t *testing.T) {
			l := open(t, "")
			var proposing sync.WaitGroup
			for range 8 {
				proposing.Go(func() {
					for !errors.Is(l.propose(put(cache("c"))), ErrNotLeader) {
						runtime.Gosched()
					}
				})
			}
			runtime.Gosched()
			check(t, l.Close())
			proposing.Wait()
			if err := l.propose(put(cache("c"))); !errors.Is(err, ErrNotLeader) {
				t.Errorf("a closed log answers %v", err)
			}
		})
	}
}
