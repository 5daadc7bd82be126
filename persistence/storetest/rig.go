package storetest

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"iter"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
)

// segments is above 256, so that a segment does not fit a byte.
const segments = 300

func segmentOf(key []byte) int { return int(crc32.ChecksumIEEE(key) % segments) }

// rig is one cache's store, beside the entries that it should hold.
type rig struct {
	*testing.T
	Options
	factory persistence.Factory
	config  persistence.Config
	store   persistence.Store
	now     time.Time
	want    map[string]persistence.Entry
}

func newRig(t *testing.T, o Options) *rig {
	now := time.Now()
	r := &rig{T: t, Options: o, factory: o.New(t), now: now, config: persistence.Config{
		Segments: segments, SegmentOf: segmentOf, Dir: filepath.Join(t.TempDir(), "node", "data"),
		Now: func() time.Time { return now }, Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
	}}
	return r.forCache("books")
}

// forCache opens another cache's store in the same storage.
func (r rig) forCache(name string) *rig {
	r.config.Cache, r.want = name, map[string]persistence.Entry{}
	r.open()
	r.Cleanup(r.close)
	return &r
}

func (r *rig) open() {
	r.Helper()
	store, err := r.factory(r.config)
	r.must("opening", err)
	r.store = store
}

func (r *rig) close() {
	r.Helper()
	if store := r.store; store != nil {
		r.store = nil
		r.must("Close", store.Close())
	}
}

func (r *rig) must(what string, err error) {
	r.Helper()
	if err != nil {
		r.Fatalf("cache %.60q: %s: %v", r.config.Cache, what, err)
	}
}

func (r *rig) key(n int) []byte {
	if r.Key != nil {
		return r.Key(n)
	}
	return fmt.Appendf(nil, "key-%d", n)
}

func (r *rig) value(n int) []byte {
	if r.Value != nil {
		return r.Value(n)
	}
	return fmt.Appendf(nil, "value-%d", n)
}

// put stores an entry that never expires.
func put(key, value []byte) persistence.Change {
	return persistence.Change{Entry: persistence.Entry{Key: key, Value: value, Segment: segmentOf(key),
		Version: uint64(crc32.ChecksumIEEE(value)) + 1, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}}
}

func remove(key []byte) persistence.Change {
	return persistence.Change{Entry: persistence.Entry{Key: key, Segment: segmentOf(key)}, Remove: true}
}

// fill writes keys 0 to n-1 at once.
func (r *rig) fill(n int) {
	r.Helper()
	changes := make([]persistence.Change, n)
	for i := range changes {
		changes[i] = put(r.key(i), r.value(i))
	}
	r.write(changes...)
}

func (r *rig) write(changes ...persistence.Change) {
	r.Helper()
	r.must("Write", r.store.Write(r.Context(), changes))
	r.note(changes...)
}

// note records changes that were written.
func (r *rig) note(changes ...persistence.Change) {
	for _, c := range changes {
		if c.Remove {
			delete(r.want, string(c.Key))
		} else {
			r.want[string(c.Key)] = r.kept(clone(c.Entry))
		}
	}
}

func (r *rig) clear(segments []int) {
	r.Helper()
	r.must("Clear", r.store.Clear(r.Context(), segments))
	maps.DeleteFunc(r.want, func(_ string, e persistence.Entry) bool { return among(segments, e.Segment) })
}

// kept returns what the store should make of an entry.
func (r *rig) kept(e persistence.Entry) persistence.Entry {
	if _, bare := r.store.(persistence.Bare); bare {
		return persistence.Entry{Key: e.Key, Value: e.Value, Segment: e.Segment, Lifespan: -1, MaxIdle: -1, Created: -1, LastUsed: -1}
	}
	return e
}

func (r *rig) same(got, want persistence.Entry) bool {
	if r.OwnMetadata {
		got.Version, got.Created, got.LastUsed, got.Flags = want.Version, want.Created, want.LastUsed, want.Flags
	}
	return bytes.Equal(got.Key, want.Key) && bytes.Equal(got.Value, want.Value) && describe(got) == describe(want)
}

func describe(e persistence.Entry) string {
	return fmt.Sprintf("%.60q = %.60q (%d bytes; segment %d, version %d, lifespan %d, max idle %d, created %d, last used %d, flags %d)",
		e.Key, e.Value, len(e.Value), e.Segment, e.Version, e.Lifespan, e.MaxIdle, e.Created, e.LastUsed, e.Flags)
}

// checkKey loads a key, which should be there or not.
func (r *rig) checkKey(key []byte) {
	r.Helper()
	got, found, err := r.store.Load(r.Context(), segmentOf(key), key)
	r.must("Load", err)
	switch want, wanted := r.want[string(key)]; {
	case found != wanted:
		r.Fatalf("cache %.60q: Load of %.60q: found is %t, want %t", r.config.Cache, key, found, wanted)
	case found && !r.same(got, want):
		r.Fatalf("cache %.60q: Load gave\n%s, want\n%s", r.config.Cache, describe(got), describe(want))
	}
}

// checkSegments scans and counts segments.
func (r *rig) checkSegments(segments []int) {
	r.Helper()
	want := maps.Clone(r.want)
	maps.DeleteFunc(want, func(_ string, e persistence.Entry) bool { return !among(segments, e.Segment) })
	r.checkYields(fmt.Sprintf("Scan of segments %v", segments), r.store.Scan(r.Context(), segments), want)
	r.checkCount(segments, r.now)
}

// checkYields compares what a loop is given, after it has ended, with entries by their keys.
func (r *rig) checkYields(what string, entries iter.Seq2[persistence.Entry, error], want map[string]persistence.Entry) {
	r.Helper()
	var got []persistence.Entry
	for e, err := range entries {
		r.must(what, err)
		got = append(got, e)
	}
	missing := maps.Clone(want)
	for _, e := range got {
		w, wanted := missing[string(e.Key)]
		if !wanted {
			r.Fatalf("cache %.60q: %s gave %s, twice or wrongly", r.config.Cache, what, describe(e))
		} else if !r.same(e, w) {
			r.Fatalf("cache %.60q: %s gave\n%s, want\n%s", r.config.Cache, what, describe(e), describe(w))
		}
		delete(missing, string(e.Key))
	}
	for _, e := range missing {
		r.Fatalf("cache %.60q: %s left out %d of %d, such as %s", r.config.Cache, what, len(missing), len(want), describe(e))
	}
}

func (r *rig) checkCount(segments []int, now time.Time) {
	r.Helper()
	counter, ok := r.store.(persistence.Counter)
	if !ok {
		return
	}
	want := 0
	for _, e := range r.want {
		if among(segments, e.Segment) && !e.HasExpired(now) {
			want++
		}
	}
	got, err := counter.Count(r.Context(), segments, now)
	r.must("Count", err)
	if got != want {
		r.Fatalf("cache %.60q: Count of segments %v after %v is %d, want %d", r.config.Cache, segments, now.Sub(r.now), got, want)
	}
}

// check compares everything in the store with what it should hold.
func (r *rig) check() {
	r.Helper()
	for key := range r.want {
		r.checkKey([]byte(key))
	}
	r.checkSegments(nil)
}

func among(segments []int, segment int) bool {
	return segments == nil || slices.Contains(segments, segment)
}

func clone(e persistence.Entry) persistence.Entry {
	e.Key, e.Value = bytes.Clone(e.Key), bytes.Clone(e.Value)
	return e
}
