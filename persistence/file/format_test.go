package file

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
)

func TestFormat1(t *testing.T) {
	const fixture = "testdata/format-1"
	var p Pool
	want := []persistence.Entry{
		{Key: []byte("in a table"), Value: []byte("one"), Segment: 1, Version: 1<<63 + 5, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1},
		{Key: []byte("in the log"), Value: []byte{0, 255}, Segment: 299, Version: 7, Lifespan: 1000, MaxIdle: 500, Created: 1e12, LastUsed: 1e12 + 1, Flags: 9},
	}
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(fixture)))
	s := open(t, &p, config(dir, "books", 300))
	var got []persistence.Entry
	for e, err := range s.Scan(t.Context(), nil) {
		check(t, err)
		got = append(got, e)
	}
	for e, err := range s.Store.(persistence.Expirer).Expired(t.Context(), time.UnixMilli(2e12)) {
		check(t, err)
		got = append(got, e)
	}
	if want = append(want, want[1]); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestOtherFormatsAreRefusedAndLeft(t *testing.T) {
	for content, want := range map[string]string{"gridform file store 2\n": "has format 2, and this release reads up to 1", "": "does not name a format"} {
		dir := t.TempDir()
		plant(t, filepath.Join(dir, databaseDir, formatFile), content)
		before := listing(t, dir)
		_, err := new(Pool).Open(config(dir, "books", 1))
		wantError(t, err, want)
		if after := listing(t, dir); !slices.Equal(before, after) {
			t.Errorf("the files changed from %q to %q", before, after)
		}
	}
}

func FuzzDecodeEntry(f *testing.F) {
	f.Add(shelfID(1).row(entries, 3, []byte("k")), append(appendMetadata(nil, &persistence.Entry{Version: 1 << 63, Lifespan: -1, Flags: 1 << 31}), 'v'))
	f.Fuzz(func(t *testing.T, row, record []byte) {
		e, err := decodeEntry(row, record)
		if err != nil {
			return
		}
		again, err := decodeEntry(shelfID(1).row(entries, e.Segment, e.Key), append(appendMetadata(nil, &e), e.Value...))
		if err != nil || !reflect.DeepEqual(again, e) {
			t.Errorf("%+v came back as %+v, %v", e, again, err)
		}
	})
}
