// Package manual does what a page of the documentation tells its reader to do, with a real binary and bash.
package manual

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"
)

// Step is a block of commands, an edit, or the stopping of a node.
type Step struct {
	Commands string
	// Want is what the commands print, if the page shows it. An ellipsis stands for any text, and a space for any spaces.
	Want string
	// Old becomes New in File.
	File, Old, New string
	// Stop is the name that a node was given with -n.
	Stop string
}

var instruction = regexp.MustCompile("(?s)```sh\n(.*?)```(?:\\s*```text\n(.*?)```)?" +
	"|Change\\s`([^`]+)`\\sto\\s`([^`]+)`\\sin\\s`([^`]+)`" +
	"|Stop\\s`([^`]+)`\\swith\\sCtrl-C")

// Steps returns the instructions in a page.
func Steps(page string) (steps []Step) {
	for _, m := range instruction.FindAllStringSubmatch(page, -1) {
		steps = append(steps, Step{Commands: m[1], Want: m[2], Old: m[3], New: m[4], File: m[5], Stop: m[6]})
	}
	return steps
}

// Read returns a file of the checkout, to a test in a directory of conformance.
func Read(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("..", "..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// QuickStart follows the README up to its first heading, in an empty directory that is given the sample.
func QuickStart(t *testing.T, binary, sample string) {
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "samples"), fstest.MapFS{"quickstart.yaml": {Data: []byte(sample)}}); err != nil {
		t.Fatal(err)
	}
	// The README says in prose what each block of curl commands shows.
	wants := []string{"…timeToLiveSeconds: 600…hello", `…"lifespan": "1h"…hello`}
	opening, _, _ := strings.Cut(Read(t, "README.md"), "\n## ")
	var steps []Step
	for _, step := range Steps(opening) {
		step.Commands = strings.ReplaceAll(step.Commands, "go run ./cmd/gridform", "gridform")
		// CI runs the tests, and conformance/packages installs.
		step.Commands = regexp.MustCompile(`(?m)^go (test|install) .*\n`).ReplaceAllString(step.Commands, "")
		if strings.HasPrefix(step.Commands, "curl ") {
			if len(wants) == 0 {
				t.Fatalf("this test does not know what to expect of\n%s", step.Commands)
			}
			step.Want, wants = wants[0], wants[1:]
		}
		steps = append(steps, step)
	}
	if len(wants) > 0 {
		t.Fatalf("the README no longer shows %q", wants)
	}
	Follow(t, binary, dir, steps)
}

// matches reports whether output is what a page shows.
func matches(output, want string) bool {
	squeeze := func(text string) string { return strings.Join(strings.Fields(text), " ") }
	pattern := strings.ReplaceAll(regexp.QuoteMeta(squeeze(want)), "…", ".*")
	return regexp.MustCompile(fmt.Sprintf(`\A%s\z`, pattern)).MatchString(squeeze(output))
}
