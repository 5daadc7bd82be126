package rest

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"net/http"
	"strings"
	"unicode"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// This file has what is particular to the first REST API, whose paths are
// /{cache} and /{cache}/{key}. Its entries have the routes of version 2.

// written answers a write that has nothing to tell.
func (r *request) written() error {
	if r.legacy {
		return r.status(http.StatusOK)
	}
	return r.status(http.StatusNoContent)
}

func (h *Handler) legacyKeys(r *request) error {
	c, err := r.cache()
	if err != nil {
		return err
	}
	from := r.reader(c)
	if !r.query.Has("global") {
		from = c.Held()
	}
	show := rendering(r.view.Schemas, c.Storage.Key, textPlain, asText)
	// A key must not break the line or the document that it is in.
	line := func(e cache.Entry) []byte {
		text := fmt.Sprint(show(e.Key))
		if strings.ContainsFunc(text, unicode.IsControl) {
			text = fmt.Sprint(asHex(e.Key))
		}
		return []byte(text)
	}
	for _, accepted := range r.accepted() {
		switch {
		case covers(accepted, textPlain):
			return r.stream(from, listFormat{textUTF8, "", "\n", "", func(e cache.Entry) ([]byte, error) { return line(e), nil }})
		case covers(accepted, appJSON):
			return r.stream(from, jsonList(func(e cache.Entry) any { return show(e.Key) }))
		case covers(accepted, appXML):
			return r.stream(from, listFormat{appXML, xml.Header + "<keys>", "", "</keys>", func(e cache.Entry) ([]byte, error) {
				element := bytes.NewBufferString("<key>")
				err := xml.EscapeText(element, line(e))
				return append(element.Bytes(), "</key>"...), err
			}})
		}
	}
	return r.notAcceptable(textPlain + ", " + appJSON + " or " + appXML)
}
