package layout

import (
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestTheTreeFollowsTheLayout(t *testing.T) {
	violations, err := check(os.DirFS("../.."))
	if err != nil {
		t.Fatal(err)
	}
	for _, v := range violations {
		t.Error(v)
	}
}

// Under another module name, no import would count as ours and every one would pass.
func TestTheRulesNameThisModule(t *testing.T) {
	text, err := os.ReadFile("../../go.mod")
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Contains(strings.Fields(string(text)), module) {
		t.Errorf("go.mod does not name %s", module)
	}
}

func importing(path string) string { return "package p\nimport _ \"" + path + "\"\n" }

// soundTree breaks no rule, though parts of it come close.
func soundTree() fstest.MapFS {
	tree := fstest.MapFS{}
	for name, text := range map[string]string{
		"go.mod":                    "module " + module + "\n// replace nothing\n",
		".gitignore":                "/server/\nbin/\n/out*\n!/outline\n",
		".git/HEAD":                 "",
		".ci/run.sh":                "",
		"bin/gridform":              "",
		"server/data/a.go":          importing("C"),
		"schema/a.go":               importing("runtime"),
		"schema/testdata/a.go":      importing("C"),
		"templates/a.go":            importing(module + "/templates/watch"),
		"raftmeta/internal/a/a.go":  importing("github.com/hashicorp/raft"),
		"runtime/server/a.go":       importing(module + "/persistence/file"),
		"cmd/gridform/a.go":         importing(module + "/runtime/server"),
		"conformance/cluster/a.go":  importing(module + "/runtime/client"),
		"runtime/internal/net/a.go": importing("github.com/hashicorp/memberlist"),
	} {
		tree[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return tree
}

func TestPlantedViolationsAreCaught(t *testing.T) {
	for _, tc := range []struct{ file, text, want string }{
		{"schema/b.go", importing(module + "/configparse"), "schema may not import configparse"},
		{"configparse/b_test.go", importing(module + "/templates"), "configparse may not import templates"},
		{"templates/watch/b_windows.go", importing(module + "/raftmeta"), "templates may not import raftmeta"},
		{"raftmeta/b.go", importing(module + "/persistence"), "raftmeta may not import persistence"},
		{"persistence/file/b.go", importing(module + "/configparse"), "persistence may not import configparse"},
		{"runtime/server/b.go", importing(module + "/cmd/gridform"), "runtime may not import cmd"},
		{"cmd/gridform/b.go", importing(module + "/conformance/cluster"), "cmd may not import conformance"},
		{"runtime/server/b.go", importing("github.com/hashicorp/raft"), "only raftmeta may import"},
		{"conformance/b.go", importing("github.com/hashicorp/raft-boltdb/v2"), "only raftmeta may import"},
		{"runtime/b.go", "package runtime\n", "a package named runtime"},
		{"persistence/b.go", importing("C"), "cgo is not allowed"},
		{"go.mod", "module m\nreplace a => ../a\n", "replace directive"},
		{"go.mod", "module m\nreplace(\n\ta => ../a\n)\n", "replace directive"},
		{"pkg/notes.txt", "", "pkg: the layout has no such folder"},
		{"outline/notes.txt", "", "outline: the layout has no such folder"},
		{"cmd/other/b.go", "package main\n", "cmd/other: the layout has no such folder"},
	} {
		tree := soundTree()
		tree[tc.file] = &fstest.MapFile{Data: []byte(tc.text)}
		got, err := check(tree)
		if err != nil || len(got) != 1 || !strings.Contains(got[0], tc.want) {
			t.Errorf("%s: got %q, %v; want only %q", tc.file, got, err, tc.want)
		}
	}
}
