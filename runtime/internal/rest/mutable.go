package rest

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// Infinispan names an attribute by its path in the Java model, which for a few
// is not the path in a file. Both names are taken, and Infinispan's is given.

func pathOf(name string) string {
	switch name {
	case "jmx-statistics.statistics", "statistics.statistics":
		return string(schema.Statistics)
	}
	return strings.TrimPrefix(name, "clustering.")
}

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
		err = node.CheckMutable(c.Definition, pathOf(name))
	}
	if err != nil {
		return err
	}
	return r.json(spelled(c.Definition.Get(pathOf(name))))
}

func (h *Handler) setMutableAttribute(r *request) error {
	admin, adminErr := r.admin()
	name, nameErr := r.parameter("attribute-name")
	value, err := r.parameter("attribute-value")
	if err := cmp.Or(adminErr, nameErr, err); err != nil {
		return err
	}
	warnings, err := h.node.SetAttribute(r.Context(), admin, r.name, pathOf(name), value)
	if err != nil {
		return err
	}
	return r.accept(warnings)
}
