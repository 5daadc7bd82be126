package grid_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return v
}

func Example() {
	ctx := context.Background()
	g := must(grid.Open(ctx, grid.Options{Caches: []*schema.Node{
		schema.Cache(schema.Local, "pages", schema.MaxCount.Is(10_000), schema.Lifespan.Is(time.Hour)),
	}}))
	defer g.Close()

	pages := must(g.Cache(ctx, "pages"))
	if err := pages.Put(ctx, "/", []byte("Welcome")); err != nil {
		log.Panic(err)
	}
	fmt.Printf("%s\n", must(pages.Get(ctx, "/")))
	_, err := pages.Get(ctx, "/about")
	fmt.Println(errors.Is(err, grid.ErrNotFound))
	// Output:
	// Welcome
	// true
}

func ExampleTyped() {
	type user struct{ Name string }
	ctx := context.Background()
	g := must(grid.Open(ctx, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Local, "users")}}))
	defer g.Close()

	users := grid.Typed(must(g.Cache(ctx, "users")), grid.JSON[int](), grid.JSON[user]())
	fmt.Println(must(users.PutIfAbsent(ctx, 7, user{"Ada"}, grid.MaxIdle(time.Minute))))
	fmt.Println(must(users.Get(ctx, 7)).Name)
	// Output:
	// true
	// Ada
}

func ExampleCache_Compute() {
	ctx := context.Background()
	g := must(grid.Open(ctx, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Local, "visits")}}))
	defer g.Close()

	visits := grid.Typed(must(g.Cache(ctx, "visits")), grid.String(), grid.JSON[int]())
	for range 2 {
		fmt.Println(must(visits.Compute(ctx, "/", func(n int, _ bool) (int, grid.Outcome) { return n + 1, grid.Store })))
	}
	// Output:
	// 1
	// 2
}

func ExampleGrid_Update() {
	ctx := context.Background()
	g := must(grid.Open(ctx, grid.Options{Caches: []*schema.Node{
		schema.Template(schema.Local, "tenant-*", schema.Lifespan.Is(time.Hour)),
	}}))
	defer g.Close()

	tenant := must(g.Cache(ctx, "tenant-42")) // made from the template that matches
	if err := g.Update(ctx, schema.Template(schema.Local, "tenant-*", schema.Lifespan.Is(time.Minute))); err != nil {
		log.Panic(err)
	}
	fmt.Println(schema.Lifespan.In(g.Definition(tenant.Name())))
	// Output: 1m0s
}
