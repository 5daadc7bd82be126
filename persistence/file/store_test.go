package file

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestContract(t *testing.T) {
	storetest.Run(t, storetest.Options{New: func(*testing.T) persistence.Factory { return new(Pool).Open }})
}

func TestStoresOfOneNameAreApartByKindAndPath(t *testing.T) {
	var p Pool
	dir := t.TempDir()
	with := func(name string, settings ...string) opened {
		c := config(dir, "books", 4)
		c.Element = element(name, settings...)
		return open(t, &p, c)
	}
	internal, err := p.OpenInternal(persistence.Config{Cache: "books", Dir: dir})
	check(t, err)
	apart := map[string]opened{
		"file": with("file-store"), "rocksdb": with("rocksdb-store"), "internal": {internal, config(dir, "books", 1), t},
		"a": with("file-store", "path", "a"), "b": with("file-store", "path", "a", "data.path", "b"),
	}
	for name, s := range apart {
		check(t, s.put("k", name))
	}
	for name, s := range apart {
		s.wantAll(map[string]string{"k": name})
	}
	for want, s := range map[string][]opened{
		"file":    {with("single-file-store"), with("soft-index-file-store", "index.path", "elsewhere")},
		"rocksdb": {with("leveldb-store", "path", ".")},
		"a":       {with("single-file-store", "path", filepath.Join(dir, "a"))},
		"b":       {with("file-store", "path", "a/../b")},
	} {
		for _, s := range s {
			s.wantAll(map[string]string{"k": want})
		}
	}
}

func TestManyCachesAreCheap(t *testing.T) {
	heap := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	var p Pool
	dir, before, goroutines := t.TempDir(), heap(), runtime.NumGoroutine()
	for n := range 500 {
		check(t, open(t, &p, config(dir, key(n), 256)).put("k", "v"))
	}
	files, err := os.ReadDir(filepath.Join(dir, databaseDir))
	check(t, err)
	grown, started := heap()-before, runtime.NumGoroutine()-goroutines
	t.Logf("%d KiB, %d files and %d goroutines", grown>>10, len(files), started)
	if grown > 4<<20 || len(files) > 12 || started > 20 {
		t.Error("that is too much for 500 caches")
	}
}

func TestEntriesAreFiledAnewForOtherSegments(t *testing.T) {
	var p Pool
	dir, want := t.TempDir(), map[string]string{}
	s := open(t, &p, config(dir, "books", 7))
	for n := range 3000 {
		want[key(n)] = key(n)
		check(t, s.put(key(n), key(n)))
	}
	mortal := s.change("mortal", "v")
	mortal.Lifespan, mortal.Created = 5, 5
	check(t, s.Write(t.Context(), []persistence.Change{mortal}))
	_, err := p.Open(config(dir, "books", 256))
	wantError(t, err, "in use with 7 segments")

	for _, segments := range []int{256, 3} {
		check(t, s.Close())
		s = open(t, &p, config(dir, "books", segments))
		s.wantAll(want)
		expired := 0
		for _, err := range s.Store.(persistence.Expirer).Expired(t.Context(), time.Now()) {
			check(t, err)
			expired++
		}
		if got := s.get(key(5)); got != key(5) || expired != 1 {
			t.Errorf("with %d segments, loaded %q and found %d expired", segments, got, expired)
		}
	}
	if left := open(t, &p, config(dir, "new", 3)).all(); len(left) > 0 {
		t.Errorf("a new store has %d entries", len(left))
	}
}

func TestOneNodeAtATime(t *testing.T) {
	var first, second Pool
	c := config(t.TempDir(), "books", 1)
	s := open(t, &first, c)
	_, err := second.Open(c)
	wantError(t, err, "another node may be using it")

	check(t, s.put("k", "v"))
	check(t, first.Close())
	wantError(t, s.put("k", "late"), "closed")
	check(t, s.Close())
	open(t, &second, c).wantAll(map[string]string{"k": "v"})
}

func BenchmarkWrite(b *testing.B) {
	for _, synced := range []string{"false", "true"} {
		b.Run("sync-writes="+synced, func(b *testing.B) {
			s := open(b, new(Pool), config(b.TempDir(), "books", 256, "data.sync-writes", synced))
			value := string(make([]byte, 100))
			b.SetParallelism(max(1, 32/runtime.GOMAXPROCS(0)))
			b.RunParallel(func(pb *testing.PB) {
				for n := 0; pb.Next(); n++ {
					if err := s.put(key(n), value); err != nil {
						b.Error(err)
					}
				}
			})
		})
	}
}

func BenchmarkOpen500(b *testing.B) {
	dir := b.TempDir()
	for b.Loop() {
		var p Pool
		for n := range 500 {
			_, err := p.Open(config(dir, key(n), 256))
			check(b, err)
		}
		check(b, p.Close())
	}
}
