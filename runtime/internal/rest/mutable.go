package rest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// nameOf is the reverse of [node.PathOf].
func nameOf(path string) string {
	switch {
	case path == string(schema.Statistics):
		return "jmx-statistics.statistics"
	case path == "remote-timeout", strings.HasPrefix(path, "state-transfer."):
		return "clustering." + path
	}
	return path
}

func isMutable(def *schema.Definition, path string) bool {
	return slices.Contains(node.Mutable(def), path)
}

func (h *Handler) mutableAttributes(r *request) error {
	c, err := r.view.Find(r.name)
	if err != nil {
		return err
	}
	names, full := []string{}, object{}
	for _, path := range node.Mutable(c.Definition) {
		names = append(names, nameOf(path))
		full[nameOf(path)] = describeAttribute(c.Definition, path)
	}
	if r.flag("full") {
		return r.json(full)
	}
	return r.json(names)
}

func describeAttribute(def *schema.Definition, path string) object {
	decl, _ := def.Decl.Lookup(path)
	switch v := def.Get(path); {
	case decl.Type.Kind == schema.KindList:
		return object{"type": "set", "value": append([]string{}, v.List()...)}
	case v.Text == "":
		return object{"type": "string", "value": nil}
	case decl.Type.Kind == schema.KindBool:
		return object{"type": "boolean", "value": v.Bool()}
	case decl.Type.Kind == schema.KindInt, decl.Type.Kind == schema.KindDuration:
		return object{"type": "long", "value": v.Int()}
	case decl.Type.Kind == schema.KindEnum:
		return object{"type": "enum", "value": v.Text, "universe": decl.Type.Values}
	default:
		return object{"type": "string", "value": spelled(v)}
	}
}

func spelled(v schema.Value) string {
	if v.Attr != nil {
		return cmp.Or(v.Attr.Spelling, v.Text)
	}
	return v.Text
}

func (h *Handler) mutableAttribute(r *request) error {
	c, findErr := r.view.Find(r.name)
	name, err := r.parameter("attribute-name")
	if err = cmp.Or(findErr, err); err == nil {
		err = node.CheckMutable(c.Definition, node.PathOf(name))
	}
	if err != nil {
		return err
	}
	return r.json(spelled(c.Definition.Get(node.PathOf(name))))
}

func (h *Handler) setMutableAttribute(r *request) error {
	admin, adminErr := r.admin()
	name, nameErr := r.parameter("attribute-name")
	value, err := r.parameter("attribute-value")
	if err := cmp.Or(adminErr, nameErr, err); err != nil {
		return err
	}
	warnings, err := h.node.SetAttribute(r.Context(), admin, r.name, node.PathOf(name), value)
	if err != nil {
		return err
	}
	return r.accept(warnings)
}
