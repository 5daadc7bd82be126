package templates

import (
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
)

// oneFile is a file system with a single text under every name.
type oneFile string

func (f oneFile) ReadFile(string, int64) ([]byte, error) { return []byte(f), nil }
func (oneFile) ReadDir(string) ([]string, error)         { return nil, fs.ErrInvalid }

// check loads caches written in XML, or a whole file.
func check(text string) (*Files, configparse.Diagnostics) {
	if !strings.HasPrefix(text, "<cache-container") && !strings.HasPrefix(text, "<server") {
		text = "<cache-container>" + text + "</cache-container>"
	}
	return Load(oneFile(text), Inputs{Paths: []string{"test.xml"}})
}

func mustResolve(t *testing.T, text string) *Config {
	t.Helper()
	files, diags := check(text)
	if err := diags.Err(); err != nil {
		t.Fatal(err)
	}
	return files.Config
}

// codes lists the errors, and with a ~ the warnings that are not about support or versions.
func codes(diags configparse.Diagnostics) string {
	var all []string
	for _, d := range diags {
		switch {
		case d.Severity == configparse.Error:
			all = append(all, d.Code)
		case d.Severity == configparse.Warning && !slices.Contains([]string{"unsupported", "not-implemented", "deprecated"}, d.Code):
			all = append(all, "~"+d.Code)
		}
	}
	return strings.Join(all, " ")
}
