package rest

import (
	"slices"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// origin says where a cache or template comes from.
type origin struct {
	Name     string           `json:"name"`
	Type     schema.CacheType `json:"type"`
	Template bool             `json:"template"`
	Parent   string           `json:"parent,omitempty"`
	// Source is missing for a built-in template.
	Source     raftmeta.Source `json:"source,omitempty"`
	Orphaned   bool            `json:"orphaned,omitempty"`
	Overridden bool            `json:"overridden,omitempty"`
	Volatile   bool            `json:"volatile,omitempty"`
}

func originOf(v *node.View, def *schema.Definition) origin {
	o := origin{Name: def.Name, Type: def.Type, Template: def.Template}
	if def.Parent != nil {
		o.Parent = def.Parent.Name
	}
	if e := v.State.Entry(def.Name); e != nil {
		o.Source, o.Orphaned, o.Overridden, o.Volatile = e.Source, e.Orphaned, isOverridden(e), e.Volatile
	}
	return o
}

// lineage lists the caches and templates, and then the built-in templates that they inherit from.
func (h *Handler) lineage(r *request) error {
	all, builtIn := []origin{}, []origin(nil)
	for _, def := range sortedDefinitions(r.view) {
		all = append(all, originOf(r.view, def))
		if def.Parent != nil && r.view.State.Entry(def.Parent.Name) == nil {
			if parent := originOf(r.view, def.Parent); !slices.Contains(builtIn, parent) {
				builtIn = append(builtIn, parent)
			}
		}
	}
	return r.json(object{"definitions": append(all, builtIn...)})
}

// effective is one setting of a definition.
type effective struct {
	Path  string `json:"path"`
	Value string `json:"value"`
	// Spelling is how a size or a duration was written, if that was not as Value.
	Spelling string `json:"spelling,omitempty"`
	// From names the cache or template that wrote it, and is missing for a default.
	From        string   `json:"from,omitempty"`
	Change      string   `json:"change"`
	Mutable     bool     `json:"mutable"`
	Choices     []string `json:"choices,omitempty"`
	Description string   `json:"description,omitempty"`
}

func (h *Handler) settings(r *request) error {
	def, err := r.definition()
	if err != nil {
		return err
	}
	settings, ancestors, mutable := []effective{}, []string{}, node.Mutable(def)
	for parent := def.Parent; parent != nil; parent = parent.Parent {
		ancestors = append(ancestors, parent.Name)
	}
	for _, s := range def.Settings() {
		e := effective{Path: s.Path, Value: s.Masked(), Change: s.Change.String(), Mutable: !def.Template && slices.Contains(mutable, s.Path)}
		// A template may itself be named "default", and only what was written has an attribute.
		if s.From != schema.FromDefault || s.Attr != nil && (def.Name == s.From || slices.Contains(ancestors, s.From)) {
			e.From = s.From
		}
		if s.Attr != nil && e.Value == s.Text {
			e.Spelling = s.Attr.Spelling
		}
		if s.Decl != nil {
			if e.Description, e.Choices = s.Decl.Doc, s.Decl.Type.Values; s.Decl.Type.Kind == schema.KindBool {
				e.Choices = []string{"true", "false"}
			} else if s.Decl.Type.Kind != schema.KindEnum {
				e.Choices = nil
			}
		}
		settings = append(settings, e)
	}
	return r.json(struct {
		origin
		Ancestors   []string    `json:"ancestors"`
		Declaration string      `json:"declaration"`
		Settings    []effective `json:"settings"`
	}{originOf(r.view, def), ancestors, node.Written(r.view.State.Entry(def.Name)), settings})
}
