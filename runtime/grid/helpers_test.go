package grid_test

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func want[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func wantError(t testing.TB, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s gives %v, want %v", what, got, want)
	}
}

// errorOf drops a result.
func errorOf[T any](_ T, err error) error { return err }

func open(t testing.TB, opts grid.Options) *grid.Grid {
	t.Helper()
	opts.Logger = slog.New(slog.DiscardHandler)
	g, err := grid.Open(t.Context(), opts)
	check(t, err)
	t.Cleanup(func() { check(t, g.Close()) })
	return g
}

func find(t testing.TB, g *grid.Grid, name string) *grid.Cache[string, string] {
	t.Helper()
	c, err := g.Cache(t.Context(), name)
	check(t, err)
	return grid.Typed(c, grid.String(), grid.String())
}

// rig is a grid with the one cache "c", on a clock that only the test moves.
type rig struct {
	*grid.Cache[string, string]
	t       testing.TB
	grid    *grid.Grid
	elapsed atomic.Int64
}

func start(t testing.TB, opts ...schema.Option) *rig {
	t.Helper()
	r := &rig{t: t}
	r.grid = open(t, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Local, "c", opts...)}, Now: r.now})
	r.Cache = find(t, r.grid, "c")
	return r
}

func (r *rig) now() time.Time          { return time.Unix(1_800_000_000, r.elapsed.Load()) }
func (r *rig) advance(d time.Duration) { r.elapsed.Add(int64(d)) }

func (r *rig) update(opts ...schema.Option) {
	r.t.Helper()
	check(r.t, r.grid.Update(r.t.Context(), schema.Cache(schema.Local, "c", opts...)))
}

// fill writes n entries of 100 bytes.
func (r *rig) fill(n int) {
	r.t.Helper()
	for i := range n {
		check(r.t, r.Put(r.t.Context(), strconv.Itoa(i), string(make([]byte, 100))))
	}
}

// value is "-" for a key that has no entry.
func (r *rig) value(key string) string {
	r.t.Helper()
	value, err := r.Get(r.t.Context(), key)
	if errors.Is(err, grid.ErrNotFound) {
		return "-"
	}
	check(r.t, err)
	return value
}

func (r *rig) size() int {
	r.t.Helper()
	n, err := r.Size(r.t.Context())
	check(r.t, err)
	return n
}

func write(t testing.TB, dir, name, content string) string {
	path := filepath.Join(dir, name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
