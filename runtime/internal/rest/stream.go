package rest

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cache"
)

func (h *Handler) keys(r *request) error {
	c, err := r.cache()
	if err != nil {
		return err
	}
	key := rendering(r.view.Schemas, c.Storage.Key, textPlain, asText)
	return r.stream(r.reader(c), jsonList(func(e cache.Entry) any { return key(e.Key) }))
}

// listedEntry is an item of ?action=entries.
type listedEntry struct {
	Key   any `json:"key"`
	Value any `json:"value"`
	*listedMetadata
}

type listedMetadata struct {
	Lifespan   int64  `json:"timeToLiveSeconds"`
	MaxIdle    int64  `json:"maxIdleTimeSeconds"`
	Created    int64  `json:"created"`
	LastUsed   int64  `json:"lastUsed"`
	ExpireTime int64  `json:"expireTime"`
	Version    uint64 `json:"version"`
}

func metadataOf(e cache.Entry) *listedMetadata {
	m := &listedMetadata{-1, -1, -1, -1, cache.Expires(e), e.Version}
	if e.Lifespan >= 0 {
		m.Lifespan, m.Created = e.Lifespan/1000, e.Created
	}
	if e.MaxIdle >= 0 {
		m.MaxIdle, m.LastUsed = e.MaxIdle/1000, e.LastUsed
	}
	return m
}

func (h *Handler) entries(r *request) error {
	c, err := r.cache()
	if err != nil {
		return err
	}
	negotiate, metadata := r.flag("content-negotiation"), r.flag("metadata")
	key, keyType := rendererFor(r.view.Schemas, c.Storage.Key, negotiate)
	value, valueType := rendererFor(r.view.Schemas, c.Storage.Value, negotiate)
	r.w.Header().Set("Key-Content-Type", keyType)
	r.w.Header().Set("Value-Content-Type", valueType)
	return r.stream(r.reader(c), jsonList(func(e cache.Entry) any {
		item := listedEntry{Key: key(e.Key), Value: value(e.Value)}
		if metadata {
			item.listedMetadata = metadataOf(e)
		}
		return item
	}))
}

// count reads a parameter that is a whole number, and is -1 if absent.
func (r *request) count(name string) (int64, error) {
	text := r.query.Get(name)
	if text == "" {
		return -1, nil
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return 0, refuse(http.StatusBadRequest, "%s is %s, and must be a whole number", name, configparse.Quote(text))
	}
	return n, nil
}

// listFormat is how a list of entries is written.
type listFormat struct {
	contentType, opening, separator, closing string
	item                                     func(cache.Entry) ([]byte, error)
}

func jsonList(item func(cache.Entry) any) listFormat {
	return listFormat{appJSON, "[", ",", "]", func(e cache.Entry) ([]byte, error) { return json.Marshal(item(e)) }}
}

// stream sends a list of the entries, in memory that does not grow with the cache.
func (r *request) stream(from cache.Reader, format listFormat) error {
	const chunk = 32 << 10
	limit, err := r.count("limit")
	if err != nil {
		return err
	}
	if _, err := r.count("batch"); err != nil { // it tunes Infinispan, and changes no result
		return err
	}
	var out io.Writer // nil until the status has gone out
	pending, sent, end := []byte(format.opening), int64(0), func() {}
	for e, err := range from.All(r.Context()) {
		if sent == limit {
			break
		}
		var item []byte
		if err == nil {
			item, err = format.item(e)
		}
		if err != nil && out == nil {
			return err
		}
		if sent++; sent > 1 {
			pending = append(pending, format.separator...)
		}
		if pending = append(pending, item...); err == nil && len(pending) >= chunk {
			if out == nil {
				out, end = r.beginStream(format.contentType)
			}
			_, err = out.Write(pending)
			pending = pending[:0]
		}
		if err != nil {
			panic(http.ErrAbortHandler) // only a broken connection can now say that the list is not whole
		}
	}
	if pending = append(pending, format.closing...); out == nil {
		return r.send(http.StatusOK, format.contentType, pending)
	}
	_, _ = out.Write(pending)
	end()
	return nil
}

// beginStream returns the writer of a reply of unknown length, and the function that ends it.
func (r *request) beginStream(contentType string) (io.Writer, func()) {
	if r.w.Header().Set("Content-Type", contentType); !r.compresses() {
		return r.w, func() {}
	}
	r.w.Header().Set("Content-Encoding", "gzip")
	return r.compressor.open(r.w)
}
