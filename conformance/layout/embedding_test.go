package layout

import (
	"os/exec"
	"strings"
	"testing"
)

// Pebble has Prometheus's histograms in its options, so the file store brings the core of client_golang. Nothing else may.
func TestEmbeddingBringsNoExporter(t *testing.T) {
	listed, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"/runtime/grid", module+"/runtime/client").Output()
	if err != nil || !strings.Contains(string(listed), module+"/runtime/internal/node ") {
		t.Fatalf("go list: %v\n%s", err, listed)
	}
	for line := range strings.Lines(string(listed)) {
		importer, imports, _ := strings.Cut(line, " ")
		if strings.Contains(imports, "github.com/prometheus/") && !strings.HasPrefix(importer, "github.com/prometheus/") && !strings.HasPrefix(importer, "github.com/cockroachdb/pebble/") {
			t.Errorf("%s imports Prometheus", importer)
		}
	}
}
