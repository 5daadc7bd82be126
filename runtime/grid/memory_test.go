package grid_test

import (
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/grid"
)

func TestOffHeapStorage(t *testing.T) {
	const entries, size = 4000, 4000
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for storage, inHeap := range map[string]bool{"HEAP": true, "OFF_HEAP": false} {
		file := write(t, t.TempDir(), "c.xml", `<local-cache name="c"><memory storage="`+storage+`"/></local-cache>`)
		g := open(t, grid.Options{Files: []string{file}})
		c, value, before := find(t, g, "c"), strings.Repeat("x", size), live()
		for i := range entries {
			check(t, c.Put(t.Context(), strconv.Itoa(i), value))
		}
		want(t, storage+" growing the heap", live()-before > entries*size/10, inHeap)
		got, err := c.Get(t.Context(), "7")
		check(t, err)
		check(t, g.Close())
		want(t, "a value that outlives its cache", got, value)
		wantError(t, "a read of a closed cache", errorOf(c.Get(t.Context(), "7")), grid.ErrStopped)
	}
}
