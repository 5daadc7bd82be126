package raftmeta

import "slices"

// Schema is a Protobuf schema, as it was registered. Schemas belong to
// applications and their entries, so no rollback of the configuration touches them.
type Schema struct {
	Name string `json:"name"`
	// Text is "" in a [Change] that removes the schema.
	Text string `json:"text,omitempty"`
}

// withSchemas returns a list with some changes. A schema that is replaced keeps its place.
func withSchemas(list, changes []Schema) []Schema {
	if len(changes) == 0 {
		return list
	}
	list = slices.Clone(list)
	for _, change := range changes {
		if at := slices.IndexFunc(list, func(s Schema) bool { return s.Name == change.Name }); at >= 0 {
			list[at] = change
		} else {
			list = append(list, change)
		}
	}
	return slices.DeleteFunc(list, func(s Schema) bool { return s.Text == "" })
}
