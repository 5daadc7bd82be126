package grid_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridform/gridform/runtime/grid"
	"github.com/gridform/gridform/schema"
)

const protoStream = "application/x-protostream"

type order struct {
	Item  string `json:"item"`
	Count int64  `json:"count,omitempty"`
}

const orderSchema = `package shop; /** @TypeId(100000) */ message Order { optional string item = 1; optional int64 count = 2; }`

// wire gives a ProtoStream cache's bytes as the Java client has them.
type wire struct{ grid.Codec[string] }

func (wire) MediaType() string { return protoStream }

func TestCodecsFollowTheEncoding(t *testing.T) {
	ctx := t.Context()
	a, b := pair(t, grid.Options{Caches: []*schema.Node{schema.Cache(schema.Replicated, "c", schema.MediaType.Is(protoStream))}})
	onA, err := a.Cache(ctx, "c")
	check(t, err)
	onB, err := b.Cache(ctx, "c")
	check(t, err)
	orders, java := grid.Typed(onB, grid.String(), grid.Message[order]("shop.Order")), grid.Typed(onA, wire{grid.String()}, wire{grid.String()})

	if err := orders.Put(ctx, "k", order{}); err == nil || !strings.Contains(err.Error(), "shop.Order") {
		t.Errorf("with no schema, the error is %v", err)
	}
	check(t, a.PutSchema(ctx, "shop.proto", orderSchema))
	check(t, orders.Put(ctx, "k", order{"tea", 2}))
	stored, err := java.Get(ctx, "\x4a\x01k")
	want(t, "what Java reads", fmt.Sprintf("%x %v", stored, err), "9801a08d068a01070a037465611002 <nil>")
	got, err := orders.Get(ctx, "k")
	want(t, "the order", fmt.Sprint(got, err), "{tea 2} <nil>")

	// The other codecs need no schema.
	plain := grid.Typed(onA, grid.String(), grid.JSON[order]())
	check(t, plain.Put(ctx, "j", order{Item: "jam"}))
	for key, item := range map[string]string{"j": "jam", "k": "tea"} {
		got, err = plain.Get(ctx, key)
		want(t, "the item", fmt.Sprint(got.Item, err), item+"<nil>")
	}
	check(t, onA.Put(ctx, "b", []byte{0xff}))
	stored, _ = java.Get(ctx, "\x4a\x01b")
	data, _ := onB.Get(ctx, "b")
	want(t, "the bytes", stored+string(data), "\x52\x01\xff\xff")
}

func TestSchemasSurviveARestart(t *testing.T) {
	ctx, opts := t.Context(), grid.Options{DataDir: t.TempDir()}
	g := open(t, opts)
	wantError(t, "a missing import", g.PutSchema(ctx, "cart.proto", `import "shop.proto"; message Cart { repeated shop.Order orders = 1; }`), grid.ErrInvalid)
	check(t, g.PutSchema(ctx, "shop.proto", orderSchema))
	check(t, g.PutSchema(ctx, "old.proto", "message Old {}"))
	check(t, g.RemoveSchema(ctx, "old.proto"))
	check(t, g.Close())
	list := open(t, opts).Schemas()
	if len(list) != 2 || list[0].Errors != "" || list[1] != (grid.Schema{Name: "shop.proto", Text: orderSchema}) {
		t.Errorf("the schemas are %v", list)
	}
}
