package cache

import (
	"bytes"

	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/keyhash"
	"github.com/gridform/gridform/schema"
)

// partitioner returns the function that gives a key its segment. With groups, a
// key goes where its group's name would.
func partitioner(def *schema.Definition, extensions extension.Set) func([]byte) int {
	segments := int(schema.Segments.In(def))
	if !def.Get("groups.enabled").Bool() {
		return func(key []byte) int { return keyhash.Segment(key, segments) }
	}
	var groupers []extension.Grouper
	for grouper := range def.Find("groups").All("grouper") {
		groupers = append(groupers, extensions.Groupers[grouper.Text("class")])
	}
	groupers = append(groupers, inBraces)
	return func(key []byte) int {
		for _, groupOf := range groupers {
			if group := groupOf(key); len(group) > 0 {
				return keyhash.Segment(group, segments)
			}
		}
		return keyhash.Segment(key, segments)
	}
}

// inBraces takes the place of Java's @Group, which bytes cannot carry: the group of order:{42}:total is 42.
func inBraces(key []byte) []byte {
	_, rest, _ := bytes.Cut(key, []byte("{"))
	if group, _, closed := bytes.Cut(rest, []byte("}")); closed {
		return group
	}
	return nil
}
