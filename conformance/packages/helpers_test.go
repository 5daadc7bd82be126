//go:build conformance && linux

// Package packages installs gridform as its users do, outside the checkout, and runs it.
// Every build takes go's flags from the environment, and so shares the build cache.
package packages

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// run returns the output of a command that must succeed. env is added to this process's.
func run(t *testing.T, dir string, env []string, command ...string) string {
	t.Helper()
	var log bytes.Buffer
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), &log
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s gave %v and\n%s%s", cmd, err, output, &log)
	}
	return string(output)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func checkout(t *testing.T) string {
	dir, err := filepath.Abs("../..")
	check(t, err)
	return dir
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(text), 0o700))
}

// only returns the one file that matches a pattern.
func only(t *testing.T, pattern ...string) string {
	t.Helper()
	found, err := filepath.Glob(filepath.Join(pattern...))
	if err != nil || len(found) != 1 {
		t.Fatalf("%q matches %q: %v", pattern, found, err)
	}
	return found[0]
}
