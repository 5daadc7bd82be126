package configparse

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/schema"
)

type memFiles map[string]string

func (m memFiles) ReadFile(path string, _ int64) ([]byte, error) {
	text, ok := m[filepath.ToSlash(path)]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return []byte(text), nil
}

var lenient = Scope{Lenient: true, Env: func(string) (string, bool) { return "", false }}

// load parses and evaluates. The root is nil after a syntax error.
func load(name, text string, opts Options) (*schema.Node, Diagnostics) {
	doc, diags := Parse(name, []byte(text), opts)
	if doc == nil {
		return nil, diags
	}
	root, more := Evaluate(doc.Root, opts.Scope)
	return root, append(diags, more...).Sorted()
}

// written lists what a tree says, in an order that does not depend on the syntax.
func written(root *schema.Node) []string {
	var lines []string
	for _, s := range root.Settings() {
		if s.Attr != nil || s.Decl == nil {
			lines = append(lines, strings.TrimPrefix(s.Path, "cache-container.")+"="+s.Text)
		}
	}
	slices.Sort(lines)
	return lines
}

func mustLoad(t *testing.T, name, text string) string {
	t.Helper()
	root, diags := load(name, text, Options{Scope: lenient})
	if err := diags.Err(); err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return strings.Join(written(root), " ")
}

// brief gives each diagnostic as "line:column code".
func brief(diags Diagnostics) string {
	var all []string
	for _, d := range diags {
		all = append(all, fmt.Sprintf("%d:%d %s", d.Pos.Line, d.Pos.Column, d.Code))
	}
	return strings.Join(all, ", ")
}
