package node

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/encoding"
)

// The limits of Protobuf schemas.
const (
	// MaxSchemaSize is that of one, in bytes.
	MaxSchemaSize  = 4 << 20
	maxSchemasSize = 64 << 20
	maxSchemas     = 10_000
	maxSchemaName  = 255
)

// PutSchema registers a Protobuf schema, and returns the text that it had, or "".
// Unless r.Update is set, an existing one stays, and the error is [ErrExists].
// As in Infinispan, one that does not compile is kept too, since what it imports
// may come later: the view's Schemas has its errors.
func (n *Node) PutSchema(ctx context.Context, r Request, name, text string) (previous string, err error) {
	if err := checkSchema(name, text); err != nil {
		return "", err
	}
	err = n.EditSchemas(ctx, r, func(current *encoding.Schemas) (map[string]string, error) {
		old, exists := current.Schema(name)
		if previous = old.Text; exists && !r.Update {
			return nil, fmt.Errorf("%w: the schema %s already exists", ErrExists, configparse.Quote(name))
		}
		return map[string]string{name: text}, nil
	})
	return previous, err
}

// RemoveSchema drops a Protobuf schema, and returns its text, or "" if there was none.
func (n *Node) RemoveSchema(ctx context.Context, r Request, name string) (previous string, err error) {
	err = n.EditSchemas(ctx, r, func(current *encoding.Schemas) (map[string]string, error) {
		old, _ := current.Schema(name)
		previous = old.Text
		return map[string]string{name: ""}, nil
	})
	return previous, err
}

// EditSchemas makes one revision of the texts that edit returns by name, of which
// "" removes a schema. If they change nothing, it makes none. edit must be
// quick, and runs again if another node's change came first.
func (n *Node) EditSchemas(ctx context.Context, r Request, edit func(current *encoding.Schemas) (map[string]string, error)) error {
	_, err := n.change(ctx, r, func(v *View, c *raftmeta.Change) error {
		texts, err := edit(v.Schemas)
		if err != nil {
			return err
		}
		return changeSchemas(v, c, texts)
	})
	return err
}

func changeSchemas(v *View, c *raftmeta.Change, texts map[string]string) error {
	count, size := len(v.State.Schemas), 0
	for _, s := range v.State.Schemas {
		size += len(s.Text)
	}
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		text := texts[name]
		old, exists := v.Schemas.Schema(name)
		if size += len(text) - len(old.Text); text == old.Text {
			continue
		}
		if text == "" {
			count--
		} else if err := checkSchema(name, text); err != nil {
			return err
		} else if !exists {
			count++
		}
		c.Schemas = append(c.Schemas, raftmeta.Schema{Name: name, Text: text})
	}
	if count > maxSchemas || size > maxSchemasSize {
		return fmt.Errorf("%w: there may be at most %d schemas, of %d bytes in all", ErrInvalid, maxSchemas, maxSchemasSize)
	}
	return nil
}

func checkSchema(name, text string) error {
	var problem string
	switch {
	case !strings.HasSuffix(name, encoding.SchemaSuffix):
		problem = "needs a name that ends in " + encoding.SchemaSuffix
	case len(name) > maxSchemaName || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		problem = fmt.Sprintf("needs a name of at most %d bytes of printable UTF-8", maxSchemaName)
	case text == "":
		problem = "is empty"
	case len(text) > MaxSchemaSize:
		problem = fmt.Sprintf("is larger than the limit of %d bytes", MaxSchemaSize)
	case !utf8.ValidString(text):
		problem = "is not UTF-8 text"
	default:
		return nil
	}
	return fmt.Errorf("%w: the schema %s %s", ErrInvalid, configparse.Quote(name), problem)
}
