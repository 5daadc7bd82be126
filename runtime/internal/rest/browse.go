package rest

import (
	"encoding/hex"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/encoding"
)

// The limits of browsing, which keep one request cheap on a cache of any size.
const (
	usualBrowsed, maxBrowsed = 100, 1000 // entries in a reply
	maxSearched              = 250_000   // entries that are looked at
	maxBrowsedKeys           = 2 << 20   // bytes of the keys in a reply
	maxPreview               = 200       // characters of a key or value
	maxPreviewed             = 1 << 20   // bytes of a value that is converted for its preview
)

// browsed is an entry for a person to look at.
type browsed struct {
	// ID is the key for Key-Content-Type "application/unknown; encoding=hex". Unlike Key, it is never that of another entry.
	ID    string `json:"id"`
	Key   string `json:"key"`
	Value string `json:"value"`
	Size  int    `json:"size"`
	// Expires is in milliseconds since 1970, or -1.
	Expires int64 `json:"expires"`
}

func (h *Handler) browse(r *request) error {
	c, err := r.cache()
	if err != nil {
		return err
	}
	limit, err := r.count("limit")
	switch {
	case err != nil:
		return err
	case !r.query.Has("limit"):
		limit = usualBrowsed
	case limit < 1 || limit > maxBrowsed:
		return refuse(http.StatusBadRequest, "limit must be from 1 to %d", maxBrowsed)
	}
	id, err := r.view.Schemas.Converter(c.Storage.Key, encoding.MediaType{Encoding: "hex"})
	if err != nil {
		return err
	}
	key, value := readable(r.view.Schemas, c.Storage.Key), readable(r.view.Schemas, c.Storage.Value)
	wanted := strings.ToLower(r.query.Get("contains"))
	entries, searched, keyBytes, complete := []browsed{}, 0, 0, true
	for e, err := range r.reader(c).All(r.Context()) {
		if err != nil {
			return err
		}
		text := key(e.Key)
		matches := strings.Contains(strings.ToLower(text), wanted)
		if searched == maxSearched || matches && (len(entries) == int(limit) || keyBytes >= maxBrowsedKeys) {
			complete = false
			break
		}
		if searched++; matches {
			exact, _ := id.Apply(e.Key) // a key that does not fit the cache's type has no id
			b := browsed{ID: string(exact), Key: preview(text), Value: "…", Size: len(e.Value), Expires: cache.Expires(e)}
			if len(e.Value) <= maxPreviewed {
				b.Value = preview(value(e.Value))
			}
			entries, keyBytes = append(entries, b), keyBytes+len(e.Key)
		}
	}
	return r.json(object{"entries": entries, "complete": complete, "searched": searched})
}

// readable returns the function that shows what is stored as storage: as text, or failing that in hex.
func readable(schemas *encoding.Schemas, storage encoding.MediaType) func([]byte) string {
	converter, unsupported := schemas.Converter(storage, encoding.MediaType{Base: textPlain})
	return func(stored []byte) string {
		if text, err := converter.Apply(stored); unsupported == nil && err == nil && utf8.Valid(text) {
			return string(text)
		}
		return "0x" + hex.EncodeToString(stored)
	}
}

func preview(text string) string {
	characters := 0
	for at := range text {
		if characters++; characters > maxPreview {
			return text[:at] + "…"
		}
	}
	return text
}
