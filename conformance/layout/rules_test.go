// Package layout checks the shape of the source tree: which folders there are,
// and which may import which.
package layout

import (
	"fmt"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

const module = "github.com/gridform/gridform"

// mayImport returns the other top-level folders that a folder's code may import,
// tests included, and whether the layout has such a folder at all.
func mayImport(folder string) (allowed []string, known bool) {
	switch folder {
	case "schema", "docs", ".ci":
		return nil, true
	case "configparse", "persistence":
		return []string{"schema"}, true
	case "templates":
		return []string{"schema", "configparse"}, true
	case "raftmeta":
		return []string{"schema", "configparse", "templates"}, true
	case "runtime":
		return []string{"schema", "configparse", "templates", "raftmeta", "persistence"}, true
	case "cmd":
		return []string{"schema", "configparse", "templates", "raftmeta", "persistence", "runtime"}, true
	case "samples", "conformance":
		return []string{"schema", "configparse", "templates", "raftmeta", "persistence", "runtime", "cmd", "samples"}, true
	}
	return nil, false
}

// checker collects the violations in a tree.
type checker struct {
	tree       fs.FS
	violations []string
}

// check returns every violation in a tree, each as "path: what is wrong".
func check(tree fs.FS) ([]string, error) {
	c := &checker{tree: tree}
	if err := c.checkModule(); err != nil {
		return nil, err
	}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir():
			return c.checkFolder(name)
		case path.Ext(name) == ".go" && !hiddenFromGo(entry.Name()):
			return c.checkFile(name)
		}
		return nil
	})
	return c.violations, err
}

func (c *checker) report(name, format string, args ...any) {
	c.violations = append(c.violations, name+": "+fmt.Sprintf(format, args...))
}

func (c *checker) checkModule() error {
	text, err := fs.ReadFile(c.tree, "go.mod")
	for line := range strings.Lines(string(text)) {
		if words := strings.Fields(strings.ReplaceAll(line, "(", " ")); len(words) > 0 && words[0] == "replace" {
			c.report("go.mod", "a replace directive breaks go install")
		}
	}
	return err
}

// checkFolder returns fs.SkipDir for a folder that holds none of our code.
func (c *checker) checkFolder(name string) error {
	parent, base := path.Split(name)
	_, known := mayImport(name)
	switch {
	case parent == "" && !known:
		if name != ".git" && !c.ignored(name) {
			c.report(name, "the layout has no such folder")
		}
		return fs.SkipDir
	case hiddenFromGo(base) || base == "node_modules":
		return fs.SkipDir
	case parent == "cmd/" && base != "gridform":
		c.report(name, "the layout has no such folder")
	}
	return nil
}

func hiddenFromGo(base string) bool {
	return base == "testdata" || strings.HasPrefix(base, ".") || strings.HasPrefix(base, "_")
}

// ignored reports whether Git ignores a top-level folder. It reads the patterns
// itself, so that the check also runs in a source archive.
func (c *checker) ignored(folder string) bool {
	ignored := false
	for _, file := range []string{".git/info/exclude", ".gitignore"} {
		text, _ := fs.ReadFile(c.tree, file) // either may be absent
		for line := range strings.Lines(string(text)) {
			pattern, negated := strings.CutPrefix(strings.TrimSpace(line), "!")
			pattern = strings.TrimPrefix(strings.Trim(pattern, "/"), "**/")
			if match, _ := path.Match(pattern, folder); match {
				ignored = !negated
			}
		}
	}
	return ignored
}

// checkFile disregards build constraints, so that it covers every platform.
func (c *checker) checkFile(name string) error {
	text, err := fs.ReadFile(c.tree, name)
	if err != nil {
		return err
	}
	file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ImportsOnly)
	if err != nil {
		return err
	}
	if file.Name.Name == "runtime" {
		c.report(name, "a package named runtime shadows the standard one")
	}
	for _, spec := range file.Imports {
		imported, err := strconv.Unquote(spec.Path.Value)
		if err != nil {
			return err
		}
		c.checkImport(name, imported)
	}
	return nil
}

func (c *checker) checkImport(name, imported string) {
	from := topFolder(name)
	allowed, _ := mayImport(from)
	ours, isOurs := strings.CutPrefix(imported, module+"/")
	switch to := topFolder(ours); {
	case imported == "C":
		c.report(name, "cgo is not allowed")
	case strings.HasPrefix(imported, "github.com/hashicorp/raft") && from != "raftmeta":
		c.report(name, "only raftmeta may import %s", imported)
	case isOurs && to != from && !slices.Contains(allowed, to):
		c.report(name, "%s may not import %s", from, to)
	}
}

func topFolder(name string) string {
	folder, _, _ := strings.Cut(name, "/")
	return folder
}
