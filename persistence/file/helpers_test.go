package file

import (
	"fmt"
	"hash/crc32"
	"log/slog"
	"strings"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/schema"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want an error with %q", err, part)
	}
}

// element builds a store's element from pairs of path and value.
func element(name string, settings ...string) *schema.Node {
	n := &schema.Node{Name: name}
	for i := 0; i < len(settings); i += 2 {
		n.Put(settings[i], schema.Attr{Value: settings[i+1]})
	}
	return n
}

func config(dir, cache string, segments int, settings ...string) persistence.Config {
	return persistence.Config{
		Cache: cache, Dir: dir, Element: element("file-store", settings...), Log: slog.New(slog.DiscardHandler),
		Segments: segments, SegmentOf: func(key []byte) int { return int(crc32.ChecksumIEEE(key)) % segments },
	}
}

// opened is a store with the configuration that gives its segments.
type opened struct {
	persistence.Store
	persistence.Config
	t testing.TB
}

func open(t testing.TB, p *Pool, c persistence.Config) opened {
	t.Helper()
	s, err := p.Open(c)
	check(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return opened{s, c, t}
}

func (o opened) change(key, value string) persistence.Change {
	return persistence.Change{Entry: persistence.Entry{Key: []byte(key), Value: []byte(value), Segment: o.SegmentOf([]byte(key)),
		Version: 1, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}}
}

func (o opened) put(key, value string) error {
	return o.Write(o.t.Context(), []persistence.Change{o.change(key, value)})
}

// get returns "" for a key that is not there.
func (o opened) get(key string) string {
	o.t.Helper()
	e, _, err := o.Load(o.t.Context(), o.SegmentOf([]byte(key)), []byte(key))
	check(o.t, err)
	return string(e.Value)
}

func (o opened) all() map[string]string {
	o.t.Helper()
	all := map[string]string{}
	for e, err := range o.Scan(o.t.Context(), nil) {
		check(o.t, err)
		if _, twice := all[string(e.Key)]; twice || e.Segment != o.SegmentOf(e.Key) {
			o.t.Fatalf("%q came twice, or in the wrong segment, %d", e.Key, e.Segment)
		}
		all[string(e.Key)] = string(e.Value)
	}
	return all
}

func (o opened) wantAll(want map[string]string) {
	o.t.Helper()
	got := o.all()
	for key, value := range want {
		if got[key] != value {
			o.t.Fatalf("%s is %.20q, want %.20q", key, got[key], value)
		}
	}
}

func key(n int) string { return fmt.Sprint("key-", n) }
