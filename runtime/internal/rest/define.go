package rest

import (
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/node"
)

// maxConfigSize is the largest configuration in a request, in bytes.
const maxConfigSize = 1 << 20

func invalid(diags configparse.Diagnostics) error {
	return fmt.Errorf("%w: %w", node.ErrInvalid, diags.Sorted())
}

// admin describes the request as the source of a change.
func (r *request) admin() (node.Request, error) {
	admin := r.author()
	for _, flag := range r.flags() {
		switch flag {
		case "VOLATILE":
			admin.Volatile = true
		case "UPDATE":
			admin.Update = true
		case "PERMANENT": // the default
		default:
			return admin, refuse(http.StatusBadRequest, "the flag %s is not one of VOLATILE, PERMANENT and UPDATE", configparse.Quote(flag))
		}
	}
	return admin, nil
}

func (r *request) author() node.Request {
	author := node.RequestOf(&r.client, raftmeta.FromREST)
	author.Update = r.Method == http.MethodPut
	return author
}

// configBody reads a body that is to be a configuration, and may be empty.
func (h *Handler) configBody(r *request) ([]byte, error) {
	body, err := r.body(min(h.opts.MaxBody, maxConfigSize))
	if err != nil || len(bytes.TrimSpace(body)) == 0 {
		return nil, err
	}
	// The content decides the format, so curl's default type will do too.
	contentType := r.Header.Get("Content-Type")
	if formatOf(contentType) == "" && !slices.Contains([]string{"", textPlain, "application/x-www-form-urlencoded"}, baseType(contentType)) {
		return nil, refuse(http.StatusUnsupportedMediaType, "a configuration is %s, %s or %s", appJSON, appXML, appYAML)
	}
	return body, nil
}

func (h *Handler) defineCache(r *request) error {
	admin, err := r.admin()
	if err != nil {
		return err
	}
	body, err := h.configBody(r)
	switch template := r.query.Get("template"); {
	case err != nil:
		return err
	case body != nil && template != "":
		return refuse(http.StatusBadRequest, "give a template or a body, not both; a body can name its template in the attribute configuration")
	case body == nil && admin.Update:
		return refuse(http.StatusBadRequest, "an update needs a configuration in the body; POST creates a cache from a template")
	case body == nil:
		if err := h.node.Instantiate(r.Context(), admin, r.name, template); err != nil {
			return err
		}
		return r.status(http.StatusOK)
	}

	decl, diags := node.ParseCache("body", body, formatOf(r.Header.Get("Content-Type")), r.name)
	if diags, err = h.node.DefineParsed(r.Context(), admin, decl, diags); err != nil {
		return err
	}
	return r.accept(diags)
}

// accept answers a change that was made, with its warnings and notices.
func (r *request) accept(diags configparse.Diagnostics) error {
	return r.send(http.StatusOK, textUTF8, diagnosticsText(diags))
}

func (h *Handler) removeCache(r *request) error {
	admin, err := r.admin()
	if err != nil {
		return err
	}
	if _, err := r.view.Find(r.name); err != nil {
		return err
	}
	if err := h.node.Remove(r.Context(), admin, r.name); err != nil {
		return err
	}
	return r.status(http.StatusOK)
}

func (h *Handler) assignAlias(r *request) error {
	admin, adminErr := r.admin()
	alias, err := r.parameter("alias")
	if err = cmp.Or(adminErr, err); err == nil {
		err = h.node.AssignAlias(r.Context(), admin, r.name, alias)
	}
	if err != nil {
		return err
	}
	return r.status(http.StatusOK)
}
