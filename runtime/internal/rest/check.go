package rest

import (
	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
)

// checkCache tells what creating a cache from the body would meet.
func (h *Handler) checkCache(r *request) error {
	body, err := h.configBody(r)
	if err != nil {
		return err
	}
	decl, diags := node.ParseCache("body", body, formatOf(r.Header.Get("Content-Type")), r.name)
	return r.verdict(h.node.CheckCache(r.Context(), r.author(), decl, diags))
}

func (h *Handler) checkConfig(r *request) error {
	body, err := r.body(min(h.opts.MaxBody, configparse.MaxFileSize))
	if err != nil {
		return err
	}
	return r.verdict(h.node.CheckConfig(r.Context(), body))
}

// verdict is 200 for an invalid text too, since the check itself has worked.
func (r *request) verdict(diags configparse.Diagnostics, err error) error {
	if err != nil {
		return err
	}
	return r.json(object{"valid": diags.Err() == nil, "diagnostics": append(configparse.Diagnostics{}, diags...)})
}
