//go:build conformance

// Package readme follows the README's quick start, with the real curl.
package readme

import (
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/server"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestQuickStart(t *testing.T) {
	readme, sample := read(t, "README.md"), read(t, "samples/quickstart.yaml")
	file := filepath.Join(t.TempDir(), "quickstart.yaml")
	save := func(text string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	save(sample)
	s, err := server.Start(t.Context(), server.Options{
		Config: []string{file}, Root: t.TempDir(), Logger: slog.New(slog.DiscardHandler),
		Properties: map[string]string{server.PropertyBindPort: "0"},
	})
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := s.Shutdown(t.Context()); err != nil {
			t.Error(err)
		}
	}()

	var commands []string
	for line := range strings.Lines(readme) {
		if strings.HasPrefix(line, "curl ") {
			commands = append(commands, strings.ReplaceAll(line, "localhost:11222", s.Addresses()[0].String()))
		}
	}
	wants := []string{"", "timeToLiveSeconds: 600", `"lifespan": "1h"`, "hello"}
	if len(commands) != len(wants) {
		t.Fatalf("the README has %d curl commands, and this test knows %d", len(commands), len(wants))
	}
	for i, command := range commands {
		if i == 2 {
			save(strings.Replace(sample, "lifespan: 10m", "lifespan: 1h", 1))
		}
		for deadline := time.Now().Add(10 * time.Second); ; {
			out, err := exec.CommandContext(t.Context(), "sh", "-c", command).Output()
			if err == nil && strings.Contains(string(out), wants[i]) {
				break
			}
			if err != nil || time.Now().After(deadline) {
				t.Fatalf("%s gave %v and\n%s\nwant %s", command, err, out, wants[i])
			}
		}
	}
}
