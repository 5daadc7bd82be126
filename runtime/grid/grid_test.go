package grid_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

func TestBuildersGiveWhatAFileGives(t *testing.T) {
	file := open(t, grid.Options{Files: []string{write(t, t.TempDir(), "caches.xml", `<cache-container>
		<distributed-cache-configuration name="t" statistics="true" owners="3">
			<encoding><key media-type="text/plain"/><value media-type="text/plain"/></encoding><expiration lifespan="1.5h"/>
		</distributed-cache-configuration>
		<distributed-cache name="c" configuration="t" aliases="x y"><memory max-size="2GB"/></distributed-cache>
	</cache-container>`)}})
	decls := []*schema.Node{
		schema.Template(schema.Distributed, "t",
			schema.Statistics.Is(true), schema.Owners.Is(3), schema.MediaType.Is("text/plain"), schema.Lifespan.Is(90*time.Minute)),
		schema.Cache(schema.Distributed, "c", schema.Parent.Is("t"), schema.Aliases.Is("x", "y"), schema.MaxSize.Is(2e9)),
	}
	created := open(t, grid.Options{})
	check(t, errors.Join(created.Create(t.Context(), decls[0]), created.Create(t.Context(), decls[1])))
	for _, built := range []*grid.Grid{open(t, grid.Options{Caches: decls}), created} {
		for _, name := range []string{"t", "c"} {
			want(t, "the difference in "+name, fmt.Sprint(templates.Diff(file.Definition(name).Node, built.Definition(name).Node)), "[]")
		}
		want(t, "the inherited lifespan", schema.Lifespan.In(built.Definition("x")), 90*time.Minute)
	}
}

func TestBuildersGetAFilesErrors(t *testing.T) {
	g := open(t, grid.Options{})
	for code, opts := range map[string][]schema.Option{
		"unknown-attribute":     {schema.Set("ownrs", "2")},
		"invalid-value":         {schema.Owners.Is(0)},
		"unknown-template":      {schema.Parent.Is("absent")},
		"both-bounds":           {binary(), schema.MaxCount.Is(1), schema.MaxSize.Is(1000)},
		"simple-cache-conflict": {schema.SimpleCache.Is(true)},
	} {
		decl := schema.Cache(schema.Distributed, "c", opts...)
		for _, err := range []error{g.Create(t.Context(), decl), errorOf(grid.Open(t.Context(), grid.Options{Caches: []*schema.Node{decl}}))} {
			if diags, _ := errors.AsType[configparse.Diagnostics](err); !errors.Is(err, grid.ErrInvalid) || len(diags) != 1 || diags[0].Code != code {
				t.Errorf("the error is %v, want ErrInvalid with the code %s", err, code)
			}
		}
	}
}

func TestFindingACache(t *testing.T) {
	g := open(t, grid.Options{Files: []string{write(t, t.TempDir(), "caches.xml", `<cache-container default-cache="main">
		<local-cache name="main" aliases="nick"/><local-cache-configuration name="a*"/><local-cache-configuration name="?z"/>
		<replicated-cache name="custom" key-partitioner="com.example.Partitioner"/>
	</cache-container>`)}})
	for asked, name := range map[string]string{"main": "main", "nick": "main", "": "main", "abz": "abz", "éz": "éz"} {
		want(t, "the cache for "+asked, find(t, g, asked).Name(), name)
	}
	for asked, err := range map[string]error{"missing": grid.ErrNoCache, "a*": grid.ErrNoCache, "az": grid.ErrInvalid, "custom": grid.ErrFailed} {
		wantError(t, asked, errorOf(g.Cache(t.Context(), asked)), err)
	}
	want(t, "the names", strings.Join(g.Names(), " "), "abz custom main éz")
	want(t, "the parent of abz", g.Definition("abz").Parent, g.Definition("a*"))
	wantError(t, "no default cache", errorOf(start(t).grid.Cache(t.Context(), "")), grid.ErrNoCache)
}

func TestWildcardMakesOneCacheForAllWhoAsk(t *testing.T) {
	g := open(t, grid.Options{Caches: []*schema.Node{schema.Template(schema.Local, "*")}})
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			c, err := g.Cache(t.Context(), "c")
			if err != nil || c.Put(t.Context(), fmt.Sprint(i), nil) != nil {
				t.Errorf("goroutine %d got no usable cache: %v", i, err)
			}
		})
	}
	wg.Wait()
	want(t, "the size", find(t, g, "c").Stats().Entries, 8)
	want(t, "the revision", g.Revision(), 2)
}

func TestCreateUpdateRemove(t *testing.T) {
	ctx, g := t.Context(), open(t, grid.Options{})
	check(t, g.Create(ctx, schema.Template(schema.Local, "t")))
	check(t, g.Create(ctx, schema.Cache(schema.Local, "c", schema.Parent.Is("t"))))
	c := &rig{Cache: find(t, g, "c"), t: t}
	c.fill(10)
	check(t, g.Update(ctx, schema.Template(schema.Local, "t", schema.MaxCount.Is(4))))
	wantError(t, "creating it again", g.Create(ctx, schema.Cache(schema.Local, "c")), grid.ErrExists)
	wantError(t, "a new encoding", g.Update(ctx, schema.Template(schema.Local, "t", binary())), grid.ErrDataLoss)
	wantError(t, "removing its template", g.Remove(ctx, "t"), grid.ErrInvalid)
	want(t, "the size", c.size(), 4)
	check(t, errors.Join(g.Remove(ctx, "c"), g.Remove(ctx, "t")))
	wantError(t, "removing it again", g.Remove(ctx, "c"), grid.ErrNoCache)
}

func TestDataDirKeepsDefinitions(t *testing.T) {
	opts := grid.Options{DataDir: t.TempDir(), Caches: []*schema.Node{schema.Cache(schema.Local, "declared")}}
	first := open(t, opts)
	check(t, errors.Join(first.Create(t.Context(), schema.Cache(schema.Local, "created")), first.Close()))
	opts.Caches = nil
	want(t, "the names", strings.Join(open(t, opts).Names(), " "), "created")
}

func TestInputsOverlay(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("GRID_TEST_IDLE", "3s")
	def := open(t, grid.Options{
		Files: []string{write(t, dir, "c.yaml", "localCache:\n  statistics: true\n  memory:\n    maxCount: ${count}\n"+
			"  expiration:\n    lifespan: ${life}\n    maxIdle: ${env.GRID_TEST_IDLE}\n")},
		Caches:        []*schema.Node{schema.Cache(schema.Local, "c", schema.Statistics.Is(false))},
		PropertyFiles: []string{write(t, dir, "app.properties", "count=1\nlife=1m")},
		Properties:    map[string]string{"count": "2"},
	}).Definition("c")
	want(t, "the settings", fmt.Sprint(schema.Statistics.In(def), schema.MaxCount.In(def), schema.Lifespan.In(def), schema.MaxIdle.In(def)), "false 2 1m0s 3s")
}

func TestClosedGridAndCancelledContext(t *testing.T) {
	r := start(t)
	changes := func(ctx context.Context) []error {
		decl := schema.Cache(schema.Local, "new")
		return []error{r.grid.Create(ctx, decl), r.grid.Update(ctx, decl), r.grid.Remove(ctx, "c"), r.grid.Reload(ctx)}
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, err := range append(changes(cancelled), errorOf(grid.Open(cancelled, grid.Options{}))) {
		wantError(t, "a cancelled call", err, context.Canceled)
	}
	check(t, r.grid.Close())
	for _, err := range append(changes(t.Context()), errorOf(r.grid.Cache(t.Context(), "c"))) {
		wantError(t, "a call after Close", err, grid.ErrClosed)
	}
	wantError(t, "a handle", r.Put(t.Context(), "k", "v"), grid.ErrStopped)
}

func TestWatchFollowsEveryFile(t *testing.T) {
	const main = `<cache-container xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href="%s"/></cache-container>`
	bounded := func(n string) string { return `<local-cache name="c"><memory max-count="` + n + `"/></local-cache>` }
	dir := t.TempDir()
	write(t, dir, "first.xml", bounded("9"))
	write(t, dir, "second.xml", bounded("7"))
	g := open(t, grid.Options{
		Files:         []string{write(t, dir, "main.xml", fmt.Sprintf(main, "first.xml"))},
		PropertyFiles: []string{write(t, dir, "app.properties", "n=6")}, Watch: true,
	})
	c := &rig{Cache: find(t, g, "c"), t: t}
	c.fill(10)
	for i, save := range [][2]string{
		{"first.xml", bounded("8")}, {"main.xml", fmt.Sprintf(main, "second.xml")}, {"second.xml", bounded("${n}")}, {"app.properties", "n=5"},
	} {
		write(t, dir, save[0], save[1])
		for deadline := time.Now().Add(30 * time.Second); c.size() != 8-i; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("after saving %s the size stays %d", save[0], c.size())
			}
		}
	}
}
