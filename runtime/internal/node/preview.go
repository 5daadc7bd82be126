package node

import (
	"fmt"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// Preview returns the definition that a client's declaration would have on this
// node, and changes nothing.
func (n *Node) Preview(decl *schema.Node) (*schema.Definition, error) {
	n.mu.Lock()
	scope, state := n.applied.scope, n.View().State
	n.mu.Unlock()

	// Under a name of its own, it can inherit from anything and clashes with nothing.
	const name = "the given cache"
	decl = decl.Clone()
	decl.Put("name", schema.Attr{Value: name, Literal: true})
	decls := []templates.Declaration{{Node: decl, Remote: true, Orphaned: true}}
	parent := configparse.Pin(decl, configparse.Scope{Properties: scope.Properties}).Text(string(schema.Parent))
	for e := state.Entry(parent); e != nil && len(decls) <= state.Len(); e = state.Entry(parentOf(e)) {
		decls = append(decls, templates.Declaration{Node: e.Node, Remote: e.Remote, Orphaned: true})
	}
	config, _ := templates.NewResolver(scope).Resolve(settingsOf(state), decls)
	if err := config.Problems(name).Err(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return config.Definition(name), nil
}
