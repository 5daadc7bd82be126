package rest

import (
	"bytes"
	"cmp"
	"fmt"
	"net"
	"net/http"
	"slices"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// maxConfigSize is the largest configuration in a request, in bytes.
const maxConfigSize = 1 << 20

func invalid(diags configparse.Diagnostics) error {
	return fmt.Errorf("%w: %w", node.ErrInvalid, diags.Sorted())
}

// admin describes the request as the source of a change.
func (r *request) admin() (node.Request, error) {
	client, _, _ := net.SplitHostPort(r.RemoteAddr)
	admin := node.Request{Source: raftmeta.FromREST, Author: client, Update: r.Method == http.MethodPut}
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

// parseCache reads a body that holds one cache or template, and nothing else.
// It can include no file, since the parser is given none. The cache gets
// the name that is given, whatever the body was copied from.
func parseCache(source string, body []byte, contentType, name string) (*schema.Node, configparse.Diagnostics) {
	doc, diags := configparse.Parse(source, body, configparse.Options{Format: formatOf(contentType), CacheName: name})
	if doc == nil {
		return nil, diags
	}
	caches := configparse.Caches(doc.Root)
	if len(caches) != 1 {
		if diags.Err() == nil {
			diags.Add(configparse.Error, "not-one-cache", doc.Root.Pos, "the body must declare one cache, and it declares %d", len(caches))
		}
		return nil, diags
	}
	container := doc.Root.Find("cache-container")
	for _, other := range slices.Concat(doc.Root.Children, container.Children) {
		if other != container && other != caches[0] {
			diags.Add(configparse.Error, "not-one-cache", other.Pos, "the body must declare only a cache, and it has %s too", other.Name)
		}
	}
	for _, a := range container.Attrs {
		if a.Name != "name" {
			diags.Add(configparse.Warning, "overridden", a.Pos, "the container's %s is ignored: only the cache is taken from the body", a.Name)
		}
	}
	cache := caches[0]
	cache.Name, cache.Decl = string(cache.Decl.Cache), container.Decl.Child(string(cache.Decl.Cache))
	cache.Put("name", schema.Attr{Value: name, Literal: true, Pos: cache.Pos})
	return cache, diags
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

	decl, diags := parseCache("body", body, r.Header.Get("Content-Type"), r.name)
	if decl == nil {
		return invalid(diags)
	}
	if diags.Err() != nil {
		_, more := configparse.Evaluate(decl, configparse.Scope{Lenient: true})
		return invalid(append(diags, more...))
	}
	warnings, err := h.node.Define(r.Context(), admin, decl)
	if err != nil {
		return err
	}
	return r.accept(append(diags, warnings...).Sorted())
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
