package memory

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
)

const (
	mountV2 = "30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
	hybrid  = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n"
)

// tree takes names and contents in turn.
func tree(cgroup, mounts string, files ...string) fstest.MapFS {
	root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(cgroup)}, "proc/self/mountinfo": {Data: []byte(mounts)}}
	for i := 0; i < len(files); i += 2 {
		root[files[i]] = &fstest.MapFile{Data: []byte(files[i+1] + "\n")}
	}
	return root
}

func TestTheNearestLimitIsFound(t *testing.T) {
	const v2, none = "sys/fs/cgroup/", "9223372036854771712"
	for name, tc := range map[string]struct {
		root        fstest.MapFS
		used, limit int64
	}{
		"no cgroups": {},
		"no limit":   {root: tree("0::/a\n", mountV2, v2+"a/memory.max", "max", v2+"a/memory.current", "5")},
		"in a namespace, with page cache": {tree("0::/\n", mountV2, v2+"memory.max", "1000", v2+"memory.current", "990",
			v2+"memory.stat", "anon 300\nfile 650\nshmem 50\nactive_file 200\ninactive_file 400\nslab_reclaimable 10"), 380, 1000},
		"memory.high": {tree("0::/\n", mountV2, v2+"memory.max", "1000", v2+"memory.high", "800", v2+"memory.current", "7"), 7, 800},
		"an ancestor that others fill": {tree("0::/a/b:c\n", mountV2, v2+"a/b:c/memory.max", "1000", v2+"a/b:c/memory.current", "100",
			v2+"a/memory.max", "5000", v2+"a/memory.current", "4400"), 4400, 5000},
		"outside the namespace": {root: tree("0::/../b\n", mountV2, v2+"memory.max", "1000")},
		"version 1 beside 2": {tree("4:memory:/a/b\n1:cpu:/\n0::/\n", hybrid+`36 32 0:33 / /cg/my\040memory rw - cgroup cgroup rw,memory`,
			"cg/my memory/a/b/memory.limit_in_bytes", none, "cg/my memory/a/memory.limit_in_bytes", "2000", "cg/my memory/a/memory.usage_in_bytes", "900",
			"cg/my memory/a/memory.stat", "active_file 1\ntotal_active_file 100\ntotal_inactive_file 200"), 600, 2000},
		"version 1 in a container": {tree("4:cpu,memory:/pod/c\n", "36 32 0:33 /pod/c /cg ro - cgroup cgroup rw,cpu,memory\n",
			"cg/memory.limit_in_bytes", none, "cg/memory.usage_in_bytes", "900", "cg/memory.stat", "hierarchical_memory_limit 3000"), 900, 3000},
	} {
		if u := NewGuard(Options{Root: tc.root, OwnsCollector: true}).read(); u.Used != tc.used || u.Limit != tc.limit {
			t.Errorf("%s: got %+v, want %d of %d", name, u, tc.used, tc.limit)
		}
	}
}

func FuzzCgroupFiles(f *testing.F) {
	f.Add("0::/a\n", mountV2, "1000")
	f.Add("4:memory://a/../b\n", "36 32 0:33 / /sys/fs/cgroup rw - cgroup cgroup rw,memory", "total_active_file 1")
	f.Fuzz(func(t *testing.T, cgroup, mounts, content string) {
		root := tree(cgroup, mounts, "sys/fs/cgroup/memory.max", content, "sys/fs/cgroup/memory.stat", content)
		if u := NewGuard(Options{Root: root}).read(); u.Used < 0 || u.Limit < 0 {
			t.Errorf("got %+v", u)
		}
	})
}

func TestRefusingAndResuming(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const current, mib = "sys/fs/cgroup/memory.current", 1 << 20
		var log strings.Builder
		root := tree("0::/\n", mountV2, "sys/fs/cgroup/memory.max", fmt.Sprint(1000*mib), current, "0")
		g := NewGuard(Options{Root: root, OwnsCollector: true, Log: slog.New(slog.NewTextHandler(&log, nil))})
		use := func(n int) { root[current].Data = fmt.Append(nil, n*mib) }

		used := 0
		for ; used < 1000 && g.Check(mib) == nil; used++ { // in no time at all
			g.Spend(mib)
			use(used + 1)
		}
		err := g.Check(1)
		if used < 895 || used > 901 || !errors.Is(err, container.ErrFull) || !strings.Contains(err.Error(), "of the 1000 MiB that its cgroup allows") {
			t.Fatalf("at %d MiB: %v", used, err)
		}
		for _, step := range []struct {
			used, need int
			refused    bool
		}{{950, 0, true}, {860, 0, true}, {840, 0, false}, {880, 10, false}, {500, 450, true}, {500, 1, false}} {
			use(step.used)
			time.Sleep(measureEvery)
			if err := g.Check(int64(step.need * mib)); (err != nil) != step.refused {
				t.Errorf("%+v: %v", step, err)
			}
		}
		if text := log.String(); strings.Count(text, "nearly full") != 1 || strings.Count(text, "room again") != 1 {
			t.Errorf("the log:\n%s", text)
		}
	})
}

func TestGOMEMLIMITCountsWhatIsLive(t *testing.T) {
	for _, owns := range []bool{true, false} {
		debug.FreeOSMemory()
		before := debug.SetMemoryLimit(Held() + 100<<20)
		check := func() error {
			return NewGuard(Options{Root: tree("", ""), OwnsCollector: owns, Log: slog.New(slog.DiscardHandler)}).Check(0)
		}
		ballast := make([]byte, 99<<20)
		runtime.GC()
		full := check()
		if runtime.KeepAlive(ballast); !owns {
			runtime.GC()
		}
		if after := check(); full == nil || !strings.Contains(full.Error(), "GOMEMLIMIT") || after != nil {
			t.Errorf("owning the collector: %v; got %v, and then %v", owns, full, after)
		}
		debug.SetMemoryLimit(before)
	}
}

func TestHeadroom(t *testing.T) {
	const mib = 1 << 20
	for _, tc := range []struct {
		heap  heap
		limit int64
		want  int
	}{
		{heap{}, 0, maxPercent},
		{heap{live: 16 * mib, scannable: mib}, 0, 50},
		{heap{live: 1000 * mib, scannable: mib}, 0, 5},
		{heap{live: 100 * mib, roots: 100 * mib, scannable: 200 * mib}, 0, 100},
		{heap{live: 40 * mib, scannable: mib}, 64 * mib, 10},
	} {
		if got := percentFor(tc.heap, tc.limit); got != tc.want {
			t.Errorf("%+v: got %d", tc, got)
		}
	}
}

func TestOnlyAnOwnCollectorThatNobodyHasSetIsPaced(t *testing.T) {
	percent := func() uint64 {
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	// These return at once.
	NewGuard(Options{}).Pace(t.Context())
	g := NewGuard(Options{OwnsCollector: true})
	for _, name := range []string{"GOGC", "GOMEMLIMIT"} {
		t.Setenv(name, "off")
		g.Pace(t.Context())
		t.Setenv(name, "")
	}

	ctx, stop := context.WithTimeout(t.Context(), 30*time.Second)
	before, ballast := percent(), make([]byte, 200<<20)
	var pacing sync.WaitGroup
	pacing.Go(func() { g.Pace(ctx) })
	for percent() > 10 && ctx.Err() == nil {
		runtime.GC()
	}
	paced := percent()
	stop()
	if pacing.Wait(); paced > 10 || percent() != before {
		t.Errorf("GOGC went from %d to %d, and then to %d", before, paced, percent())
	}
	runtime.KeepAlive(ballast)
}
