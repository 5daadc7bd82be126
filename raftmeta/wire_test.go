package raftmeta

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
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

// format1 is the state that the fixtures hold.
func format1() *State {
	return new(State).next(everything(), "one").updated(membership()).next(revised(), "two")
}

func TestFormat1Commands(t *testing.T) {
	f := newFSM()
	for line := range bytes.Lines(fixture(t, "commands.jsonl")) {
		if err := f.Apply(command(line)); err != nil {
			t.Fatal(err)
		}
	}
	wantState(t, f.state.Load(), format1())
}

func TestFormat1DurableTablesOutlastARun(t *testing.T) {
	f := newFSM()
	for line := range bytes.Lines(append(fixture(t, "commands.jsonl"), fixture(t, "durable.jsonl")...)) {
		if err := f.Apply(command(line)); err != nil {
			t.Fatal(err)
		}
	}
	if s := f.state.Load(); s.Run != 3 || s.Tables["made"] == nil || !s.Member("a").Stores["made"] {
		t.Errorf("the state is %s", text(s))
	}
}

func TestFormat1Access(t *testing.T) {
	replayed, restored, again := newFSM(), newFSM(), newFSM()
	for line := range bytes.Lines(fixture(t, "access.jsonl")) {
		if err := replayed.Apply(command(line)); err != nil {
			t.Fatal(err)
		}
	}
	check(t, restore(restored, string(fixture(t, "access-snapshot.json"))))
	check(t, restore(again, text(replayed.state.Load())))
	for _, f := range []*fsm{replayed, restored, again} {
		if got := fmt.Sprint(f.state.Load().Access); got != "{map[ada:[clerk observer]] map[clerk:{[WRITE] Files things}]}" {
			t.Errorf("the access is %s", got)
		}
	}
}

func TestFormat1Snapshot(t *testing.T) {
	f := newFSM()
	check(t, restore(f, string(fixture(t, "snapshot.json"))))
	s := f.state.Load()
	if wantState(t, s, format1()); s.Tables["made"] == nil || s.Member("b").Capacities["made"] != 0.5 || !s.Passed(everything().FilesDigest) {
		t.Errorf("the state is %s", text(s))
	}
	if _, then, _ := s.Since(1); len(then["orphan"].Problems) > 0 || then["orphan"].Node.Find("persistence.mongodb-store") == nil {
		t.Errorf("another module's store was lost: %v", then["orphan"].Problems)
	}
}

// The directory has the first two commands in a snapshot, and the third in the log.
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
	want, self := format1(), l.Self()
	want.Index = 6
	if wantState(t, l.State(), want); self.Incarnation != 2 || self.Files != "seen" || !slices.Equal(self.Peers, []Peer{{"b", "second", "127.0.0.2:7800"}}) {
		t.Errorf("the node is %+v", self)
	}
	propose(t, l, put(cache("new")))
}

func TestFormat1Schemas(t *testing.T) {
	applied, restored := newFSM(), newFSM()
	for line := range bytes.Lines(fixture(t, "schemas.jsonl")) {
		if err := applied.Apply(command(line)); err != nil {
			t.Fatal(err)
		}
	}
	check(t, restore(restored, string(fixture(t, "schemas-snapshot.json"))))
	wantState(t, applied.state.Load(), restored.state.Load())
	if got, want := restored.state.Load().Schemas, []Schema{{"z.proto", "message Y {}"}, {"a.proto", "message A {}"}}; !slices.Equal(got, want) {
		t.Errorf("the schemas are %v, want %v", got, want)
	}
}

// A digest that changed between releases would undo every edit that an API made of a file's cache.
func TestDigest(t *testing.T) {
	n := cache("c", schema.MaxCount.Is(1)).Node
	moved := n.Clone()
	moved.Pos, moved.Comments, moved.Namespace = schema.Position{Line: 9}, []string{"note"}, "urn:infinispan:config:16.0"
	const want = "a9aa4038adc1d1dcf6c6c4b76bb414fd"
	if Digest(n) != want || Digest(moved) != want || Digest(cache("c", schema.MaxCount.Is(2)).Node) == want {
		t.Errorf("the digests are %s and %s, want %s of these two alone", Digest(n), Digest(moved), want)
	}
}

// Whatever is accepted, as a command or as a snapshot, must survive the next snapshot.
func FuzzDecode(f *testing.F) {
	for line := range bytes.Lines(fixture(f, "commands.jsonl")) {
		f.Add(line)
	}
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
