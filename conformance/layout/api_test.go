package layout

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "add what is new to "+apiFile)

const apiFile = "testdata/api.txt"

// A line of the file may never go, so -update only adds.
func TestTheExportedAPIOnlyGrows(t *testing.T) {
	text, err := os.ReadFile(apiFile)
	if err != nil {
		t.Fatal(err)
	}
	promised, now := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' }), exportedAPI(t)
	for _, line := range promised {
		if !now[line] {
			t.Errorf("programs may depend on this, which has changed or gone: %s", line)
		}
		delete(now, line)
	}
	added := slices.Sorted(maps.Keys(now))
	if *update {
		err = os.WriteFile(apiFile, []byte(strings.Join(slices.Sorted(slices.Values(append(promised, added...))), "\n")+"\n"), 0o600)
	} else if len(added) > 0 {
		err = fmt.Errorf("these would be promised for good; if that is meant, run this test with -update:\n%s", strings.Join(added, "\n"))
	}
	if err != nil {
		t.Error(err)
	}
}

func exportedAPI(t *testing.T) api {
	args := []string{"list", "-export", "-f", "{{.ImportPath}} {{.Export}}"}
	for _, folder := range []string{"schema", "configparse", "templates", "raftmeta", "persistence", "runtime"} {
		args = append(args, module+"/"+folder+"/...")
	}
	listed, err := exec.CommandContext(t.Context(), "go", args...).Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	compiled := map[string]string{}
	for line := range strings.Lines(string(listed)) {
		if name, file, _ := strings.Cut(strings.TrimSpace(line), " "); !strings.Contains(name, "/internal/") {
			compiled[name] = file
		}
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(name string) (io.ReadCloser, error) { return os.Open(compiled[name]) })
	a := api{}
	for _, name := range slices.Sorted(maps.Keys(compiled)) {
		p, err := packages.Import(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range p.Scope().Names() {
			if o := p.Scope().Lookup(name); o.Exported() {
				a.describe(o)
			}
		}
	}
	return a
}

// api has a line for each thing that a program can use.
type api map[string]bool

func (a api) describe(o types.Object) {
	name := o.Pkg().Name() + "." + o.Name()
	if generic, ok := o.Type().(interface{ TypeParams() *types.TypeParamList }); ok {
		for p := range generic.TypeParams().TypeParams() {
			a.add(name, "type parameter", p.Index(), p.Constraint())
		}
	}
	switch o := o.(type) {
	case *types.Const:
		if o.Type() == types.Typ[types.UntypedInt] || name == "schema.Newest" { // limits may rise
			a.add(name, "const", o.Type())
		} else {
			a.add(name, "const", o.Type(), "=", o.Val().ExactString())
		}
	case *types.TypeName:
		a.describeType(name, o.Type())
	default:
		a.add(name, o.Type())
	}
}

func (a api) describeType(name string, t types.Type) {
	switch u := t.Underlying().(type) {
	case *types.Struct:
		a.add(name, "struct")
		for f := range u.Fields() {
			if f.Exported() {
				a.add(name+"."+f.Name(), "field", f.Type())
			}
		}
	case *types.Interface: // on one line, since a new method breaks those who implement it
		words := []any{name, "interface"}
		for m := range u.Methods() {
			words = append(words, "|", m.Name(), m.Type())
		}
		a.add(words...)
	default:
		a.add(name, "type", u)
	}
	for m := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		if m.Obj().Exported() {
			a.add(name+"."+m.Obj().Name(), "method", m.Type())
		}
	}
}

func (a api) add(words ...any) {
	for i, word := range words {
		if t, ok := word.(types.Type); ok {
			words[i] = types.TypeString(unnamed(t), (*types.Package).Name)
		}
	}
	a[strings.TrimSpace(fmt.Sprintln(words...))] = true
}

// unnamed drops the names of a function's parameters, which may change.
func unnamed(t types.Type) types.Type {
	s, ok := t.(*types.Signature)
	if !ok {
		return t
	}
	strip := func(tuple *types.Tuple) *types.Tuple {
		var all []*types.Var
		for v := range tuple.Variables() {
			all = append(all, types.NewParam(token.NoPos, nil, "", unnamed(v.Type())))
		}
		return types.NewTuple(all...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(s.Params()), strip(s.Results()), s.Variadic())
}
