package node

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/schema"
)

// SecretProperties returns the names that placeholders ask for where a password goes.
func (n *Node) SecretProperties() map[string]bool {
	n.mu.Lock()
	applied, state := n.applied, n.View().State
	n.mu.Unlock()
	names := map[string]bool{}
	for _, written := range []*schema.Node{n.boot.written, applied.written, state.Container.Node} {
		addSecretProperties(names, written)
	}
	for e := range state.Entries() {
		addSecretProperties(names, e.Node)
	}
	return names
}

// addSecretProperties takes the words that masking removes. One that is no property's name does no harm.
func addSecretProperties(names map[string]bool, written *schema.Node) {
	words := func(text string) []string {
		return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune("${},:", r) })
	}
	for i := range written.Attrs {
		a := &written.Attrs[i]
		if a.Literal || !strings.Contains(a.Value, "${") {
			continue
		}
		var shown []string
		if !written.IsSecret(a) {
			shown = words(schema.MaskURLs(a.Value))
		}
		for _, word := range words(a.Value) {
			if !slices.Contains(shown, word) {
				names[strings.TrimSpace(word)] = true
			}
		}
	}
	for _, child := range written.Children {
		addSecretProperties(names, child)
	}
}
