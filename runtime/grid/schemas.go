package grid

import (
	"context"
	"fmt"
)

// Schema is a registered Protobuf schema.
type Schema struct {
	Name, Text string
	// Errors has a line for each problem, with its position. If it is not "", the schema defines no type.
	Errors string
}

// PutSchema registers or replaces a Protobuf schema on every node. Its name must
// end in .proto. One that does not compile gives [ErrInvalid], and is kept all
// the same, since what it imports may be registered later.
func (g *Grid) PutSchema(ctx context.Context, name, text string) error {
	r := g.request()
	r.Update = true
	if _, err := g.node.PutSchema(ctx, r, name, text); err != nil {
		return err
	}
	if s, _ := g.node.View().Schemas.Schema(name); s.Errors != "" {
		return fmt.Errorf("%w: %s", ErrInvalid, s.Errors)
	}
	return nil
}

// RemoveSchema drops a Protobuf schema, if there is one. The entries of its types stay.
func (g *Grid) RemoveSchema(ctx context.Context, name string) error {
	_, err := g.node.RemoveSchema(ctx, g.request(), name)
	return err
}

// Schemas returns the Protobuf schemas in the order of their names.
func (g *Grid) Schemas() []Schema {
	var list []Schema
	for _, s := range g.node.View().Schemas.List() {
		list = append(list, Schema(s))
	}
	return list
}
