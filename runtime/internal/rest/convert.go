package rest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates"
)

// convert gives the body back in another format, with its placeholders and templates.
func (h *Handler) convert(r *request) error {
	body, err := h.configBody(r)
	if err != nil {
		return err
	}
	doc, diags := configparse.Parse("body", body, configparse.Options{Format: formatOf(r.Header.Get("Content-Type"))})
	if doc == nil {
		return invalid(diags)
	}
	// Nothing is read: every variable is unset, and the values are only checked.
	_, more := configparse.Evaluate(doc.Root, configparse.Scope{Lenient: true, Env: func(string) (string, bool) { return "", false }})
	diags = append(diags, more...)
	if diags.Err() != nil {
		return invalid(diags)
	}
	if r.query.Get("action") == "toJSON" {
		r.Header.Set("Accept", appJSON)
	}
	return r.config(doc.Fragment())
}

// compare answers 204 if two configurations are the same by value, and 409 with the differences if not.
func (h *Handler) compare(r *request) error {
	parts, err := h.twoParts(r)
	if err != nil {
		return err
	}
	var defs [2]*schema.Definition
	for i, part := range parts {
		decl, diags := node.ParseCache(fmt.Sprintf("part %d", i+1), part, "", "compared")
		if diags.Err() != nil {
			return invalid(diags)
		}
		if defs[i], err = h.node.Preview(decl); err != nil {
			return err
		}
	}
	diffs := templates.Diff(defs[0].Node, defs[1].Node)
	if r.flag("ignoreMutable") {
		diffs = slices.DeleteFunc(diffs, func(d templates.Difference) bool { return isMutable(defs[0], d.Path) })
	}
	if len(diffs) == 0 {
		return r.status(http.StatusNoContent)
	}
	var lines []string
	for _, d := range diffs {
		lines = append(lines, "they differ in "+d.String())
	}
	return refuse(http.StatusConflict, "%s", strings.Join(lines, "\n"))
}

func (h *Handler) twoParts(r *request) ([][]byte, error) {
	contentType := r.Header.Get("Content-Type")
	if baseType(contentType) != "multipart/form-data" {
		return nil, refuse(http.StatusBadRequest, "compare takes multipart/form-data with two configurations")
	}
	body, err := r.body(min(h.opts.MaxBody, 2*maxConfigSize))
	if err != nil {
		return nil, err
	}
	var parts [][]byte
	for reader := multipart.NewReader(bytes.NewReader(body), parameterOf(contentType, "boundary")); len(parts) <= 2; {
		part, err := reader.NextPart()
		if errors.Is(err, io.EOF) {
			break
		}
		var data []byte
		if err == nil {
			data, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, refuse(http.StatusBadRequest, "the multipart body is malformed: %v", err)
		}
		parts = append(parts, data)
	}
	if len(parts) != 2 {
		return nil, refuse(http.StatusBadRequest, "compare takes exactly two parts, a configuration in each")
	}
	return parts, nil
}
