//go:build unix

// Package startup measures how long a user of the real command waits:
//
//	go test -run '^$' -bench . -benchtime 20x ./conformance/bench/startup
package startup

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// BenchmarkLaunch times from starting the process to its first answered write.
func BenchmarkLaunch(b *testing.B) {
	binary := build(b)
	for _, caches := range []int{10, 1000} {
		for _, root := range []string{"new", "used"} {
			b.Run(fmt.Sprintf("caches=%d/root=%s", caches, root), func(b *testing.B) {
				dir := b.TempDir()
				save(b, dir, caches, 1)
				launch(b, binary, dir).stop()
				var times []time.Duration
				for b.Loop() {
					if root == "new" {
						check(b, os.RemoveAll(filepath.Join(dir, "server")))
					}
					start := time.Now()
					s := launch(b, binary, dir)
					s.send(http.MethodPut, "c0/k")
					times = append(times, time.Since(start))
					s.stop()
				}
				report(b, times)
			})
		}
	}
}

// BenchmarkSave times from saving a template to a request that sees the change in an heir.
func BenchmarkSave(b *testing.B) {
	binary := build(b)
	for _, caches := range []int{10, 1000} {
		b.Run(fmt.Sprint("caches=", caches), func(b *testing.B) {
			dir := b.TempDir()
			save(b, dir, caches, 1)
			s := launch(b, binary, dir)
			defer s.stop()
			var times []time.Duration
			for hours := 2; b.Loop(); hours++ {
				start := time.Now()
				save(b, dir, caches, hours)
				for !strings.Contains(s.send(http.MethodGet, "c0?action=config"), fmt.Sprintf(`"%dh"`, hours)) {
					if time.Sleep(time.Millisecond); time.Since(start) > time.Minute {
						b.Fatal("the change was never applied")
					}
				}
				times = append(times, time.Since(start))
			}
			report(b, times)
		})
	}
}

func report(b *testing.B, times []time.Duration) {
	slices.Sort(times)
	b.ReportMetric(0, "ns/op") // hides a mean that includes the setting up
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(times[len(times)-1].Seconds()*1000, "worst-ms")
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func build(b *testing.B) string {
	path := filepath.Join(b.TempDir(), "gridform")
	if output, err := exec.Command("go", "build", "-o", path, "../../../cmd/gridform").CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, output)
	}
	return path
}

// save writes, in place, a template and so many heirs.
func save(b *testing.B, dir string, caches, lifespanHours int) {
	text := fmt.Appendf(nil, "cacheContainer:\n  caches:\n    t: {distributedCacheConfiguration: {expiration: {lifespan: %dh}}}\n", lifespanHours)
	for i := range caches {
		text = fmt.Appendf(text, "    c%d: {distributedCache: {configuration: t, memory: {maxCount: 1000}}}\n", i)
	}
	check(b, os.WriteFile(filepath.Join(dir, "grid.yaml"), text, 0o600))
}

type server struct {
	b       *testing.B
	cmd     *exec.Cmd
	address string
}

// launch returns as soon as the server logs its address.
func launch(b *testing.B, binary, dir string) server {
	cmd := exec.CommandContext(b.Context(), binary, "serve", "-c", "grid.yaml", "-p", "0")
	cmd.Dir = dir
	log, err := cmd.StderrPipe()
	check(b, err)
	check(b, cmd.Start())
	var said []string
	for lines := bufio.NewScanner(log); lines.Scan(); said = append(said, lines.Text()) {
		if _, address, ok := strings.Cut(lines.Text(), " address="); ok {
			go io.Copy(io.Discard, log) //nolint:errcheck // it only keeps the pipe from filling
			return server{b, cmd, address}
		}
	}
	b.Fatalf("the server ended with %v: %q", cmd.Wait(), said)
	return server{}
}

func (s server) send(method, path string) string {
	request, err := http.NewRequest(method, "http://"+s.address+"/rest/v2/caches/"+path, http.NoBody)
	check(s.b, err)
	response, err := http.DefaultClient.Do(request)
	check(s.b, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode >= http.StatusMultipleChoices {
		s.b.Fatalf("%s %s: %s, %v", method, path, response.Status, err)
	}
	return string(body)
}

func (s server) stop() {
	check(s.b, s.cmd.Process.Signal(syscall.SIGTERM))
	check(s.b, s.cmd.Wait())
}
