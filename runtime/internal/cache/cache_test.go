package cache

import (
	"context"
	"errors"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/gridform/gridform/runtime/internal/keyhash"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// What a user can see of a cache is tested through package grid. These are the parts that it hides.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func define(t *testing.T, kind schema.CacheType, opts ...schema.Option) *schema.Definition {
	t.Helper()
	files, diags := templates.Load(nil, templates.Inputs{Built: []*schema.Node{schema.Cache(kind, "c", opts...)}})
	if err := diags.Err(); err != nil {
		t.Fatal(err)
	}
	return files.Config.Definition("c")
}

func start(t *testing.T, kind schema.CacheType, opts ...schema.Option) *Cache {
	c, _ := New(define(t, kind, opts...), Env{Epoch: 1, Now: time.Now})
	t.Cleanup(c.Stop)
	return c
}

func fill(t *testing.T, c *Cache, n int) {
	t.Helper()
	for i := range n {
		if _, err := c.Write(t.Context(), []byte(strconv.Itoa(i)), Write{Value: []byte("v")}); err != nil {
			t.Fatal(err)
		}
	}
}

// sweptAfter moves the bubble's clock, and reports whether memory was then freed. Unlike Size, Bytes does not reap.
func sweptAfter(c *Cache, d time.Duration) bool {
	time.Sleep(d)
	synctest.Wait()
	return c.data.Bytes() == 0
}

func TestReaperSweepsAtEachInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := start(t, schema.Local, schema.Lifespan.Is(time.Second), schema.ExpirationInterval.Is(10*time.Second))
		for round := range 3 {
			fill(t, c, 10)
			if early, due := sweptAfter(c, 9*time.Second), sweptAfter(c, time.Second); early || !due {
				t.Errorf("round %d: swept early: %t; swept when due: %t", round, early, due)
			}
		}
	})
}

func reconfigure(t *testing.T, c *Cache, def *schema.Definition) {
	t.Helper()
	if err := c.Reconfigure(def); err != nil {
		t.Fatal(err)
	}
}

func TestReaperFollowsItsSetting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		every := func(d time.Duration) *schema.Definition {
			return define(t, schema.Local, schema.Lifespan.Is(time.Second), schema.ExpirationInterval.Is(d))
		}
		c := start(t, schema.Local)
		reconfigure(t, c, every(-1))
		if fill(t, c, 10); sweptAfter(c, time.Hour) {
			t.Error("it swept while switched off")
		}
		reconfigure(t, c, every(time.Minute))
		time.Sleep(59 * time.Second)
		reconfigure(t, c, every(time.Minute))
		if !sweptAfter(c, time.Second) {
			t.Error("a reload with the same interval put the sweep off")
		}
	})
}

func TestKeysLieInTheirSegments(t *testing.T) {
	c := start(t, schema.Distributed, schema.Segments.Is(7))
	fill(t, c, 100)
	seen := 0
	for segment := range 7 {
		for e := range c.data.Segment(segment) {
			if seen++; keyhash.Segment(e.Key, 7) != segment {
				t.Errorf("the key %s is in segment %d", e.Key, segment)
			}
		}
	}
	if seen != 100 {
		t.Errorf("the 7 segments hold %d of 100 keys", seen)
	}
}

func TestStopIsForGood(t *testing.T) {
	c := start(t, schema.Local)
	fill(t, c, 10)
	c.Stop()
	reconfigure(t, c, define(t, schema.Local, schema.MaxCount.Is(5)))
	if _, err := c.Size(t.Context()); !errors.Is(err, ErrStopped) || c.data.Bytes() != 0 {
		t.Errorf("Size: %v, with %d bytes held", err, c.data.Bytes())
	}
}

func TestIterationThatIsCutShortSaysSo(t *testing.T) {
	for _, want := range []error{ErrStopped, context.Canceled} {
		c := start(t, schema.Local)
		fill(t, c, 10)
		ctx, cancel := context.WithCancel(t.Context())
		var errs []error
		for _, err := range c.All(ctx) {
			if errs = append(errs, err); errors.Is(want, ErrStopped) {
				c.Stop()
			}
			cancel()
		}
		if cancel(); len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], want) {
			t.Errorf("it yielded %v, want one entry and then %v", errs, want)
		}
	}
}

func TestCountsStartWhenStatisticsDo(t *testing.T) {
	c := start(t, schema.Local, schema.MaxCount.Is(1))
	fill(t, c, 5)
	reconfigure(t, c, define(t, schema.Local, schema.MaxCount.Is(1), schema.Statistics.Is(true)))
	if s := c.Stats(); !s.Enabled || s.Stores != 0 || s.Evictions != 0 || s.Entries != 1 {
		t.Errorf("the figures are %+v", s)
	}
}

func TestSumWeighsAverages(t *testing.T) {
	got := Sum([]Stats{{Entries: 1, Hits: 3, ReadTime: 10}, {Entries: 5}, {Enabled: true, Misses: 1, ReadTime: 50}})
	if want := (Stats{Enabled: true, Entries: 6, Hits: 3, Misses: 1, ReadTime: 20}); got != want {
		t.Errorf("the sum is %+v, want %+v", got, want)
	}
}
