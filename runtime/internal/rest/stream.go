package rest

import (
	"bufio"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/schema"
)

// renderer turns stored bytes into a JSON value.
type renderer func([]byte) any

func asHex(b []byte) any { return "0x" + strings.ToUpper(hex.EncodeToString(b)) }

// asText falls back on hex, since JSON would replace the bytes that are not UTF-8.
func asText(b []byte) any {
	if utf8.Valid(b) {
		return string(b)
	}
	return asHex(b)
}

func asJSON(b []byte) any {
	if utf8.Valid(b) && json.Valid(b) {
		return json.RawMessage(b)
	}
	return asText(b)
}

// rendererFor returns how entries show what is stored as storage, and the media type of that.
func rendererFor(storage string, negotiate bool) (renderer, string) {
	switch base := baseType(storage); {
	case base == protostream, base == appJSON && negotiate:
		return asJSON, appJSON
	case base == "" && negotiate:
		return asHex, octetStream + "; encoding=hex"
	}
	return asText, textPlain
}

func (h *Handler) keys(r *request) error {
	c, err := r.cache()
	if err != nil {
		return err
	}
	return r.stream(c, func(e cache.Entry) any { return asText(e.Key) })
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
	keyStorage := schema.KeyMediaType.In(c.Definition)
	if baseType(keyStorage) == protostream {
		keyStorage = textPlain // the key 1 came in a path, as text
	}
	key, keyType := rendererFor(keyStorage, negotiate)
	value, valueType := rendererFor(schema.ValueMediaType.In(c.Definition), negotiate)
	r.w.Header().Set("Key-Content-Type", keyType)
	r.w.Header().Set("Value-Content-Type", valueType)
	return r.stream(c, func(e cache.Entry) any {
		item := listedEntry{Key: key(e.Key), Value: value(e.Value)}
		if metadata {
			item.listedMetadata = metadataOf(e)
		}
		return item
	})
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

// stream sends the entries as a JSON array, in memory that does not grow with the cache.
func (r *request) stream(c *node.Cache, item func(cache.Entry) any) error {
	limit, err := r.count("limit")
	if err != nil {
		return err
	}
	if _, err := r.count("batch"); err != nil { // it tunes Infinispan, and changes no result
		return err
	}
	r.w.Header().Set("Content-Type", appJSON)
	out := bufio.NewWriterSize(r.w, 32<<10)
	_ = out.WriteByte('[') // a bufio.Writer keeps its first error
	sent, written := int64(0), int64(1)
	for e, err := range r.reader(c).All(r.Context()) {
		if sent == limit {
			break
		}
		if err != nil && int64(out.Buffered()) == written {
			return err // nothing has gone out yet
		}
		var encoded []byte
		if err == nil {
			encoded, err = json.Marshal(item(e))
		}
		if sent++; sent > 1 {
			_ = out.WriteByte(',')
			written++
		}
		written += int64(len(encoded))
		if _, writeErr := out.Write(encoded); err != nil || writeErr != nil {
			// The status has gone out, so only a broken connection can say that the list is not whole.
			panic(http.ErrAbortHandler)
		}
	}
	_ = out.WriteByte(']')
	_ = out.Flush()
	return nil
}
