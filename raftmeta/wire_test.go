package raftmeta

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/gridform/gridform/schema"
)

// The files under testdata/format1 stand for what users have on disk, so they
// are never written again. A new format gets a directory of its own.
func fixture(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", "format1", name))
	check(t, err)
	return data
}

func command(data []byte) *raft.Log { return &raft.Log{Data: data, Extensions: checksum(data)} }

func TestFormat1Command(t *testing.T) {
	f := newFSM()
	if err := f.Apply(command(fixture(t, "command.json"))); err != nil {
		t.Fatal(err)
	}
	wantState(t, f.state.Load(), new(State).next(everything(), "id"))
}

func TestFormat1Snapshot(t *testing.T) {
	f := newFSM()
	check(t, restore(f, string(fixture(t, "snapshot.json"))))
	wantState(t, f.state.Load(), new(State).next(everything(), "id"))
	if store := f.state.Load().Entry("orphan"); len(store.Problems) > 0 || store.Node.Find("persistence.mongodb-store") == nil {
		t.Errorf("another module's store was lost: %v", store.Problems)
	}
}

// The directory has everything() in a snapshot, and one more cache in the log.
func TestFormat1Directory(t *testing.T) {
	dir := t.TempDir()
	unzipped, err := gzip.NewReader(bytes.NewReader(fixture(t, "data.tar.gz")))
	check(t, err)
	for archive := tar.NewReader(unzipped); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		check(t, err)
		data, err := io.ReadAll(archive)
		path := filepath.Join(dir, header.Name)
		check(t, errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, data, 0o600)))
	}
	l := open(t, dir)
	if s := l.State(); len(s.History) != 2 {
		t.Fatalf("the state is %s", text(s))
	}
	history := l.State().History
	wantState(t, l.State(), new(State).next(everything(), history[0].ID).next(put(cache("late")), history[1].ID))
	propose(t, l, put(cache("new")))
}

// A digest that changed between releases would undo every edit that an API made of a file's cache.
func TestDigest(t *testing.T) {
	n := cache("c", schema.MaxCount.Is(1)).Node
	moved := n.Clone()
	moved.Pos, moved.Comments, moved.Namespace = schema.Position{Line: 9}, []string{"note"}, "urn:infinispan:config:16.0"
	const want = "e103296c43f0134dbaef6d7218cf65b2"
	if Digest(n) != want || Digest(moved) != want || Digest(cache("c", schema.MaxCount.Is(2)).Node) == want {
		t.Errorf("the digests are %s and %s, want %s of these two alone", Digest(n), Digest(moved), want)
	}
}

// Whatever is accepted, as a command or as a snapshot, must survive the next snapshot.
func FuzzDecode(f *testing.F) {
	f.Add(fixture(f, "command.json"))
	f.Add(fixture(f, "snapshot.json"))
	f.Add([]byte(`{"format":1,"container":{"name":"x"},"entries":[{"name":"b"},{"name":"a","node":{"name":"server"}},{"name":"b"}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		applied, restored := newFSM(), newFSM()
		applied.Apply(command(data))
		_ = restore(restored, string(data)) // a refusal leaves the empty state
		for _, s := range []*State{applied.state.Load(), restored.state.Load()} {
			again := newFSM()
			check(t, restore(again, text(s)))
			wantState(t, again.state.Load(), s)
		}
	})
}
