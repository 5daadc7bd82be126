package configparse

import "github.com/gridform/gridform/schema"

// value is JSON or YAML with its order, repeated keys and positions kept.
// Scalars stay text, so that 010 and 15.10 mean what the setting's type says.
type value struct {
	kind        valueKind
	pos         schema.Position
	text        string
	items       []*value
	fields      []field
	endComments []string
}

type field struct {
	key      string
	pos      schema.Position
	value    *value
	comments []string
}

type valueKind string

const (
	null     valueKind = "nothing"
	scalar   valueKind = "a single value"
	sequence valueKind = "a list"
	mapping  valueKind = "a map"
)

// isText reports whether v can be an attribute's value.
func (v *value) isText() bool {
	for _, item := range v.items {
		if item.kind != scalar {
			return false
		}
	}
	return v.kind != mapping
}
