package grid

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/node"
)

// Message stores a value as the Protobuf message with a full name, such as
// "shop.Order". It goes by way of JSON, so T's fields need the schema's names.
func Message[T any](name string) Codec[T] { return messageCodec[T]{name: name} }

type messageCodec[T any] struct {
	jsonCodec[T]
	name string
}

func (c messageCodec[T]) Encode(v T) ([]byte, error) {
	text, err := json.Marshal(v)
	if err != nil {
		return nil, err
	}
	members, isObject := bytes.CutPrefix(text, []byte("{"))
	if !isObject {
		return nil, fmt.Errorf("this %T is no JSON object, so it cannot be a message", v)
	}
	if members[0] != '}' {
		members = append([]byte(","), members...)
	}
	name, err := json.Marshal(c.name)
	return fmt.Appendf(nil, `{"_type":%s%s`, name, members), err
}

func (messageCodec[T]) MediaType() string { return encoding.JSON }
func (jsonCodec[T]) MediaType() string    { return encoding.Text }
func (stringCodec) MediaType() string     { return encoding.Text }

// converting is a codec whose bytes are not those that its cache stores.
type converting[T any] struct {
	codec      Codec[T]
	converters func() (in, out encoding.Converter, err error)
}

// converted returns a codec that gives the bytes of a cache's keys or values. That is codec itself, if it does.
func converted[T any](n *node.Node, codec Codec[T], storage encoding.MediaType, isKey bool) Codec[T] {
	text := encoding.OctetStream
	if typed, ok := codec.(interface{ MediaType() string }); ok {
		text = typed.MediaType()
	}
	own, parseErr := encoding.Parse(text)
	// Asked for at each use, since the schemas may have changed.
	converters := func() (in, out encoding.Converter, err error) {
		if parseErr != nil {
			return nil, nil, parseErr
		}
		if isKey {
			c, err := n.View().Schemas.Codec(encoding.Types{Key: own}, encoding.Types{Key: storage})
			return c.KeyIn, c.KeyOut, err
		}
		c, err := n.View().Schemas.Codec(encoding.Types{Value: own}, encoding.Types{Value: storage})
		return c.ValueIn, c.ValueOut, err
	}
	if in, out, err := converters(); in == nil && out == nil && err == nil {
		return codec
	}
	return converting[T]{codec, converters}
}

func (c converting[T]) Encode(v T) ([]byte, error) {
	in, _, err := c.converters()
	if err != nil {
		return nil, err
	}
	data, err := c.codec.Encode(v)
	if err != nil {
		return nil, err
	}
	return in.Apply(data)
}

func (c converting[T]) Decode(data []byte) (v T, err error) {
	_, out, err := c.converters()
	if err == nil {
		data, err = out.Apply(data)
	}
	if err != nil {
		return v, err
	}
	return c.codec.Decode(data)
}
