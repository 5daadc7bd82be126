// Command embedded runs gridform's caches inside a Go program, with no port open.
//
//	go run ./samples/embedded
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"time"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

type cart struct {
	Items []string `json:"items"`
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	g, err := grid.Open(ctx, grid.Options{
		Caches: []*schema.Node{
			schema.Template(schema.Local, "short-lived", schema.Lifespan.Is(30*time.Minute)),
			schema.Cache(schema.Local, "carts", schema.Parent.Is("short-lived"), schema.MaxCount.Is(10_000)),
		},
		Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		return err
	}
	defer g.Close()

	raw, err := g.Cache(ctx, "carts")
	if err != nil {
		return err
	}
	carts := grid.Typed(raw, grid.String(), grid.JSON[cart]())

	// Compute is atomic, so goroutines that add to one cart lose nothing.
	for _, item := range []string{"tea", "milk"} {
		_, err := carts.Compute(ctx, "ada", func(c cart, _ bool) (cart, grid.Outcome) {
			c.Items = append(c.Items, item)
			return c, grid.Store
		})
		if err != nil {
			return err
		}
	}

	// The template's heirs follow it, and keep their entries.
	if err := g.Update(ctx, schema.Template(schema.Local, "short-lived", schema.Lifespan.Is(time.Hour))); err != nil {
		return err
	}
	fmt.Println("new carts last", schema.Lifespan.In(g.Definition("carts")))

	for _, user := range []string{"ada", "bob"} {
		switch c, err := carts.Get(ctx, user); {
		case errors.Is(err, grid.ErrNotFound):
			fmt.Println(user, "has no cart")
		case err != nil:
			return err
		default:
			fmt.Println(user, "has", c.Items)
		}
	}
	return nil
}
