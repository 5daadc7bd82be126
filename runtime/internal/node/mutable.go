package node

import (
	"fmt"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

// Mutable returns the paths of the settings that can be changed one at a time:
// those that apply live and on which the nodes need not agree, and the aliases.
func Mutable(def *schema.Definition) []string {
	paths := []string{string(schema.Aliases)}
	var walk func(e *schema.Element, prefix string)
	walk = func(e *schema.Element, prefix string) {
		for _, a := range e.Attributes {
			_, change := def.Decl.Lookup(prefix + a.Name)
			if change == schema.Live && !a.Pinned && a.Deprecated == 0 && a.Removed == 0 && a.Support != schema.Unsupported {
				paths = append(paths, prefix+a.Name)
			}
		}
		for _, c := range e.Children {
			if !c.Optional && c.Removed == 0 && c.Support != schema.Unsupported {
				walk(c, prefix+c.Name+".")
			}
		}
	}
	walk(def.Decl, "")
	return paths
}

// CheckMutable says why a path is not among the [Mutable] ones, or returns nil.
func CheckMutable(def *schema.Definition, path string) error {
	mutable := Mutable(def)
	if slices.Contains(mutable, path) {
		return nil
	}
	if a, _ := def.Decl.Lookup(path); a != nil {
		return fmt.Errorf("%w: %s cannot be changed on its own", ErrInvalid, path)
	}
	var diags configparse.Diagnostics
	diags.Add(configparse.Error, "unknown-attribute", schema.Position{}, "%s has no attribute %s", def.Type, configparse.Quote(path)).
		WithHint(schema.DidYouMean(path, mutable))
	return fmt.Errorf("%w: %w", ErrInvalid, diags)
}
