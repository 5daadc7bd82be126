package node

import (
	"fmt"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/schema"
)

// refuseMasks keeps an export that is sent back from replacing the secrets that it hides.
func refuseMasks(change raftmeta.Change) error {
	for _, e := range change.Put {
		if setting := firstMasked(e.Node); setting != "" && change.Source != raftmeta.FromFiles {
			return fmt.Errorf("%w: %s of %s has %s, which only stands for a secret; give the secret, or a placeholder", ErrInvalid, setting, configparse.Quote(e.Name), schema.Mask)
		}
	}
	return nil
}

func firstMasked(n *schema.Node) string {
	for i := range n.Attrs {
		a := &n.Attrs[i]
		// A URL is masked if masking undoes a change of its mask.
		if a.Value == schema.Mask && n.IsSecret(a) || strings.Contains(a.Value, schema.Mask) && schema.MaskURLs(strings.ReplaceAll(a.Value, schema.Mask, "x")) == a.Value {
			return n.Name + "." + a.Name
		}
	}
	for _, child := range n.Children {
		if setting := firstMasked(child); setting != "" {
			return setting
		}
	}
	return ""
}
