package grid_test

import (
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

func TestExpiry(t *testing.T) {
	const s, never = time.Second, 100 * 365 * 24 * time.Hour
	for name, tc := range map[string]struct {
		setting schema.Option
		option  grid.WriteOption
		// The entry is read once, after a second, and lives until then.
		until time.Duration
	}{
		"the cache's lifespan":     {schema.Lifespan.Is(5 * s), grid.Lifespan(0), 5 * s},
		"the cache's max-idle":     {schema.MaxIdle.Is(5 * s), grid.MaxIdle(0), 6 * s},
		"a longer lifespan":        {schema.Lifespan.Is(5 * s), grid.Lifespan(9 * s), 9 * s},
		"a shorter max-idle":       {schema.MaxIdle.Is(5 * s), grid.MaxIdle(2 * s), 3 * s},
		"lifespan before max-idle": {schema.MaxIdle.Is(5 * s), grid.Lifespan(2 * s), 2 * s},
		"max-idle before lifespan": {schema.Lifespan.Is(5 * s), grid.MaxIdle(2 * s), 3 * s},
		"rounded up":               {schema.Lifespan.Is(-1), grid.Lifespan(s + 1), s + time.Millisecond},
		"no lifespan":              {schema.Lifespan.Is(5 * s), grid.Lifespan(grid.Never), never},
		"no max-idle":              {schema.MaxIdle.Is(5 * s), grid.MaxIdle(grid.Never), never},
		"the longest lifespan":     {schema.IntSetting(schema.Lifespan).Is(math.MaxInt64), grid.Lifespan(0), never},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, tc.setting)
			written := r.now()
			check(t, r.Put(t.Context(), "k", "v", tc.option))
			r.advance(s)
			e, err := r.GetEntry(t.Context(), "k")
			check(t, err)
			r.advance(tc.until - s)
			want(t, "the size at the last moment", r.size(), 1)
			if tc.until == never {
				want(t, "Expires", e.Expires, time.Time{})
				return
			}
			want(t, "Expires", e.Expires.Sub(written), tc.until)
			r.advance(time.Millisecond)
			want(t, "the value after it", r.value("k"), "-")
		})
	}
}

func TestExpiredEntryIsAbsentToWrites(t *testing.T) {
	ctx, r := t.Context(), start(t, schema.Lifespan.Is(time.Second))
	r.fill(3)
	r.advance(time.Minute)
	replaced, err0 := r.Replace(ctx, "0", "new")
	removed, err1 := r.Remove(ctx, "1")
	added, err2 := r.PutIfAbsent(ctx, "2", "new")
	check(t, errors.Join(err0, err1, err2))
	want(t, "replaced, removed and added", [3]bool{replaced, removed, added}, [3]bool{false, false, true})
}

func TestNewLifespanAppliesToLaterWrites(t *testing.T) {
	r := start(t, schema.Lifespan.Is(time.Hour))
	check(t, r.Put(t.Context(), "before", "kept"))
	r.update(schema.Lifespan.Is(time.Second))
	check(t, r.Put(t.Context(), "after", "kept"))
	r.advance(time.Minute)
	want(t, "the values", r.value("before")+" "+r.value("after"), "kept -")
}

func binary() schema.Option { return schema.MediaType.Is("application/octet-stream") }

func TestBounds(t *testing.T) {
	for name, tc := range map[string]struct {
		opts        []schema.Option
		least, most int
	}{
		"none":      {nil, 1000, 1000},
		"max-count": {[]schema.Option{schema.MaxCount.Is(100)}, 100, 100},
		"REMOVE":    {[]schema.Option{schema.MaxCount.Is(100), schema.WhenFull.Is("REMOVE")}, 100, 100},
		"MANUAL":    {[]schema.Option{schema.MaxCount.Is(100), schema.WhenFull.Is("MANUAL")}, 1000, 1000},
		"simple":    {[]schema.Option{schema.MaxCount.Is(100), schema.SimpleCache.Is(true)}, 100, 100},
		// Keys and values alone would let 97 in.
		"max-size": {[]schema.Option{schema.Set("memory.max-size", "10KB"), binary()}, 50, 65},
	} {
		r := start(t, tc.opts...)
		if r.fill(1000); r.size() < tc.least || r.size() > tc.most {
			t.Errorf("%s: %d entries are left, want %d to %d", name, r.size(), tc.least, tc.most)
		}
	}
}

func TestBoundsChangeLive(t *testing.T) {
	r := start(t, binary())
	r.fill(1000)
	r.update(binary(), schema.MaxCount.Is(500))
	want(t, "the size under a new bound", r.size(), 500)
	r.update(binary(), schema.MaxCount.Is(200))
	want(t, "the size under a lower one", r.size(), 200)

	r.update(binary(), schema.MaxSize.Is(10_000))
	if s := r.Stats(); s.Bytes > 10_000 || s.Bytes < 9_500 {
		t.Errorf("%d bytes are left under a max-size of 10,000", s.Bytes)
	}
	r.update(binary(), schema.MaxCount.Is(300))
	r.fill(1000)
	want(t, "the size once max-count replaces max-size", r.size(), 300)
	r.update(binary())
	r.fill(1000)
	want(t, "the size with no bound", r.size(), 1000)
}

func TestTooLargeEntryLeavesTheOldValue(t *testing.T) {
	r := start(t, binary(), schema.MaxSize.Is(100_000))
	check(t, r.Put(t.Context(), "k", "old"))
	check(t, r.Put(t.Context(), strings.Repeat("k", 65_535), ""))
	wantError(t, "a long key", r.Put(t.Context(), strings.Repeat("k", 65_536), ""), grid.ErrTooLarge)
	wantError(t, "a value over max-size", r.Put(t.Context(), "k", strings.Repeat("v", 100_000)), grid.ErrTooLarge)
	want(t, "the value", r.value("k"), "old")
}
