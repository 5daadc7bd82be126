package hotrod

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
)

// filter is a running [extension.Filter], with the converters to its media type and from it.
type filter struct {
	apply              func(extension.Change) ([]byte, bool)
	key, value, result encoding.Converter
}

// newFilter returns nil if none is named. The arguments and results of a raw listener are not converted.
func (c *call) newFilter(named wire.Factory) (*filter, error) {
	if named.Name == "" {
		return nil, nil
	}
	made, found := c.server.node.Extensions().Filters[named.Name]
	if !found {
		if made, found = builtInFilter(named.Name); !found {
			return nil, fmt.Errorf("there is no filter or converter named %s: only a Go program that embeds gridform can register one", configparse.Quote(named.Name))
		}
	}
	t := c.target
	f := &filter{key: t.KeyOut, value: t.ValueOut}
	var argument encoding.Converter
	if made.MediaType != "" {
		own, err := encoding.Parse(made.MediaType)
		// A cache with no encoding holds whatever its clients write.
		held := encoding.Types{Key: cmp.Or(t.storage.Key, t.client.Key), Value: cmp.Or(t.storage.Value, t.client.Value)}
		entries, entriesErr := t.view.Schemas.Codec(encoding.Types{Key: own, Value: own}, held)
		f.key, f.value = entries.KeyOut, entries.ValueOut
		if err = cmp.Or(err, entriesErr); err == nil && !c.Raw {
			var inErr error
			argument, inErr = t.view.Schemas.Converter(t.client.Value, own)
			f.result, err = t.view.Schemas.Converter(own, t.client.Value)
			err = cmp.Or(inErr, err)
		}
		if err != nil {
			return nil, fmt.Errorf("the filter %s: %w", configparse.Quote(named.Name), err)
		}
	}
	var err error
	for i := 0; i < len(named.Args) && err == nil; i++ {
		named.Args[i], err = argument.Apply(named.Args[i])
	}
	if err == nil {
		f.apply, err = made.New(named.Args)
	}
	if err != nil {
		return nil, fmt.Errorf("the arguments of %s: %w", configparse.Quote(named.Name), err)
	}
	return f, nil
}

// run returns the filter's result in its own media type.
func (f *filter) run(e events.Event) (result []byte, send bool, err error) {
	present := func(value []byte) []byte {
		converted, convertErr := f.value.Apply(value)
		if err = cmp.Or(err, convertErr); converted == nil {
			return []byte{}
		}
		return converted
	}
	change := extension.Change{Version: e.Version}
	switch change.Key, err = f.key.Apply(e.Key); {
	case e.Kind == events.Removed || e.Kind == events.Expired:
		if e.Value != nil {
			change.Previous = present(e.Value)
		}
	case e.Previous != nil:
		change.Value, change.Previous = present(e.Value), present(e.Previous)
	default:
		change.Value = present(e.Value)
	}
	if err != nil {
		return nil, false, err
	}
	result, send = f.apply(change)
	return result, send, nil
}

// convert returns the filter's result in the client's media type.
func (f *filter) convert(e events.Event) (result []byte, send bool, err error) {
	if result, send, err = f.run(e); send {
		result, err = f.result.Apply(result)
	}
	return result, send, err
}

// builtInFilter returns one of the converters that clients expect of every server.
func builtInFilter(name string) (f extension.Filter, found bool) {
	convert := keyValueVersion
	switch name {
	case "___eager-key-value-version-converter":
	case "key-value-with-previous-converter-factory":
		f.MediaType, convert = encoding.JSON, keyValuePrevious
	default:
		return f, false
	}
	f.New = func(args [][]byte) (func(extension.Change) ([]byte, bool), error) {
		return func(c extension.Change) ([]byte, bool) { return convert(c, len(args) > 0), true }, nil
	}
	return f, true
}

// keyValueVersion gives the last value of a key that has gone only if the listener has an argument.
func keyValueVersion(c extension.Change, withLast bool) []byte {
	b, value := wire.AppendBytes(nil, c.Key), c.Value
	if value == nil && withLast {
		value = c.Previous
	}
	if value == nil {
		return b
	}
	return binary.BigEndian.AppendUint64(wire.AppendBytes(b, value), c.Version)
}

func keyValuePrevious(c extension.Change, _ bool) []byte {
	orNull := func(document []byte) string { return cmp.Or(string(document), "null") }
	return fmt.Appendf(nil, `{"_type":"org.infinispan.commons.util.KeyValueWithPrevious","key":%s,"value":%s,"prev":%s}`, orNull(c.Key), orNull(c.Value), orNull(c.Previous))
}
