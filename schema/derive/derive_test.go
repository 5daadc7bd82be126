package derive

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/gridform/gridform/schema"
)

var update = flag.Bool("update", false, "rewrite the generated files")

func TestGeneratedFilesAreCurrent(t *testing.T) {
	files := map[string][]byte{"../generated/gridform.schema.json": JSONSchema(), "../../docs/reference.md": Reference(), comingFrom: withSupportTables(t)}
	for _, module := range Modules() {
		files["../generated/gridform-"+module+".xsd"] = XSD(module, schema.Newest)
	}
	for path, want := range files {
		if *update {
			if err := os.WriteFile(path, want, 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n")), want) {
			t.Errorf("%s is stale; run go test ./schema/derive -update", path)
		}
	}
	committed, _ := filepath.Glob("../generated/*")
	for _, path := range committed {
		if files[filepath.ToSlash(path)] == nil {
			t.Errorf("%s is no longer generated; remove it", path)
		}
	}
}
