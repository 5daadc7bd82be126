// Package corpus checks gridform against the public files in ../shared, beside the checkout.
package corpus

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/gridform/gridform/templates"
)

// shared returns a path in the reference material, and skips the test if that is absent.
func shared(t *testing.T, path string) string {
	t.Helper()
	path = filepath.Join("..", "..", "..", "shared", path)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the reference material is absent: %v", err)
	}
	return path
}

func TestManualExamplesLoadInEveryFormat(t *testing.T) {
	dir := shared(t, "corpus/manual-8.4")
	for _, lines := range [][]string{
		{"0193"}, {"0234"}, // chapter 1
		{"1243"}, {"1243", "1320"}, {"1347"}, {"1421"}, // 3.2; 1320 uses the template of 1243
		{"2271"}, {"2361"}, {"2416"}, {"2464"}, {"2500"}, {"2620"}, {"2733"}, // chapter 5
	} {
		var first *templates.Config
		for _, format := range []string{"xml", "json", "yaml"} {
			var in templates.Inputs
			for _, line := range lines {
				in.Paths = append(in.Paths, filepath.Join(dir, "line-"+line+"."+format))
			}
			files, diags := templates.Load(templates.Disk{}, in)
			if err := diags.Err(); err != nil {
				t.Fatal(err)
			}
			if len(files.Caches) == 0 {
				t.Errorf("%v has no cache", in.Paths)
			}
			if first == nil {
				first = files.Config
			} else if steps := templates.Plan(first, files.Config); len(steps) > 0 {
				t.Errorf("%v differs from the XML: %v", in.Paths, steps)
			}
		}
	}
}
