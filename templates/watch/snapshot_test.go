package watch

import (
	"errors"
	"io/fs"
	"math"
	"slices"
	"testing"
)

func TestReadFileStopsOneBytePastTheLimit(t *testing.T) {
	d := newTree(t)
	d.write("f", "12345")
	for limit, want := range map[int64]string{-1: "1", 0: "1", 3: "1234", 4: "12345", 5: "12345", math.MaxInt64: "12345"} {
		if got, err := NewSnapshot().ReadFile(d.path("f"), limit); err != nil || string(got) != want {
			t.Errorf("limit %d: got %q, %v; want %q", limit, got, err, want)
		}
	}
}

func TestSecondReadGivesTheSame(t *testing.T) {
	d, s := newTree(t), NewSnapshot()
	d.write("dir/a", "old")
	data, err := s.ReadFile(d.path("dir/a"), testLimit)
	d.must(err)
	clear(data)
	first := d.load(s, "dir") + d.load(s, "absent")

	d.write("dir/a", "new")
	d.write("dir/b", "new")
	d.write("absent", "new")
	if second := d.load(s, "dir") + d.load(s, "absent"); first != "[a=old]missing" || second != first {
		t.Errorf("read %q and then %q", first, second)
	}
}

func TestSecondReadWithAnotherLimit(t *testing.T) {
	d, s := newTree(t), NewSnapshot()
	d.write("f", "123456789")
	_, err := s.ReadFile(d.path("f"), 4)
	d.must(err)
	if got, err := s.ReadFile(d.path("f"), 2); err != nil || string(got) != "123" {
		t.Errorf("smaller limit: got %q, %v", got, err)
	}
	if got, err := s.ReadFile(d.path("f"), 100); !errors.Is(err, errCutShort) {
		t.Errorf("larger limit: got %q, %v; a part must not pass for the whole", got, err)
	}
}

func TestReadFileRefusesADirectory(t *testing.T) {
	if _, err := NewSnapshot().ReadFile(t.TempDir(), testLimit); !errors.Is(err, errNotRegular) {
		t.Errorf("got %v", err)
	}
}

func TestReadDir(t *testing.T) {
	d, s := newTree(t), NewSnapshot()
	for _, name := range []string{"z", "a", ".hidden", "sub/x"} {
		d.write(name, "")
	}
	d.link("to-file", "a")
	d.link("to-dir", "sub")
	d.link("dangling", "nowhere")

	want := []string{"a", "dangling", "to-file", "z"}
	if got, err := s.ReadDir(d.root); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
	if _, err := s.ReadDir(d.path("to-file")); !errors.Is(err, errNotDir) {
		t.Errorf("a file: got %v", err)
	}
	if _, err := s.ReadDir(d.path("nowhere")); !errors.Is(err, fs.ErrNotExist) || errors.Is(err, errNotDir) {
		t.Errorf("a missing path: got %v", err)
	}
}
