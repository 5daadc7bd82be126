package rest

import (
	"encoding/hex"
	"encoding/json"
	"unicode/utf8"

	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
)

// renderer turns stored bytes into a JSON value. It cannot fail, so that one
// entry does not end a list: what does not convert shows as its bytes in hex.
type renderer func([]byte) any

func asHex(b []byte) any { return "0x" + hex.EncodeToString(b) }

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

// rendering shows what is stored as storage by way of the type base.
func rendering(schemas *encoding.Schemas, storage encoding.MediaType, base string, show renderer) renderer {
	converter, err := schemas.Converter(storage, encoding.MediaType{Base: base})
	if err != nil {
		return asHex
	}
	return func(b []byte) any {
		converted, err := converter.Apply(b)
		if err != nil {
			return asHex(b)
		}
		return show(converted)
	}
}

// rendererFor returns how entries show what is stored as storage, and the media type of that.
func rendererFor(schemas *encoding.Schemas, storage encoding.MediaType, negotiate bool) (renderer, string) {
	switch {
	case storage.Readable().Base == appJSON && (negotiate || storage.Base != appJSON):
		return rendering(schemas, storage, appJSON, asJSON), appJSON
	case storage.Base == "" && negotiate:
		return asHex, octetStream + "; encoding=hex"
	}
	return rendering(schemas, storage, textPlain, asText), textPlain
}

// RenderEntry returns a stored key and value of one of a view's caches, ready for
// json.Marshal: JSON and ProtoStream as documents, and the rest as strings.
func RenderEntry(view *node.View, c *node.Cache, key, value []byte) (k, v any) {
	render := func(storage encoding.MediaType, data []byte) any {
		show, _ := rendererFor(view.Schemas, storage, storage.Base == appJSON)
		return show(data)
	}
	return render(c.Storage.Key, key), render(c.Storage.Value, value)
}
