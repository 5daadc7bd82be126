package grid

import (
	"encoding/json"
	"fmt"
	"unsafe"
)

// Codec turns keys or values into the bytes that a cache stores, and back.
// Equal keys must give equal bytes. Decode may keep its argument.
//
// The bytes are converted to and from the cache's encoding, as a network client's
// are. They count as application/octet-stream, unless the codec has a method
// MediaType() string that says otherwise.
type Codec[T any] interface {
	Encode(T) ([]byte, error)
	Decode([]byte) (T, error)
}

// String stores a string as text/plain.
func String() Codec[string] { return stringCodec{} }

// Bytes stores bytes as application/octet-stream.
func Bytes() Codec[[]byte] { return bytesCodec{} }

// JSON stores a value as JSON text. In a ProtoStream cache that is a string; for a message, see [Message].
func JSON[T any]() Codec[T] { return jsonCodec[T]{} }

// Typed returns a view of the same cache with other types of key and value.
func Typed[K, V any](c *Cache[string, []byte], keys Codec[K], values Codec[V]) *Cache[K, V] {
	return &Cache[K, V]{
		node: c.node, cache: c.cache, name: c.name, storage: c.storage, manner: c.manner,
		keys: converted(c.node, keys, c.storage.Key, true), values: converted(c.node, values, c.storage.Value, false),
	}
}

type stringCodec struct{}

func (stringCodec) Encode(s string) ([]byte, error) { return []byte(s), nil }
func (stringCodec) Decode(b []byte) (string, error) { return string(b), nil }

type bytesCodec struct{}

func (bytesCodec) Encode(b []byte) ([]byte, error) { return b, nil }
func (bytesCodec) Decode(b []byte) ([]byte, error) { return b, nil }

type jsonCodec[T any] struct{}

func (jsonCodec[T]) Encode(v T) ([]byte, error) { return json.Marshal(v) }

func (jsonCodec[T]) Decode(b []byte) (T, error) {
	var v T
	err := json.Unmarshal(b, &v)
	return v, err
}

// encode returns bytes that may only be read. It does not copy a string, since the cache does.
func encode[T any](codec Codec[T], what string, v T) ([]byte, error) {
	if _, plain := any(codec).(stringCodec); plain {
		s, _ := any(v).(string)
		return unsafe.Slice(unsafe.StringData(s), len(s)), nil
	}
	b, err := codec.Encode(v)
	if err != nil {
		return nil, fmt.Errorf("encode %s: %w", what, err)
	}
	return b, nil
}

func decode[T any](codec Codec[T], what string, b []byte) (T, error) {
	v, err := codec.Decode(b)
	if err != nil {
		return v, fmt.Errorf("decode %s: %w", what, err)
	}
	return v, nil
}
