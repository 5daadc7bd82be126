package encoding

import (
	"embed"
	"maps"
	"slices"
	"strings"
	"sync"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/raftmeta"
)

// The names by which Infinispan's clients reach the schemas as a cache of strings.
const (
	MetadataCache = "___protobuf_metadata"
	// ErrorsSuffix follows a schema's name in the key of its errors. Alone, it is the key that lists the schemas with any.
	ErrorsSuffix = ".errors"
	// SchemaSuffix ends the name of every schema.
	SchemaSuffix = ".proto"
)

// Schemas is an immutable set of compiled Protobuf schemas. Every set has
// ProtoStream's own types, and nil is the set with no others.
type Schemas struct {
	sources []raftmeta.Schema
	files   map[string]*file
	byName  map[protoreflect.FullName]*protoType
	byID    map[uint32]*protoType
}

// protoType is a message or an enum.
type protoType struct {
	protoreflect.Descriptor
	id    uint32 // from @TypeId
	hasID bool
}

// Schema is a registered schema.
type Schema struct {
	Name, Text string
	// Errors has a line for each problem, with its position. If it is not "", the schema defines no type.
	Errors string
}

// With returns the set of sources, compiling only what differs from s. If two
// define one type, the earlier has it and the later is in error.
func (s *Schemas) With(sources []raftmeta.Schema) *Schemas {
	switch {
	case len(sources) == 0:
		return nil
	case s != nil && slices.Equal(s.sources, sources):
		return s
	}
	return compile(sources, s, builtins())
}

//go:embed builtin
var builtinFiles embed.FS

// builtins are compiled at first use, so a node with no Protobuf pays nothing for them.
var builtins = sync.OnceValue(func() *Schemas {
	var sources []raftmeta.Schema
	entries, _ := builtinFiles.ReadDir("builtin") // embedded files cannot fail
	for _, e := range entries {
		text, _ := builtinFiles.ReadFile("builtin/" + e.Name())
		sources = append(sources, raftmeta.Schema{Name: e.Name(), Text: string(text)})
	}
	return compile(sources, nil, &Schemas{})
})

// Schema returns a registered schema.
func (s *Schemas) Schema(name string) (Schema, bool) {
	if s == nil || s.files[name] == nil {
		return Schema{}, false
	}
	return s.files[name].Schema, true
}

// List returns the registered schemas in the order of their names.
func (s *Schemas) List() []Schema {
	var list []Schema
	if s != nil {
		for _, name := range slices.Sorted(maps.Keys(s.files)) {
			list = append(list, s.files[name].Schema)
		}
	}
	return list
}

// Metadata returns the entries of [MetadataCache]: the schemas and their errors.
func (s *Schemas) Metadata() map[string]string {
	entries := map[string]string{}
	var faulty []string
	for _, schema := range s.List() {
		if entries[schema.Name] = schema.Text; schema.Errors != "" {
			entries[schema.Name+ErrorsSuffix], faulty = schema.Errors, append(faulty, schema.Name)
		}
	}
	if faulty != nil {
		entries[ErrorsSuffix] = strings.Join(faulty, "\n")
	}
	return entries
}

// Types returns the full names of the registered schemas' messages and enums, sorted.
func (s *Schemas) Types() []string {
	names := []string{}
	for _, schema := range s.List() {
		for _, t := range s.files[schema.Name].types {
			names = append(names, string(t.FullName()))
		}
	}
	slices.Sort(names)
	return names
}

// Find returns the descriptor of a message or an enum, or nil. It has no options, and so no defaults.
func (s *Schemas) Find(name string) protoreflect.Descriptor {
	if t := s.named(name); t != nil {
		return t.Descriptor
	}
	return nil
}

func (s *Schemas) named(name string) *protoType {
	if s != nil {
		if t := s.byName[protoreflect.FullName(name)]; t != nil {
			return t
		}
	}
	return builtins().byName[protoreflect.FullName(name)]
}

func (s *Schemas) numbered(id uint32) *protoType {
	if s != nil && s.byID[id] != nil {
		return s.byID[id]
	}
	return builtins().byID[id]
}
