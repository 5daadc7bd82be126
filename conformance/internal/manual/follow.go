package manual

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

const patience = 30 * time.Second

// FreeOffset returns a number that moves the ports of three nodes to free ones. It is random, since other suites choose at the same time.
func FreeOffset(t testing.TB) int {
	for range 100 {
		offset, free := 100+10*rand.IntN(300), true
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

// Shift adds an offset to the usual ports in a text.
func Shift(text string, offset int) string {
	return regexp.MustCompile(`\b(780\d|1122\d)\b`).ReplaceAllStringFunc(text, func(port string) string {
		number, _ := strconv.Atoi(port)
		return strconv.Itoa(number + offset)
	})
}

// Eventually fails with the last error of a condition that does not come to hold.
func Eventually(t testing.TB, condition func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		if err := condition(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// Answers waits until a URL gives 200.
func Answers(t testing.TB, url string) {
	t.Helper()
	client := &http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}} // and no proxy
	Eventually(t, func() error {
		response, err := client.Get(url)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return fmt.Errorf("%s gave %s", url, response.Status)
		}
		return nil
	})
}

// Start runs a server until stop, or else the end of the test, interrupts it. It must then exit with 0.
func Start(t testing.TB, server *exec.Cmd) (stop func()) {
	t.Helper()
	var log bytes.Buffer
	server.Stdout, server.Stderr = &log, &log
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceFunc(func() {
		_ = server.Process.Signal(os.Interrupt) // Wait tells if it had ended
		defer time.AfterFunc(patience, func() { _ = server.Process.Kill() }).Stop()
		if err := server.Wait(); err != nil || t.Failed() {
			t.Errorf("%s ended with %v, and logged\n%s", server, err, &log)
		}
	})
	t.Cleanup(stop)
	return stop
}

// Follow takes steps in a directory. A block that serves is left running, as in a terminal of its own.
func Follow(t *testing.T, binary, dir string, steps []Step) {
	offset, nodes := FreeOffset(t), map[string]func(){}
	bash := func(script string) *exec.Cmd {
		cmd := exec.Command("bash", "-e", "-c", Shift(script, offset))
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "PATH="+filepath.Dir(binary)+string(filepath.ListSeparator)+os.Getenv("PATH"),
			"GRIDFORM_SERVER="+Shift("http://127.0.0.1:11222", offset), "no_proxy=*")
		return cmd
	}
	for _, step := range steps {
		switch {
		case step.File != "":
			edit(t, filepath.Join(dir, step.File), step.Old, step.New)
		case step.Stop != "":
			nodes[step.Stop]()
		case strings.HasPrefix(step.Commands, "gridform serve "):
			own, _ := strconv.Atoi(valueOf("-o", step.Commands)) // 0 if it has none
			nodes[valueOf("-n", step.Commands)] = Start(t, bash(fmt.Sprintf("exec %s -o %d", strings.TrimSpace(step.Commands), offset+own)))
			Answers(t, fmt.Sprintf("http://127.0.0.1:%d/health/ready", 11222+offset+own))
		default:
			// A reader is slower than a reload or a rebalance, so what differs is tried again. What fails is not.
			Eventually(t, func() error {
				output, err := bash(step.Commands).CombinedOutput()
				if err != nil {
					t.Fatalf("%sgave %v and\n%s", step.Commands, err, output)
				} else if step.Want != "" && !matches(string(output), Shift(step.Want, offset)) {
					return fmt.Errorf("%sprinted\n%s\nand the page has\n%s", step.Commands, output, step.Want)
				}
				return nil
			})
		}
	}
}

func valueOf(flag, command string) string {
	_, rest, _ := strings.Cut(command, " "+flag+" ")
	return append(strings.Fields(rest), "")[0]
}

func edit(t *testing.T, path, old, replacement string) {
	text, err := os.ReadFile(path)
	if count := bytes.Count(text, []byte(old)); err != nil || count != 1 {
		t.Fatalf("%s has %q %d times: %v", path, old, count, err)
	}
	if err := os.WriteFile(path, bytes.Replace(text, []byte(old), []byte(replacement), 1), 0o600); err != nil {
		t.Fatal(err)
	}
}
