package node

import (
	"context"
	"fmt"
	"maps"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
)

// Addition is a cache or template, as [ParseCache] returned it.
type Addition struct {
	Decl     *schema.Node
	Volatile bool
}

// AddMissing makes one revision of those definitions, and schemas and counters by name, that the cluster lacks.
func (n *Node) AddMissing(ctx context.Context, r Request, additions []Addition, schemas map[string]string, counters map[string]raftmeta.CounterSettings) error {
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		for _, a := range additions {
			if r.Volatile = a.Volatile; v.State.Entry(a.Decl.Text("name")) != nil {
				continue
			}
			decl, diags := configparse.Check(a.Decl)
			if err := diags.Err(); err != nil {
				return fmt.Errorf("%w: %w", ErrInvalid, err)
			}
			if err := n.define(r, v, c, decl); err != nil {
				return err
			}
		}
		if v.State.Len()+len(c.Put) > maxDefinitions {
			return fmt.Errorf("%w: there may be at most %d caches and templates", ErrInvalid, maxDefinitions)
		}
		if err := n.addCounters(v, c, counters); err != nil {
			return err
		}
		missing := maps.Clone(schemas)
		maps.DeleteFunc(missing, func(name, _ string) bool {
			_, exists := v.Schemas.Schema(name)
			return exists
		})
		return changeSchemas(v, c, missing)
	})
	return err
}
