package grid_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

type multimap = grid.Multimap[string, string]

func findMultimap(t testing.TB, g *grid.Grid) *multimap {
	t.Helper()
	c, err := g.Cache(t.Context(), "c")
	check(t, err)
	return grid.MultimapOf(c, grid.String(), grid.String())
}

func putValues(t testing.TB, m *multimap, key, values string, opts ...grid.WriteOption) {
	t.Helper()
	for value := range strings.FieldsSeq(values) {
		check(t, m.Put(t.Context(), key, value, opts...))
	}
}

func wantValues(t testing.TB, m *multimap, key, values string) {
	t.Helper()
	got, err := m.Get(t.Context(), key)
	check(t, err)
	want(t, "the values of "+key, strings.Join(got, " "), values)
}

func TestMultimapInEachEncoding(t *testing.T) {
	for _, mediaType := range []string{"application/unknown", "text/plain", "text/plain; charset=UTF-16", "application/json", "application/x-protostream", "application/x-java-object"} {
		t.Run(mediaType, func(t *testing.T) {
			ctx := t.Context()
			set := findMultimap(t, start(t, schema.Set("encoding.media-type", mediaType)).grid)
			list := set.WithDuplicates()
			putValues(t, set, "k", "2 1 2")
			putValues(t, list, "k", "1")
			putValues(t, set, "other", `"é"`)
			wantValues(t, set, "k", "2 1")
			wantValues(t, list, "k", "2 1 1")
			want(t, "the sizes", fmt.Sprint(set.Size(ctx))+fmt.Sprint(list.Size(ctx)), "3 <nil>4 <nil>")
			all := map[string][]string{}
			for e, err := range set.All(ctx) {
				check(t, err)
				all[e.Key] = e.Value
			}
			want(t, "all", fmt.Sprint(all), `map[k:[2 1] other:["é"]]`)
			want(t, "Contains of another key's", fmt.Sprint(set.Contains(ctx, "other", "1")), "false <nil>")
			want(t, "Remove of another key's", fmt.Sprint(set.Remove(ctx, "other", "1")), "false <nil>")
			for _, there := range []string{"true <nil>", "false <nil>"} {
				want(t, "Contains", fmt.Sprint(set.Contains(ctx, "k", "1")), there)
				want(t, "ContainsValue", fmt.Sprint(set.ContainsValue(ctx, "1")), there)
				want(t, "Remove", fmt.Sprint(set.Remove(ctx, "k", "1")), there)
				want(t, "ContainsKey", fmt.Sprint(set.ContainsKey(ctx, "k")), there)
				want(t, "Remove of the last", fmt.Sprint(set.Remove(ctx, "k", "2")), there)
				want(t, "RemoveKey", fmt.Sprint(set.RemoveKey(ctx, "other")), there)
				wantValues(t, list, "k", "")
			}
		})
	}
}

func TestMultimapAndCacheMeet(t *testing.T) {
	ctx, r := t.Context(), start(t, schema.Set("encoding.media-type", "text/plain"))
	m := findMultimap(t, r.grid)
	putValues(t, m, "k", "a b")
	want(t, "the entry", r.value("k"), `{"multimap":1,"values":["a","b"]}`)
	wantError(t, "a value beyond the limit", m.Put(ctx, "k", strings.Repeat("x", 16<<20)), grid.ErrTooLarge)
	wantValues(t, m, "k", "a b")

	check(t, r.Put(ctx, "k", "plain"))
	for i, err := range []error{
		m.Put(ctx, "k", "v"), errorOf(m.Remove(ctx, "k", "v")), errorOf(m.Get(ctx, "k")), errorOf(m.Contains(ctx, "k", "v")),
		errorOf(m.ContainsKey(ctx, "k")), errorOf(m.ContainsValue(ctx, "v")), errorOf(m.Size(ctx)),
	} {
		wantError(t, fmt.Sprint("operation ", i), err, grid.ErrNotMultimap)
	}
	want(t, "the entry", r.value("k"), "plain")
}

func TestMultimapExpiry(t *testing.T) {
	r := start(t, schema.Lifespan.Is(10*time.Second))
	m := findMultimap(t, r.grid)
	for _, key := range []string{"added to", "removed from", "the same", "renewed"} {
		putValues(t, m, key, "a b")
	}
	putValues(t, m, "immortal", "a b", grid.Lifespan(grid.Never))
	putValues(t, m, "idle", "a b", grid.Lifespan(grid.Never), grid.MaxIdle(8*time.Second))
	r.advance(6 * time.Second)
	putValues(t, m, "added to", "c")
	putValues(t, m, "the same", "a")
	putValues(t, m, "renewed", "a", grid.Lifespan(time.Minute))
	for _, key := range []string{"removed from", "immortal", "idle"} {
		check(t, errorOf(m.Remove(t.Context(), key, "a")))
	}
	r.advance(3 * time.Second)
	wantValues(t, m, "removed from", "b")
	r.advance(6 * time.Second)
	for key, values := range map[string]string{"added to": "a b c", "removed from": "", "the same": "", "renewed": "a b", "idle": ""} {
		wantValues(t, m, key, values)
	}
	r.advance(time.Hour)
	wantValues(t, m, "immortal", "b")
}

func TestMultimapOutlivesARestartInAStore(t *testing.T) {
	dir := t.TempDir()
	for name, store := range map[string]string{
		"file": "<file-store/>",
		"text column": `<table-jdbc-store table-name="t"><connection-pool connection-url="jdbc:sqlite:t.db" properties-file="` +
			write(t, dir, "pool.properties", "org.infinispan.agroal.initialSQL=CREATE TABLE IF NOT EXISTS t (k TEXT PRIMARY KEY, v TEXT)") + `"/></table-jdbc-store>`,
	} {
		t.Run(name, func(t *testing.T) {
			text := `<cache-container><local-cache name="c"><persistence>` + store + `</persistence></local-cache></cache-container>`
			opts := grid.Options{DataDir: t.TempDir(), Files: []string{write(t, dir, "c.xml", text)}}
			for _, value := range []string{"a", "\x00\xff"} {
				g := open(t, opts)
				putValues(t, findMultimap(t, g), "k", value)
				check(t, g.Close())
			}
			wantValues(t, findMultimap(t, open(t, opts)), "k", "a \x00\xff")
		})
	}
}

// With duplicates, a put that was applied twice would show.
func TestMultimapLosesNoValueOfAContendedKey(t *testing.T) {
	const writers, each = 8, 25
	a, b := pair(t, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Distributed, "c")}})
	views := []*multimap{findMultimap(t, a).WithDuplicates(), findMultimap(t, b).WithDuplicates()}
	var wg sync.WaitGroup
	for n := range writers {
		wg.Go(func() {
			ctx, m := t.Context(), views[n%2]
			for i := range each {
				for _, value := range []string{fmt.Sprint(n), fmt.Sprint(n, i)} {
					wantError(t, "Put", m.Put(ctx, "k", value), nil)
				}
				want(t, "Remove", fmt.Sprint(m.Remove(ctx, "k", fmt.Sprint(n))), "true <nil>")
			}
		})
	}
	wg.Wait()
	for _, m := range []*multimap{views[0], findMultimap(t, b)} {
		want(t, "the size", fmt.Sprint(m.Size(t.Context())), fmt.Sprint(writers*each, nil))
	}
}

func TestMultimapInATransaction(t *testing.T) {
	for _, content := range []string{transactional(""), transactional(pessimistic), isolation("READ_COMMITTED") + transactional("")} {
		runBacked(t, content, func(t *testing.T, r *backed) {
			ctx, outside := t.Context(), findMultimap(t, r.grid)
			raw, err := r.grid.Cache(ctx, "c")
			check(t, err)
			move := func(tx *grid.Tx) {
				m := grid.MultimapOf(raw.In(tx), grid.String(), grid.String())
				want(t, "Remove", fmt.Sprint(m.Remove(ctx, "from", "a")), "true <nil>")
				putValues(t, m, "to", "a passing", grid.Lifespan(time.Minute))
				want(t, "Remove of its own", fmt.Sprint(m.Remove(ctx, "to", "passing")), "true <nil>")
				wantValues(t, m, "to", "a")
				wantValues(t, outside, "to", "")
			}
			putValues(t, outside, "from", "a b")
			tx, _ := r.begin()
			move(tx)
			tx.Rollback()
			wantValues(t, outside, "from", "a b")

			// Another's put either waits for the commit, or makes the transaction run again.
			var other sync.WaitGroup
			once := sync.OnceFunc(func() { other.Go(func() { putValues(t, outside, "from", "c") }) })
			check(t, r.grid.Transact(ctx, func(tx *grid.Tx) error {
				move(tx)
				once()
				synctest.Wait()
				return nil
			}))
			other.Wait()
			wantValues(t, outside, "from", "b c")
			time.Sleep(59 * time.Second)
			wantValues(t, outside, "to", "a")
			time.Sleep(2 * time.Second)
			wantValues(t, outside, "to", "")
		})
	}
}

func TestMultimapDoesNotReportARemovalThatFailed(t *testing.T) {
	runBacked(t, transactional(pessimistic), func(t *testing.T, r *backed) {
		ctx := t.Context()
		raw, err := r.grid.Cache(ctx, "c")
		check(t, err)
		m := grid.MultimapOf(raw.With(grid.ZeroLockTimeout, grid.FailSilently), grid.String(), grid.String())
		putValues(t, m, "k", "a b")
		tx, c := r.begin()
		defer tx.Rollback()
		check(t, errorOf(c.Lock(ctx, "k")))
		removed, err := m.Remove(ctx, "k", "a")
		wantError(t, "Remove", err, grid.ErrLocked)
		want(t, "removed", removed, false)
	})
}
