//go:build conformance

// Package readme follows the README and the manual's walks, with the real binary and the real curl.
package readme

import (
	"log"
	"os"
	"path/filepath"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
	"github.com/gridform/gridform/conformance/internal/manual"
)

// binary is set once, before the tests.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "gridform")
	if binary = filepath.Join(dir, "gridform"); err == nil {
		err = harness.Build(binary)
	}
	if err != nil {
		log.Fatal(err)
	}
	m.Run()
	_ = os.RemoveAll(dir)
}

func TestQuickStart(t *testing.T) {
	manual.QuickStart(t, binary, manual.Read(t, "samples/quickstart.yaml"))
}

func TestTutorial(t *testing.T) {
	steps, shown := manual.Steps(manual.Read(t, "docs/tutorial.md")), 0
	for _, step := range steps {
		if step.Want != "" {
			shown++
		}
	}
	if shown == 0 {
		t.Fatal("the tutorial shows no output to check")
	}
	manual.Follow(t, binary, t.TempDir(), steps)
}
