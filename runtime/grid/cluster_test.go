package grid_test

import (
	"fmt"
	"log/slog"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/internal/alloctest"
	"github.com/gridform/gridform/schema"
)

type lockedText struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *lockedText) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

// pair returns two grids of one cluster, named a and b.
func pair(t testing.TB, opts grid.Options) (a, b *grid.Grid) {
	var log lockedText
	opts.NodeName, opts.ClusterAddress, opts.ClusterKey = "a", "127.0.0.1:0", []byte("a key that only tests use")
	opts.Logger = slog.New(slog.NewTextHandler(&log, nil))
	a, err := grid.Open(t.Context(), opts)
	check(t, err)
	t.Cleanup(func() { check(t, a.Close()) })
	log.mu.Lock()
	opts.NodeName, opts.Join = "b", regexp.MustCompile(`address=(\S+)`).FindStringSubmatch(log.text.String())[1:]
	if log.mu.Unlock(); opts.DataDir != "" {
		opts.DataDir = t.TempDir()
	}
	b = open(t, opts)
	for began := time.Now(); len(a.Members()) < 2; time.Sleep(time.Millisecond) { // b may hear of its own joining first
		if time.Since(began) > time.Minute {
			t.Fatal("a has not heard of b")
		}
	}
	return a, b
}

func TestGridsShareACache(t *testing.T) {
	ctx := t.Context()
	a, b := pair(t, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Distributed, "c", schema.Owners.Is(1))}})
	onA, onB := find(t, a, "c"), find(t, b, "c")
	want(t, "the members", fmt.Sprint(b.Members(), b.NodeName()), "[a b]b")

	entries, count := map[string]string{}, 0
	for _, node := range []string{"a", "b", "b"} {
		key, err := onB.KeyFor(node, func() string { count++; return fmt.Sprint(count) })
		check(t, err)
		owners, err := onB.Owners(key)
		want(t, "the owners", fmt.Sprint(owners, err), "["+node+"] <nil>")
		entries[key] = node
	}
	if _, err := onB.KeyFor("nobody", func() string { return "k" }); err == nil {
		t.Error("a key was found for no node")
	}
	check(t, onA.PutAll(ctx, maps.All(entries)))
	wantAll := func(c *grid.Cache[string, string]) {
		t.Helper()
		found, err := c.GetAll(ctx, append(slices.Collect(maps.Keys(entries)), "absent")...)
		check(t, err)
		want(t, "the number of entries", len(found), len(entries))
		for _, e := range found {
			want(t, e.Key, e.Value, entries[e.Key])
		}
	}
	wantAll(onB)
	check(t, b.Close())
	wantAll(onA)
}

func TestPutForExternalReadInvalidatesNothing(t *testing.T) {
	a, b := pair(t, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Invalidation, "c")}})
	onA, onB := &rig{Cache: find(t, a, "c"), t: t}, &rig{Cache: find(t, b, "c"), t: t}
	for _, value := range []string{"first", "second"} {
		check(t, onA.PutForExternalRead(t.Context(), "k", value))
		check(t, onB.PutForExternalRead(t.Context(), "k", value))
	}
	want(t, "the values", onA.value("k")+onB.value("k"), "firstfirst")
	check(t, onA.Put(t.Context(), "k", "new"))
	want(t, "the values", onA.value("k")+onB.value("k"), "new-")
}

func TestAnOwnerReadsWithoutAllocating(t *testing.T) {
	a, _ := pair(t, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Replicated, "c")}})
	c, buffer := find(t, a, "c"), make([]byte, 0, 16)
	check(t, c.Put(t.Context(), "k", "v"))
	// The average is rounded down, which hides what the cluster does meanwhile.
	want(t, "the allocations", alloctest.PerRun(10_000, func() { _, _ = c.AppendValue(t.Context(), buffer, "k") }), 0)
}
