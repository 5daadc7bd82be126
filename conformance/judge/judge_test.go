//go:build conformance

// Package judge compares gridform with Infinispan's own parser, which the Java
// program in this folder runs.
package judge

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
)

// verdict is what the judge makes of one file.
type verdict struct {
	File string
	// Refusal is empty if the file is accepted.
	Refusal string
	// Skipped names the elements of modules that the judge lacks, and stepped over.
	Skipped   []string
	Caches    map[string]flattened
	Container flattened
}

type flattened struct {
	Values map[string]string
	// Defaults are the paths of the values that nothing has set.
	Defaults []string
}

// properties are those that corpus files expect their JVM to have. Both sides get them.
func properties() map[string]string {
	return map[string]string{"java.io.tmpdir": "/tmp", "jboss.server.temp.dir": "/tmp", "my.data": "/data"}
}

// environment is all that ${env.X} finds on either side, so that it means the same on every machine.
func environment() map[string]string {
	return map[string]string{"PATH": os.Getenv("PATH"), "LC_ALL": "C.UTF-8", "KC_REMOTE_STORE_PORT": "11222"}
}

func TestMain(m *testing.M) {
	if out, err := exec.Command("mvn", "--batch-mode", "--quiet", "compile").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "cannot build the judge: %v\n%s", err, out)
		os.Exit(1)
	}
	m.Run()
}

// judge returns a verdict for each file, from one JVM.
func judge(t *testing.T, files ...string) []verdict {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "./run")
	for name, value := range properties() {
		cmd.Args = append(cmd.Args, "-D"+name+"="+value)
	}
	for name, value := range environment() {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	cmd.Args, cmd.Stderr = append(cmd.Args, files...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("the judge failed: %v", err)
	}
	verdicts := make([]verdict, len(files))
	decoder := json.NewDecoder(bytes.NewReader(out))
	for i, file := range files {
		if err := decoder.Decode(&verdicts[i]); err != nil || verdicts[i].File != file {
			t.Fatalf("the judge gave no verdict on %s: %v", file, err)
		}
	}
	return verdicts
}

// scope is that of gridform validate, with the judge's properties and environment.
func scope() configparse.Scope {
	return configparse.Scope{Properties: properties(), Lenient: true, Env: func(name string) (string, bool) {
		value, ok := environment()[name]
		return value, ok
	}}
}

func load(path string) (*templates.Files, configparse.Diagnostics) {
	return templates.Load(templates.Disk{}, templates.Inputs{Paths: []string{path}, Scope: scope()})
}

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// convert writes a file in each format as dir/name.FORMAT, and returns the paths.
func convert(t *testing.T, path, dir, name string) []string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	doc, diags := configparse.Parse(path, data, configparse.Options{Files: templates.Disk{}, Scope: scope()})
	if err := diags.Err(); err != nil {
		t.Fatal(err)
	}
	var paths []string
	for _, format := range []configparse.Format{configparse.XML, configparse.JSON, configparse.YAML} {
		paths = append(paths, write(t, dir, name+"."+string(format), string(configparse.Write(doc.Fragment(), format))))
	}
	return paths
}

func TestJudgeFetchesNothing(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		fmt.Fprint(w, `<cache-container/>`)
	}))
	defer server.Close()
	path := write(t, t.TempDir(), "include.xml",
		`<infinispan xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href="`+server.URL+`/container"/></infinispan>`)
	if v := judge(t, path)[0]; requests.Load() > 0 || !strings.Contains(v.Refusal, "fetches nothing") {
		t.Errorf("the judge made %d requests, and its refusal is %q", requests.Load(), v.Refusal)
	}
}
