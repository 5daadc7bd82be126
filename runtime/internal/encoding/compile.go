package encoding

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/bufbuild/protocompile"
	"github.com/bufbuild/protocompile/ast"
	"github.com/bufbuild/protocompile/linker"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/protoutil"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
)

// file is one compiled schema. Sets share it while neither it nor its imports change.
type file struct {
	Schema
	linked  linker.File // nil if it has errors
	imports []string
	deps    linker.Files // what those stood for
	types   []*protoType
}

// compiler links one file at a time, so that a fault in one spoils only those that import it.
type compiler struct {
	*Schemas
	texts         map[string]string
	earlier, base *Schemas
	standard      map[string]linker.File
}

func compile(sources []raftmeta.Schema, earlier, base *Schemas) *Schemas {
	c := compiler{
		Schemas: &Schemas{sources: sources, files: map[string]*file{}, byName: map[protoreflect.FullName]*protoType{}, byID: map[uint32]*protoType{}},
		texts:   map[string]string{}, earlier: earlier, base: base, standard: map[string]linker.File{},
	}
	for _, source := range sources {
		c.texts[source.Name] = source.Text
	}
	for _, source := range sources {
		c.file(source.Name)
	}
	return c.Schemas
}

// file returns a registered schema, or nil if that is still waiting for its imports.
func (c compiler) file(name string) *file {
	if f, begun := c.files[name]; begun {
		return f
	}
	c.files[name] = nil
	f := c.unchanged(name)
	if f == nil {
		f = c.build(name)
	}
	for _, t := range f.types {
		if c.byName[t.FullName()] = t; t.hasID {
			c.byID[t.id] = t
		}
	}
	c.files[name] = f
	return f
}

// unchanged returns the earlier set's file, if compiling would give the same again.
func (c compiler) unchanged(name string) *file {
	if c.earlier == nil {
		return nil
	}
	f := c.earlier.files[name]
	if f == nil || f.linked == nil || f.Text != c.texts[name] {
		return nil
	}
	for i, imported := range f.imports {
		if dep, err := c.resolve(imported); err != nil || dep != f.deps[i] {
			return nil
		}
	}
	if slices.ContainsFunc(f.types, func(t *protoType) bool { return c.clash(t, nil) != nil }) {
		return nil
	}
	return f
}

// resolve returns the file that an import means. ProtoStream's own are found under any directory, as its releases differ.
func (c compiler) resolve(name string) (linker.File, error) {
	if _, registered := c.texts[name]; !registered {
		if f := c.base.files[path.Base(name)]; f != nil {
			return f.linked, nil
		}
		return c.resolveStandard(name)
	}
	switch f := c.file(name); {
	case f == nil:
		return nil, fmt.Errorf("the imports go in a circle through %s", configparse.Quote(name))
	case f.linked == nil:
		return nil, fmt.Errorf("the imported schema %s has errors", configparse.Quote(name))
	default:
		return f.linked, nil
	}
}

func (c compiler) resolveStandard(name string) (linker.File, error) {
	standard := "google/protobuf/" + path.Base(name)
	if c.standard[standard] == nil {
		found, err := protocompile.WithStandardImports(protocompile.CompositeResolver{}).FindFileByPath(standard)
		if err != nil {
			return nil, fmt.Errorf("the imported schema %s is not registered", configparse.Quote(name))
		}
		if c.standard[standard], err = linker.NewFileRecursive(found.Desc); err != nil {
			return nil, err
		}
	}
	return c.standard[standard], nil
}

// clash says what t has that an earlier file's type, or one of own, has too.
func (c compiler) clash(t *protoType, own map[uint32]*protoType) error {
	if other := c.byName[t.FullName()]; other != nil {
		return fmt.Errorf("%s is already defined in %s", t.FullName(), other.ParentFile().Path())
	}
	for _, ids := range []map[uint32]*protoType{own, c.byID, c.base.byID} {
		if other := ids[t.id]; t.hasID && other != nil && other.FullName() != t.FullName() {
			return fmt.Errorf("the @TypeId %d is already that of %s", t.id, other.FullName())
		}
	}
	return nil
}

func (c compiler) build(name string) (f *file) {
	source, found := Schema{Name: name, Text: c.texts[name]}, &problems{}
	defer func() {
		// Every node compiles what is in the log, so no text may bring one down.
		if r := recover(); r != nil {
			found.lines = append(found.lines, fmt.Sprintf("%s: it cannot be compiled: %v", name, r))
		}
		if source.Errors = strings.Join(found.lines, "\n"); source.Errors != "" {
			f = &file{Schema: source}
		}
	}()
	f = &file{Schema: source}
	tree, _ := parser.Parse(name, strings.NewReader(source.Text), found.handler()) // found has the errors
	if found.lines != nil {
		return f
	}
	parsed, _ := parser.ResultFromAST(tree, true, found.handler())
	c.resolveImports(f, parsed, found)
	if found.lines != nil {
		return f
	}
	dropOptions(parsed.FileDescriptorProto().ProtoReflect())
	linked, err := linker.Link(parsed, f.deps, nil, found.handler())
	if err != nil && found.lines == nil {
		found.add(tree.NodeInfo(tree), err)
	} else if err == nil {
		f.linked = linked
		c.collectTypes(f, linked, found)
		linked.RemoveAST()
	}
	return f
}

func (c compiler) resolveImports(f *file, parsed parser.Result, found *problems) {
	tree := parsed.AST()
	for _, decl := range tree.Decls {
		if node, ok := decl.(*ast.ImportNode); ok {
			dep, err := c.resolve(node.Name.AsString())
			if err != nil {
				found.add(tree.NodeInfo(node), err)
				continue
			}
			parsed.FileDescriptorProto().Dependency[len(f.deps)] = dep.Path()
			f.imports, f.deps = append(f.imports, node.Name.AsString()), append(f.deps, dep)
		}
	}
}

// dropOptions spares ProtoStream's options, such as indexed_by_default, from
// needing a declaration. None bears on conversion.
func dropOptions(m protoreflect.Message) {
	m.Range(func(fd protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		switch {
		case fd.Name() == "uninterpreted_option":
			m.Clear(fd)
		case fd.Message() != nil && fd.IsList():
			for i := range v.List().Len() {
				dropOptions(v.List().Get(i).Message())
			}
		case fd.Message() != nil:
			dropOptions(v.Message())
		}
		return true
	})
}

var typeIDAnnotation = regexp.MustCompile(`@TypeId\s*\(\s*(?:value\s*=\s*)?([^)]*?)\s*\)`)

// scope is a file or a message.
type scope interface {
	Messages() protoreflect.MessageDescriptors
	Enums() protoreflect.EnumDescriptors
}

func (c compiler) collectTypes(f *file, linked linker.Result, found *problems) {
	ids := map[uint32]*protoType{}
	add := func(d protoreflect.Descriptor, node ast.Node) {
		t, at := &protoType{Descriptor: d}, linked.AST().NodeInfo(node)
		for i, comments := 0, at.LeadingComments(); i < comments.Len(); i++ {
			if match := typeIDAnnotation.FindStringSubmatch(comments.Index(i).RawText()); match != nil {
				id, err := strconv.ParseUint(match[1], 0, 31)
				if t.id, t.hasID = uint32(id), err == nil; err != nil {
					found.add(at, fmt.Errorf("the @TypeId is %s, and must be from 0 to 2147483647", configparse.Quote(match[1])))
				}
			}
		}
		if err := c.clash(t, ids); err != nil {
			found.add(at, err)
		} else if t.hasID {
			ids[t.id] = t
		}
		f.types = append(f.types, t)
	}
	var walk func(scope)
	walk = func(in scope) {
		for i := range in.Enums().Len() {
			e := in.Enums().Get(i)
			add(e, linked.EnumNode(protoutil.ProtoFromEnumDescriptor(e)))
		}
		for i := range in.Messages().Len() {
			if m := in.Messages().Get(i); !m.IsMapEntry() {
				add(m, linked.MessageNode(protoutil.ProtoFromMessageDescriptor(m)))
				walk(m)
			}
		}
	}
	walk(linked)
}

// problems collects one file's errors.
type problems struct{ lines []string }

const maxProblems = 20

// tolerated are the complaints of protoc that ProtoStream does not make, and real schemas rely on that.
var tolerated = regexp.MustCompile(`: (field has no label; proto2|label 'required' is not allowed in proto3|default values are not allowed in proto3|proto3 requires that first value)`)

func (p *problems) add(at ast.SourceSpan, err error) {
	if len(p.lines) < maxProblems {
		start := at.Start()
		p.lines = append(p.lines, fmt.Sprintf("%s:%d:%d: %v", start.Filename, max(start.Line, 1), max(start.Col, 1), err))
	}
}

func (p *problems) handler() *reporter.Handler {
	return reporter.NewHandler(reporter.NewReporter(func(err reporter.ErrorWithPos) error {
		if cause := errors.Unwrap(err); !tolerated.MatchString(cause.Error()) {
			p.add(err, cause)
		}
		if len(p.lines) >= maxProblems {
			return err
		}
		return nil
	}, nil))
}
