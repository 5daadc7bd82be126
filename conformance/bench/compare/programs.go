//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

// A program is what a contender runs. Any but those named here is looked for in PATH.
type program string

const (
	gridformServer program = "gridform"
	goMember       program = "the Go member"
	javaMember     program = "the Java member"
)

// obtain returns the command that runs a program.
func (r *rig) obtain(p program) ([]string, error) {
	name := string(p)
	switch {
	case p == gridformServer && r.binary != "":
		name = r.binary
	case p == gridformServer:
		return buildGo("cmd/gridform")
	case p == goMember:
		return buildGo(home + "/member")
	case p == javaMember:
		return buildJava()
	}
	path, err := exec.LookPath(name)
	return []string{path}, err
}

// home is this command's folder in the module. What it builds stays in target below that,
// where the next run need not link it again, and where perf report finds its symbols.
const home = "conformance/bench/compare"

func buildGo(folder string) ([]string, error) {
	root, err := moduleRoot()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(root, home, "target", filepath.Base(folder))
	_, err = output("go", "build", "-buildvcs=false", "-o", path, filepath.Join(root, folder))
	return []string{path}, err
}

// buildJava runs Maven only if a source is newer than the class, since it takes seconds to find nothing to do.
func buildJava() ([]string, error) {
	root, err := moduleRoot()
	if err != nil {
		return nil, err
	}
	dir := filepath.Join(root, home, "infinispan")
	modified := func(name string) time.Time {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil {
			return info.ModTime()
		}
		return time.Time{}
	}
	const class = "gridform/compare/Member"
	built := modified("target/classes/" + class + ".class")
	if modified("pom.xml").After(built) || modified("src/main/java/"+class+".java").After(built) || modified("target/dependency").IsZero() {
		if _, err := output("mvn", "--batch-mode", "--quiet", "--file", dir, "compile"); err != nil {
			return nil, err
		}
	}
	java, err := exec.LookPath("java")
	return []string{java, "-cp", dir + "/target/classes:" + dir + "/target/dependency/*", class}, err
}

func moduleRoot() (string, error) {
	return output("go", "list", "-m", "-f", "{{.Dir}}", "github.com/gridform/gridform")
}

func output(name string, args ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stderr = &complaints
	text, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", cmd, err, text, &complaints)
	}
	return strings.TrimSpace(string(text)), nil
}
