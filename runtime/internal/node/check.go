package node

import (
	"context"
	"errors"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// CheckCache returns all that [Node.DefineParsed] would say, its reasons to refuse included, and changes nothing.
func (n *Node) CheckCache(ctx context.Context, r Request, decl *schema.Node, parsed configparse.Diagnostics) (configparse.Diagnostics, error) {
	r.trial = true
	diags, err := n.DefineParsed(ctx, r, decl, parsed)
	if problems, ok := errors.AsType[configparse.Diagnostics](err); ok {
		return append(problems, parsed...).Sorted(), nil
	}
	for code, refusal := range map[string]error{"name-taken": ErrExists, "refused": ErrInvalid, "permission-denied": security.ErrDenied} {
		if errors.Is(err, refusal) {
			parsed.Add(configparse.Error, code, schema.Position{}, "%v", err)
			return parsed.Sorted(), nil
		}
	}
	return diags, err
}

// CheckConfig returns the problems that a text for [Node.Apply] has by itself.
func (n *Node) CheckConfig(ctx context.Context, text []byte) (configparse.Diagnostics, error) {
	if err := n.takeTurn(ctx); err != nil {
		return nil, err
	}
	defer n.turn.Release()
	_, diags := n.uploaded(text)
	return diags.Sorted(), nil
}
