package rest

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
)

func (r *request) schemaName() string {
	return strings.TrimSuffix(r.name, encoding.SchemaSuffix) + encoding.SchemaSuffix
}

func noSchema(name string) error {
	return refuse(http.StatusNotFound, "there is no schema %s", configparse.Quote(name))
}

func schemaSummary(s encoding.Schema) object {
	summary := object{"name": s.Name, "error": nil}
	if s.Errors != "" {
		summary["error"] = object{"message": "Schema " + s.Name + " has errors", "cause": s.Errors}
	}
	return summary
}

func (h *Handler) schemaList(r *request) error {
	list := []object{}
	for _, s := range r.view.Schemas.List() {
		list = append(list, schemaSummary(s))
	}
	return r.json(list)
}

func (h *Handler) schemaTypes(r *request) error { return r.json(r.view.Schemas.Types()) }

func (h *Handler) getSchema(r *request) error {
	s, ok := r.view.Schemas.Schema(r.schemaName())
	if !ok {
		return noSchema(r.schemaName())
	}
	return r.send(http.StatusOK, textUTF8, []byte(s.Text))
}

func (h *Handler) putSchema(r *request) error {
	name, status := r.schemaName(), http.StatusOK
	if err := h.registerSchema(r, name); err != nil {
		return err
	}
	if r.Method == http.MethodPost {
		status = http.StatusCreated
	}
	s, _ := h.node.View().Schemas.Schema(name)
	s.Name = name // another request may have removed it already
	return r.jsonWith(status, schemaSummary(s))
}

// registerSchema takes the body as text whatever its type, since curl calls any a form.
func (h *Handler) registerSchema(r *request, name string) error {
	text, err := r.body(min(h.opts.MaxBody, node.MaxSchemaSize))
	if err != nil {
		return err
	}
	given := encoding.MediaType{Base: textPlain, Charset: strings.ToUpper(parameterOf(r.Header.Get("Content-Type"), "charset"))}
	if text, err = convert(nil, text, given, encoding.MediaType{Base: textPlain}); err != nil {
		return err
	}
	if _, err = h.node.PutSchema(r.Context(), r.author(), name, string(text)); errors.Is(err, node.ErrExists) {
		return refuse(http.StatusConflict, "the schema %s already exists; PUT replaces one", configparse.Quote(name))
	}
	return err
}

func (h *Handler) deleteSchema(r *request) error { return h.unregisterSchema(r, r.schemaName()) }

func (h *Handler) unregisterSchema(r *request, name string) error {
	previous, err := h.node.RemoveSchema(r.Context(), r.author(), name)
	switch {
	case err != nil:
		return err
	case previous == "":
		return noSchema(name)
	}
	return r.written()
}

// The rest of this file shows the schemas as the cache ___protobuf_metadata. The path's one variable is the key.

func (h *Handler) getMetadata(r *request) error {
	text, ok := r.view.Schemas.Metadata()[r.name]
	if !ok {
		return r.status(http.StatusNotFound)
	}
	return r.send(http.StatusOK, textUTF8, []byte(text))
}

func (h *Handler) putMetadata(r *request) error {
	if err := h.registerSchema(r, r.name); err != nil {
		return err
	}
	return r.written()
}

func (h *Handler) deleteMetadata(r *request) error { return h.unregisterSchema(r, r.name) }

func (h *Handler) metadataSize(r *request) error { return r.json(len(r.view.Schemas.Metadata())) }

func (h *Handler) metadataKeys(r *request) error {
	return r.json(append([]string{}, slices.Sorted(maps.Keys(r.view.Schemas.Metadata()))...))
}

func (h *Handler) metadataEntries(r *request) error {
	entries, list := r.view.Schemas.Metadata(), []listedEntry{}
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		list = append(list, listedEntry{Key: key, Value: entries[key]})
	}
	return r.json(list)
}

func (h *Handler) clearMetadata(r *request) error {
	err := h.node.EditSchemas(r.Context(), r.author(), func(current *encoding.Schemas) (map[string]string, error) {
		removals := map[string]string{}
		for _, s := range current.List() {
			removals[s.Name] = ""
		}
		return removals, nil
	})
	if err != nil {
		return err
	}
	return r.written()
}
