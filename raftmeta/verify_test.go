package raftmeta

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// used returns a closed directory with two snapshots, and a log that starts after the older one.
func used(t *testing.T) (dir string, state *State) {
	dir = t.TempDir()
	l := open(t, dir)
	propose(t, l, everything())
	compact(t, l, 0)
	propose(t, l, put(cache("between")))
	compact(t, l, 100)
	propose(t, l, put(cache("latest")))
	check(t, l.Close())
	return dir, l.State()
}

// harm is something that befalls a data directory.
type harm func(t *testing.T, dir string)

// rewrite changes the files that match a pattern.
func rewrite(pattern string, edit func([]byte) []byte) harm {
	return func(t *testing.T, dir string) {
		paths, _ := filepath.Glob(filepath.Join(dir, pattern))
		for _, path := range paths {
			data, err := os.ReadFile(path)
			check(t, errors.Join(err, os.WriteFile(path, edit(data), 0o600)))
		}
	}
}

func overwrite(pattern, with string) harm {
	return rewrite(pattern, func([]byte) []byte { return []byte(with) })
}

func remove(name string) harm {
	return func(t *testing.T, dir string) { check(t, os.RemoveAll(filepath.Join(dir, name))) }
}

// store writes through Raft's own storage, at the next index.
func store(write func(s *storage, index uint64) error) harm {
	return func(t *testing.T, dir string) {
		s, err := diskStorage(dir, hclog.NewNullLogger())
		check(t, err)
		last, err := s.log.LastIndex()
		check(t, errors.Join(err, write(s, last+1), s.close()))
	}
}

func storeSnapshot(data string) harm {
	return store(func(s *storage, index uint64) error {
		_, transport := raft.NewInmemTransport("")
		sink, err := s.snapshots.Create(raft.SnapshotVersionMax, index, 9, raft.Configuration{}, 1, transport)
		if err != nil {
			return err
		}
		_, err = sink.Write([]byte(data))
		return errors.Join(err, sink.Close())
	})
}

func TestUnreadableDirectoryIsRefusedAndLeftAlone(t *testing.T) {
	const newer = `{"format":2,"id":[],"entries":"any shape","revision":0}`
	for name, tc := range map[string]struct {
		harm harm
		want string
	}{
		"newer manifest": {overwrite(manifestFile, newer), "node.json was written by a newer release of gridform: it has format 2"},
		"newer snapshot": {storeSnapshot(newer), "the snapshot was written by a newer release"},
		"newer log entry": {store(func(s *storage, index uint64) error {
			return s.log.StoreLog(&raft.Log{Index: index, Term: 9, Data: []byte(newer)})
		}), "log entry 7 was written by a newer release"},

		"empty manifest":      {overwrite(manifestFile, ""), "node.json is damaged"},
		"manifest with no id": {overwrite(manifestFile, `{"format":1}`), "node.json is damaged"},
		"no log":              {remove(logFile), "log.db is missing or empty"},
		"empty log":           {overwrite(logFile, ""), "log.db is missing or empty"},
		"other file as log":   {overwrite(logFile, strings.Repeat("text", 9999)), "log.db is damaged"},
		"truncated log":       {rewrite(logFile, func(b []byte) []byte { return b[:2*os.Getpagesize()] }), "is damaged"},
		"zeroed pages":        {rewrite(logFile, func(b []byte) []byte { clear(b[2*os.Getpagesize():]); return b }), "is damaged"},
		"one changed letter": {rewrite(logFile, func(b []byte) []byte {
			return bytes.ReplaceAll(b, []byte("latest"), []byte("Latest"))
		}), "log entry 6 is damaged"},
		"damaged snapshots": {overwrite("raft/snapshots/*/state.bin", "{}"), "every snapshot is damaged"},
		"no snapshots":      {remove("raft/snapshots"), "entry 1 is in no readable snapshot"},
	} {
		t.Run(name, func(t *testing.T) {
			dir, _ := used(t)
			tc.harm(t, dir)
			before := contents(t, dir)
			_, err := tryOpen(t, dir)
			if err == nil || !strings.Contains(err.Error(), tc.want) || !strings.Contains(err.Error(), dir) {
				t.Errorf("Open: %v, want the directory and %q", err, tc.want)
			}
			if errors.Is(err, ErrNewerFormat) != strings.HasPrefix(name, "newer") {
				t.Errorf("Open: %v, which is wrong about ErrNewerFormat", err)
			}
			if !maps.Equal(contents(t, dir), before) {
				t.Error("the directory was changed")
			}
		})
	}
}

func TestLogNeedsItsOwnManifest(t *testing.T) {
	for want, harm := range map[string]harm{
		"node.json is missing":              remove(manifestFile),
		"the log has no member with its id": overwrite(manifestFile, `{"format":1,"id":"another"}`),
	} {
		dir, _ := used(t)
		harm(t, dir)
		if _, err := tryOpen(t, dir); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Open: %v, want %q", err, want)
		}
	}
}

func TestOlderSnapshotStandsInForADamagedOne(t *testing.T) {
	dir, want := used(t)
	rewrite("raft/snapshots/*/state.bin", func(b []byte) []byte { return bytes.ReplaceAll(b, []byte("between"), nil) })(t, dir)
	wantState(t, open(t, dir).State(), want)
}
