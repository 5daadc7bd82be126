package grid_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

// backed is a grid in fake time, whose cache "c" can have the stores of the classes "a" and "b".
type backed struct {
	rig
	a, b storetest.Memory
	file string
}

func runBacked(t *testing.T, content string, test func(*testing.T, *backed)) {
	synctest.Test(t, func(t *testing.T) {
		r := &backed{rig: rig{t: t}, file: filepath.Join(t.TempDir(), "grid.xml")}
		r.restart(content)
		test(t, r)
		check(t, r.grid.Close())
		time.Sleep(time.Minute) // for Raft's timers
	})
}

// write takes a whole cache, or the content of a local one.
func (r *backed) write(content string) {
	if !strings.HasSuffix(content, "-cache>") {
		content = `<local-cache name="c">` + content + `</local-cache>`
	}
	check(r.t, os.WriteFile(r.file, []byte(content), 0o600))
}

func (r *backed) restart(content string) {
	if r.write(content); r.grid != nil {
		check(r.t, r.grid.Close())
	}
	r.grid = open(r.t, grid.Options{Files: []string{r.file}, Extensions: grid.Extensions{Stores: map[string]persistence.Factory{"a": r.a.Open, "b": r.b.Open}}})
	r.Cache = find(r.t, r.grid, "c")
}

func (r *backed) put(keys ...string) {
	r.t.Helper()
	for _, key := range keys {
		check(r.t, r.Put(r.t.Context(), key, "v"))
	}
}

func keysIn(m *storetest.Memory) string {
	synctest.Wait()
	return strings.Join(slices.Sorted(maps.Keys(m.Entries("c"))), " ")
}

func storeA(attributes, children string) string {
	return `<persistence><store class="a" ` + attributes + `>` + children + `</store></persistence>`
}

// The steps are those of the table on passivation in Infinispan's manual.
func TestPassivation(t *testing.T) {
	for passivation, onDisk := range map[string][]string{
		"false": {"k1", "k1 k2", "k1 k2", "k1 k2", "k1 k2", "k1", "k1 k3"},
		"true":  {"", "", "k1", "k1", "k1 k2", "k1", "k1 k3"},
	} {
		content := `<persistence passivation="` + passivation + `"><store class="a"/></persistence>`
		runBacked(t, content, func(t *testing.T, r *backed) {
			ctx := t.Context()
			for i, step := range []func(){
				func() { r.put("k1") },
				func() { r.put("k2") },
				func() { check(t, errorOf(r.Evict(ctx, "k1"))) },
				func() { want(t, "k1", r.value("k1"), "v") },
				func() { check(t, errorOf(r.Evict(ctx, "k2"))) },
				func() { check(t, errorOf(r.Remove(ctx, "k2"))) },
				func() { r.put("k3"); r.restart(content) },
			} {
				step()
				want(t, fmt.Sprint("the store after step ", i), keysIn(&r.a), onDisk[i])
				want(t, fmt.Sprint("memory after step ", i), r.Stats().Entries, []int{1, 2, 1, 2, 1, 1, 0}[i])
				want(t, fmt.Sprint("the size after step ", i), r.size(), []int{1, 2, 2, 2, 2, 1, 2}[i])
			}
		})
	}
}

func TestVersionsAndExpirySurviveInAStore(t *testing.T) {
	content := storeA("", "") + `<expiration interval="10s"/>`
	runBacked(t, content, func(t *testing.T, r *backed) {
		ctx := t.Context()
		check(t, r.Put(ctx, "k", "1", grid.Lifespan(time.Minute)))
		check(t, r.Put(ctx, "idle", "1", grid.MaxIdle(time.Minute)))
		before, err := r.GetEntry(ctx, "k")
		check(t, err)
		r.restart(content)
		after, err := r.GetEntry(ctx, "k")
		check(t, err)
		want(t, "the entry", after, before)
		check(t, errorOf(r.Evict(ctx, "k")))
		stored, err := r.PutIfAbsent(ctx, "k", "2")
		want(t, "a put over an entry that only the store has", fmt.Sprint(stored, err), "false <nil>")

		heard := hear(t, r.Cache, grid.ListenOptions{})
		for range 4 {
			time.Sleep(40 * time.Second)
			want(t, "an entry that is being read", r.value("idle"), "1")
		}
		heard("expired:k=1")
		check(t, errorOf(r.Evict(ctx, "idle")))
		want(t, "the store", keysIn(&r.a), "idle")
		want(t, "an entry that was evicted in use", r.value("idle"), "1")
		time.Sleep(2 * time.Minute)
		want(t, "the store", keysIn(&r.a), "")
	})
}

func TestAFailedWriteLeavesMemoryAndStoresInAgreement(t *testing.T) {
	runBacked(t, `<persistence><store class="a"/><store class="b"/></persistence>`, func(t *testing.T, r *backed) {
		ctx := t.Context()
		r.put("k")
		r.b.Fail(errors.New("the disk is full"))
		for _, key := range []string{"k", "new"} {
			if err := r.Put(ctx, key, "lost"); !errors.Is(err, grid.ErrStore) || !strings.Contains(err.Error(), "the disk is full") {
				t.Errorf("the write gives %v", err)
			}
		}
		want(t, "k", r.value("k"), "v")
		r.b.Fail(nil)
		time.Sleep(2 * time.Second)
		want(t, "k in the stores", string(r.a.Entries("c")["k"].Value)+string(r.b.Entries("c")["k"].Value), "vv")

		r.a.Reject(func(e persistence.Entry) bool { return string(e.Value) == "bad" })
		var writing sync.WaitGroup
		for _, value := range []string{"1", "bad", "2"} {
			writing.Go(func() {
				want(t, "whether "+value+" is rejected", errors.Is(r.Put(ctx, value, value), persistence.ErrRejected), value == "bad")
			})
		}
		writing.Wait()
		want(t, "the stores", keysIn(&r.a)+", "+keysIn(&r.b), "1 2 k, 1 2 k")
	})
}

func TestWriteBehind(t *testing.T) {
	content := storeA(`max-batch-size="2"`, `<write-behind modification-queue-size="5"/>`)
	runBacked(t, content, func(t *testing.T, r *backed) {
		var batches []int
		r.a.BeforeWrite(func(_ context.Context, changes []persistence.Change) error {
			batches = append(batches, len(changes))
			time.Sleep(time.Second)
			return nil
		})
		began := time.Now()
		r.put("a")
		synctest.Wait()
		r.put("b", "b", "b", "c", "d", "e")
		check(t, errorOf(r.Evict(t.Context(), "b")))
		want(t, "a queued entry, and the time", fmt.Sprint(r.value("b"), time.Since(began)), "v0s")
		r.put("f")
		want(t, "the wait for a full queue", time.Since(began), time.Second)
		r.restart(content)
		want(t, "the store after a shutdown", keysIn(&r.a), "a b c d e f")
		want(t, "the largest batch", slices.Max(batches), 2)
		if len(batches) > 4 {
			t.Errorf("the batches were %v", batches)
		}
	})
}

func TestFailSilently(t *testing.T) {
	for silent, kept := range map[string]string{"false": "a", "true": "a b"} {
		runBacked(t, storeA("", `<write-behind modification-queue-size="2" fail-silently="`+silent+`"/>`), func(t *testing.T, r *backed) {
			r.a.BeforeWrite(func(context.Context, []persistence.Change) error { return errors.New("it is down") })
			r.put("a")
			synctest.Wait()
			for _, key := range []string{"b", "c"} {
				want(t, "whether a write fails", errors.Is(r.Put(t.Context(), key, "v"), grid.ErrStore), silent == "false")
			}
			r.a.BeforeWrite(nil)
			time.Sleep(2 * time.Second)
			want(t, "the store", keysIn(&r.a), kept)
		})
	}
}

func TestWhatAStoreIsUsedFor(t *testing.T) {
	for attribute, expect := range map[string]string{
		"preload": "2 in memory, size 3, old=v; gone new", "purge": "0 in memory, size 1, old=-; new",
		"read-only": "0 in memory, size 3, old=v; gone old", "write-only": "0 in memory, size 1, old=-; gone new",
	} {
		runBacked(t, storeA("", ""), func(t *testing.T, r *backed) {
			r.put("old", "gone")
			r.restart(storeA(attribute+`="true"`, ""))
			loaded := r.Stats().Entries
			r.put("new")
			got := fmt.Sprintf("%d in memory, size %d, old=%s; ", loaded, r.size(), r.value("old"))
			check(t, errorOf(r.Remove(t.Context(), "old")))
			want(t, attribute, got+keysIn(&r.a), expect)
		})
	}
}

func TestAStoreThatIsDownIsFoundAndWaitedFor(t *testing.T) {
	const content = `<persistence connection-attempts="3" availability-interval="5s"><store class="a"/></persistence>`
	runBacked(t, content, func(t *testing.T, r *backed) {
		r.a.Fail(errors.New("it is down"))
		time.Sleep(6 * time.Second)
		before := r.a.Calls()
		wantError(t, "a write", r.Put(t.Context(), "k", "v"), grid.ErrStore)
		want(t, "the calls that it made", r.a.Calls(), before)

		began := time.Now()
		r.restart(content)
		want(t, "the wait at the start", time.Since(began).Truncate(500*time.Millisecond), time.Second)
		wantError(t, "a read", errorOf(r.Get(t.Context(), "k")), grid.ErrStore)
		r.a.Fail(nil)
		time.Sleep(time.Second)
		r.put("k")
	})
}

func TestAddingAStoreWritesTheEntriesToIt(t *testing.T) {
	runBacked(t, "", func(t *testing.T, r *backed) {
		r.put("1", "2")
		r.write(storeA("", ""))
		check(t, r.grid.Reload(t.Context()))
		want(t, "the first store", keysIn(&r.a), "1 2")
		check(t, errorOf(r.Evict(t.Context(), "1")))
		r.write(`<persistence><store class="a"/><store class="b"/></persistence>`)
		check(t, r.grid.Reload(t.Context()))
		want(t, "the second", keysIn(&r.b), "1 2")

		r.write("")
		wantError(t, "taking them away", r.grid.Reload(t.Context()), grid.ErrDataLoss)
	})
}

func TestFilesCannotEmptyAStoreAtAStart(t *testing.T) {
	dir := t.TempDir()
	restart := func(content string) *rig {
		file := write(t, dir, "grid.xml", `<cache-container><global-state><persistent-location path="state" relative-to="base"/></global-state>`+content+`</cache-container>`)
		r := &rig{t: t, grid: open(t, grid.Options{Files: []string{file}, DataDir: filepath.Join(dir, "data"), Properties: map[string]string{"base": dir}})}
		r.Cache = find(t, r.grid, "c")
		return r
	}
	const stored = `<distributed-cache name="c" segments="%d"><persistence><file-store/></persistence></distributed-cache>`
	r := restart(fmt.Sprintf(stored, 8))
	check(t, r.Put(t.Context(), "k", "v"))
	for _, content := range []string{fmt.Sprintf(stored, 9), `<local-cache name="c"/>`, ""} {
		check(t, r.grid.Close())
		r = restart(content)
		want(t, "the entry and the segments", fmt.Sprint(r.value("k"), schema.Segments.In(r.grid.Definition("c"))), "v8")
	}
	if files, err := os.ReadDir(filepath.Join(dir, "state")); len(files) == 0 {
		t.Errorf("the persistent location is empty: %v", err)
	}
}

func TestConfigurationStorage(t *testing.T) {
	for kind, after := range map[string]string{"overlay": "[c made]", "volatile": "[c]", "immutable": "[c]"} {
		dir := t.TempDir()
		opts := grid.Options{DataDir: dir, Files: []string{write(t, dir, "grid.xml",
			`<cache-container><global-state><`+kind+`-configuration-storage/></global-state><local-cache name="c"/></cache-container>`)}}
		g := open(t, opts)
		want(t, "whether "+kind+" refuses", errors.Is(g.Create(t.Context(), schema.Cache(schema.Local, "made")), grid.ErrInvalid), kind == "immutable")
		check(t, g.Close())
		want(t, "the caches with "+kind, fmt.Sprint(open(t, opts).Names()), after)
	}
}

func TestWriteBehindOutwaitsAFaultAtShutdown(t *testing.T) {
	content := storeA("", `<write-behind/>`)
	runBacked(t, content, func(t *testing.T, r *backed) {
		r.put("j", "k")
		want(t, "the store before", keysIn(&r.a), "j k")
		r.a.Fail(errors.New("it is down"))
		check(t, errorOf(r.Remove(t.Context(), "j")))
		time.AfterFunc(5*time.Second, func() { r.a.Fail(nil) })
		r.restart(content)
		want(t, "the store", keysIn(&r.a), "k")
	})
}

func TestAClusteredCacheDoesNotPurgeAnotherCluster(t *testing.T) {
	const remote = `<distributed-cache name="c"><persistence><remote-store uri="hotrod://127.0.0.1:1" purge="true"/></persistence></distributed-cache>`
	g := open(t, grid.Options{Files: []string{write(t, t.TempDir(), "grid.xml", remote)}})
	if _, err := g.Cache(t.Context(), "c"); !errors.Is(err, grid.ErrFailed) || !strings.Contains(err.Error(), "every node reaches the same remote-store") {
		t.Errorf("the cache gives %v", err)
	}
}

func TestAPreloadStopsAtTheBound(t *testing.T) {
	runBacked(t, storeA("", ""), func(t *testing.T, r *backed) {
		for i := range 1000 {
			r.put(fmt.Sprint(i))
		}
		r.restart(`<local-cache name="c" statistics="true"><memory max-count="100"/>` + storeA(`preload="true"`, "") + `</local-cache>`)
		if stats := r.Stats(); stats.Entries != 100 || stats.Evictions > 100 {
			t.Errorf("it loaded %d entries, and evicted %d", stats.Entries, stats.Evictions)
		}
	})
}
