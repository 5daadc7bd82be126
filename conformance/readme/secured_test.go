//go:build conformance

package readme

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// freeOffset returns one at which the page's ports are free.
func freeOffset(t *testing.T) int {
	for offset := 100; offset < 1000; offset += 10 {
		free := true
		for _, port := range []int{7800, 7801, 7802, 11222, 11223, 11224} {
			if l, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port+offset)); err != nil || l.Close() != nil {
				free = false
			}
		}
		if free {
			return offset
		}
	}
	t.Fatal("no ports are free")
	return 0
}

func TestThreeSecuredNodes(t *testing.T) {
	blocks, offset := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(read(t, "docs/security.md"), 3), freeOffset(t)
	script := `set -e; trap 'kill $(jobs -p); wait' EXIT` + "\n" + blocks[0][1] + `
		for port in 11222 11223 11224; do
			curl -sf --retry 60 --retry-delay 1 --retry-all-errors --cacert secrets/ca.pem https://localhost:$port/health/ready
		done
		` + blocks[1][1] + `
		curl -s -w ' %{http_code}\n' -o /dev/null --cacert secrets/ca.pem https://localhost:11222/rest/v2/caches/orders/1
		gridform() { command gridform "$@" --server https://localhost:11223 --ca secrets/ca.pem; }
		` + blocks[2][1] + "gridform user roles ls; gridform history"
	script = regexp.MustCompile(`\b(780\d|1122\d)\b`).ReplaceAllStringFunc(script, func(port string) string {
		number, _ := strconv.Atoi(port)
		return strconv.Itoa(number + offset)
	})
	bin := t.TempDir()
	if err := harness.Build(filepath.Join(bin, "gridform")); err != nil {
		t.Fatal(err)
	}
	samples, err := filepath.Abs("../../samples")
	if err != nil {
		t.Fatal(err)
	}
	run := exec.CommandContext(t.Context(), "bash", "-c", strings.NewReplacer("-o $i", fmt.Sprintf("-o $((i+%d))", offset), "samples/", samples+"/").Replace(script))
	var log strings.Builder
	run.Dir, run.Stderr, run.Env = t.TempDir(), &log, append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
	out, err := run.Output()
	for _, want := range []string{`(?s)(active.*){3}`, `tea 401\n`, `denied clerks observer\nfiling\n`, `filing +MONITOR,WRITE`, `rest +ada +set the roles of clerks to \[filing\]`} {
		if err != nil || !regexp.MustCompile(want).Match(out) {
			t.Fatalf("want %s, got %v and\n%s\n%s", want, err, out, &log)
		}
	}
}
