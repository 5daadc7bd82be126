//go:build conformance

package readme

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/manual"
)

func TestThreeSecuredNodes(t *testing.T) {
	blocks, offset := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(manual.Read(t, "docs/security.md"), 3), manual.FreeOffset(t)
	script := `set -e; trap 'kill $(jobs -p); wait' EXIT` + "\n" + blocks[0][1] + `
		for port in 11222 11223 11224; do
			curl -sf --retry 60 --retry-delay 1 --retry-all-errors --cacert secrets/ca.pem https://localhost:$port/health/ready
		done
		` + blocks[1][1] + `
		curl -s -w ' %{http_code}\n' -o /dev/null --cacert secrets/ca.pem https://localhost:11222/rest/v2/caches/orders/1
		gridform() { command gridform "$@" --server https://localhost:11223 --ca secrets/ca.pem; }
		` + blocks[2][1] + "gridform user roles ls; gridform history"
	script = manual.Shift(script, offset)
	samples, err := filepath.Abs("../../samples")
	if err != nil {
		t.Fatal(err)
	}
	run := exec.CommandContext(t.Context(), "bash", "-c", strings.NewReplacer("-o $i", fmt.Sprintf("-o $((i+%d))", offset), "samples/", samples+"/").Replace(script))
	var log strings.Builder
	run.Dir, run.Stderr, run.Env = t.TempDir(), &log, append(os.Environ(), "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"))
	out, err := run.Output()
	for _, want := range []string{`(?s)(active.*){3}`, `tea 401\n`, `denied clerks observer\nfiling\n`, `filing +MONITOR,WRITE`, `rest +ada +set the roles of clerks to \[filing\]`} {
		if err != nil || !regexp.MustCompile(want).Match(out) {
			t.Fatalf("want %s, got %v and\n%s\n%s", want, err, out, &log)
		}
	}
}
