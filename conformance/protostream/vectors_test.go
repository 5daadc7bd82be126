//go:build conformance

// Package protostream checks that the fixture of runtime/internal/encoding is what the Java library writes.
package protostream

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestFixtureIsWhatJavaWrites(t *testing.T) {
	if out, err := exec.CommandContext(t.Context(), "mvn", "--batch-mode", "--quiet", "compile").CombinedOutput(); err != nil {
		t.Fatalf("cannot build the Java program: %v\n%s", err, out)
	}
	java := exec.CommandContext(t.Context(), "java", "-Dstdout.encoding=UTF-8", "-Dfile.encoding=UTF-8", "-cp", "target/classes:target/dependency/*", "gridform.vectors.Vectors")
	java.Stderr = os.Stderr
	printed, err := java.Output()
	if err != nil {
		t.Fatal(err)
	}
	fixture, err := os.ReadFile("../../runtime/internal/encoding/testdata/protostream.txt")
	if err != nil {
		t.Fatal(err)
	}
	// The schema's types come in no fixed order.
	lines := func(text []byte) []string { return slices.Sorted(strings.Lines(string(text))) }
	if !slices.Equal(lines(printed), lines(fixture)) {
		t.Errorf("Java now prints\n%s", printed)
	}
}
