package grid_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/runtime/internal/alloctest"
	"github.com/gridform/gridform/schema"
)

func TestWrites(t *testing.T) {
	ctx, r := t.Context(), start(t)
	compute := func(outcome grid.Outcome) (bool, error) {
		var saw bool
		_, err := r.Compute(ctx, "k", func(old string, found bool) (string, grid.Outcome) { saw = found; return old + "+", outcome })
		return saw, err
	}
	// Each result is what the operation reports and the value after it, on a key that is absent and on one that holds "old".
	for _, tc := range []struct {
		name            string
		op              func(version uint64) (bool, error)
		absent, present string
	}{
		{"Put", func(uint64) (bool, error) { return true, r.Put(ctx, "k", "new") }, "true new", "true new"},
		{"PutIfAbsent", func(uint64) (bool, error) { return r.PutIfAbsent(ctx, "k", "new") }, "true new", "false old"},
		{"Replace", func(uint64) (bool, error) { return r.Replace(ctx, "k", "new") }, "false -", "true new"},
		{"ReplaceIfVersion", func(v uint64) (bool, error) { return r.ReplaceIfVersion(ctx, "k", "new", v) }, "false -", "true new"},
		{"ReplaceIfVersion, stale", func(v uint64) (bool, error) { return r.ReplaceIfVersion(ctx, "k", "new", v-1) }, "false -", "false old"},
		{"Remove", func(uint64) (bool, error) { return r.Remove(ctx, "k") }, "false -", "true -"},
		{"RemoveIfVersion", func(v uint64) (bool, error) { return r.RemoveIfVersion(ctx, "k", v) }, "false -", "true -"},
		{"RemoveIfVersion, stale", func(v uint64) (bool, error) { return r.RemoveIfVersion(ctx, "k", v-1) }, "false -", "false old"},
		{"Evict", func(uint64) (bool, error) { return r.Evict(ctx, "k") }, "false -", "true -"},
		{"Compute, Keep", func(uint64) (bool, error) { return compute(grid.Keep) }, "false -", "true old"},
		{"Compute, Store", func(uint64) (bool, error) { return compute(grid.Store) }, "false +", "true old+"},
		{"Compute, Delete", func(uint64) (bool, error) { return compute(grid.Delete) }, "false -", "true -"},
	} {
		try := func(version uint64) string {
			done, err := tc.op(version)
			check(t, err)
			return fmt.Sprint(done, " ", r.value("k"))
		}
		check(t, r.Clear(ctx))
		want(t, tc.name+" of an absent key", try(0), tc.absent)
		check(t, r.Put(ctx, "k", "old"))
		e, err := r.GetEntry(ctx, "k")
		check(t, err)
		want(t, tc.name, try(e.Version), tc.present)
	}
}

func TestBulkOperationsOnEveryTypeOfCache(t *testing.T) {
	ctx, g := t.Context(), open(t, grid.Options{})
	entries := map[string]string{"a": "1", "b": "", "": "no key", "\x00\xff": "\xff\x00"}
	for _, decl := range []*schema.Node{
		schema.Cache(schema.Local, "simple", schema.SimpleCache.Is(true)),
		schema.Cache(schema.Local, "heap", schema.Set("memory.storage", "HEAP")),
		schema.Cache(schema.Replicated, "replicated"), schema.Cache(schema.Distributed, "distributed", schema.Mode.Is("ASYNC")),
		schema.Cache(schema.Invalidation, "invalidation"), schema.Cache(schema.Scattered, "scattered"),
	} {
		check(t, g.Create(ctx, decl))
		c := &rig{Cache: find(t, g, decl.Text("name")), t: t}
		check(t, c.PutAll(ctx, maps.All(entries)))
		want(t, c.Name()+": the size", c.size(), len(entries))

		some, err := c.GetAll(ctx, "b", "absent", "a")
		if err != nil || len(some) != 2 || some[0].Key != "b" || some[1].Value != "1" {
			t.Errorf("%s: GetAll gives %v, %v", c.Name(), some, err)
		}
		all := map[string]string{}
		for e, err := range c.All(ctx) {
			all[e.Key] = e.Value
			check(t, errors.Join(err, errorOf(c.Remove(ctx, e.Key))))
		}
		if !maps.Equal(all, entries) || c.size() != 0 {
			t.Errorf("%s: All gives %q, and removing those leaves %d", c.Name(), all, c.size())
		}
	}
}

func TestEveryOperationEndsWithItsContextOrItsCache(t *testing.T) {
	r := start(t)
	r.fill(1)
	wantOfAll := func(ctx context.Context, want error) {
		var iterated error
		for _, err := range r.All(ctx) {
			iterated = err
		}
		for i, err := range []error{
			errorOf(r.Get(ctx, "0")), errorOf(r.GetEntry(ctx, "0")), errorOf(r.GetAll(ctx, "0")), errorOf(r.AppendValue(ctx, nil, "0")),
			errorOf(r.Size(ctx)), iterated, r.Put(ctx, "0", ""), r.PutAll(ctx, maps.All(map[string]string{"0": ""})),
			errorOf(r.Remove(ctx, "0")), errorOf(r.Evict(ctx, "0")), r.Clear(ctx),
			errorOf(r.Compute(ctx, "0", func(string, bool) (string, grid.Outcome) { return "", grid.Delete })),
		} {
			wantError(t, fmt.Sprint("operation ", i), err, want)
		}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	wantOfAll(cancelled, context.Canceled)
	want(t, "the size", r.size(), 1)

	check(t, r.grid.Remove(t.Context(), "c"))
	r.update()
	wantOfAll(t.Context(), grid.ErrStopped)
}

func TestComputeLosesNoUpdate(t *testing.T) {
	raw, err := start(t).grid.Cache(t.Context(), "c")
	check(t, err)
	counts := grid.Typed(raw, grid.String(), grid.JSON[int]())
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 500 {
				if _, err := counts.Compute(t.Context(), "n", func(n int, _ bool) (int, grid.Outcome) { return n + 1, grid.Store }); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	n, err := counts.Get(t.Context(), "n")
	check(t, err)
	want(t, "the count", n, 4000)
}

func TestComputeRunsAgainIfTheEntryChanges(t *testing.T) {
	r := start(t)
	got, err := r.Compute(t.Context(), "k", func(old string, found bool) (string, grid.Outcome) {
		if !found {
			check(t, r.Put(t.Context(), "k", "theirs"))
		}
		return old + ", mine", grid.Store
	})
	check(t, err)
	want(t, "the result", got, "theirs, mine")
	want(t, "the value", r.value("k"), got)
}

func TestCallersBuffersStayTheirOwn(t *testing.T) {
	r := start(t)
	raw, err := r.grid.Cache(t.Context(), "c")
	check(t, err)
	c, buffer := grid.Typed(raw, grid.String(), grid.Bytes()), []byte("value")
	check(t, c.Put(t.Context(), "k", buffer))
	clear(buffer)
	buffer, err = c.Get(t.Context(), "k")
	check(t, err)
	clear(buffer)
	buffer, err = c.AppendValue(t.Context(), []byte("the "), "k")
	check(t, err)
	want(t, "the buffer", string(buffer), "the value")
	buffer, _ = c.AppendValue(t.Context(), buffer, "absent")
	want(t, "the buffer after a miss", string(buffer), "the value")
}

func TestAppendValueAllocatesNothing(t *testing.T) {
	for name, opts := range map[string][]schema.Option{
		"plain":      nil,
		"everything": {schema.Statistics.Is(true), schema.MaxCount.Is(100), schema.MaxIdle.Is(time.Hour)},
	} {
		g := open(t, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Distributed, "c", opts...)}})
		ctx, c, buffer := t.Context(), find(t, g, "c"), make([]byte, 0, 16)
		check(t, c.Put(ctx, "hit", "value"))
		for _, key := range []string{"hit", "miss"} {
			want(t, name+": allocations of a "+key, alloctest.PerRun(1000, func() { buffer, _ = c.AppendValue(ctx, buffer[:0], key) }), 0)
		}
	}
}

func TestCodecErrorsChangeNothing(t *testing.T) {
	ctx, r := t.Context(), start(t)
	raw, err := r.grid.Cache(ctx, "c")
	check(t, errors.Join(err, r.Put(ctx, `"k"`, "not JSON")))
	c := grid.Typed(raw, grid.JSON[any](), grid.JSON[any]())
	store := func(value any) func(any, bool) (any, grid.Outcome) {
		return func(any, bool) (any, grid.Outcome) { return value, grid.Store }
	}
	var iterated error
	for _, err := range c.All(ctx) {
		iterated = err
	}
	for _, err := range []error{errorOf(c.Get(ctx, "k")), errorOf(c.GetAll(ctx, "k")), errorOf(c.Compute(ctx, "k", store(1))), iterated} {
		if _, ok := errors.AsType[*json.SyntaxError](err); !ok || !strings.HasPrefix(err.Error(), "decode value") {
			t.Errorf("reading gives %v", err)
		}
	}
	for _, err := range []error{c.Put(ctx, "k", check), c.Put(ctx, check, 1), errorOf(c.Get(ctx, check)), errorOf(c.Compute(ctx, "new", store(check)))} {
		if _, ok := errors.AsType[*json.UnsupportedTypeError](err); !ok {
			t.Errorf("encoding gives %v", err)
		}
	}
	want(t, "the value", r.value(`"k"`), "not JSON")
	want(t, "the size", r.size(), 1)
}

func TestStatistics(t *testing.T) {
	for on, counts := range map[bool]grid.Stats{
		true:  {Entries: 1, Hits: 1, Misses: 2, Stores: 4, RemoveHits: 1, RemoveMisses: 1, Evictions: 1, Expirations: 1},
		false: {Entries: 1},
	} {
		ctx, r := t.Context(), start(t, schema.Statistics.Is(on))
		r.fill(3)
		check(t, errors.Join(
			r.Put(ctx, "brief", "", grid.Lifespan(1)), errorOf(r.PutIfAbsent(ctx, "0", "refused")), errorOf(r.GetAll(ctx, "0", "x", "y")),
			errorOf(r.Remove(ctx, "1")), errorOf(r.Remove(ctx, "1")), errorOf(r.Evict(ctx, "2")),
		))
		r.advance(time.Second)
		got := r.Stats()
		counts.Bytes = max(got.Bytes, 101)
		want(t, "the figures", got, counts)
	}
}
