//go:build conformance && unix

// Package hotrod runs Infinispan's Java client, through the program in this folder, against real nodes.
package hotrod

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) {
	if out, err := exec.Command("mvn", "--batch-mode", "--quiet", "compile").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "cannot build the Java program: %v\n%s", err, out)
		os.Exit(1)
	}
	harness.Main(m)
}

// java is one JVM, which runs scenarios in turn.
type java struct {
	in  io.Writer
	out *bufio.Scanner
	// servers are host:port. A client is given the first, and curl uses the last.
	servers []string
	// answers are for what a scenario may ask besides a run of curl.
	answers map[string]func() string
}

func startJava(t *testing.T, nodes ...*harness.Node) *java {
	cmd := exec.CommandContext(t.Context(), "java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", "target/classes:target/dependency/*", "gridform.hotrod.Main")
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	check(t, err)
	out, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's end kills it
	j := &java{in: in, out: bufio.NewScanner(out), answers: map[string]func() string{}}
	j.out.Buffer(nil, 1<<20)
	for _, n := range nodes {
		j.servers = append(j.servers, n.REST.String())
	}
	return j
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (j *java) run(t *testing.T, scenario, version string) {
	t.Helper()
	for reply := scenario + " " + version + " " + strings.Join(j.servers, ";"); ; {
		_, err := fmt.Fprintln(j.in, reply)
		if check(t, err); !j.out.Scan() {
			t.Fatalf("the JVM has ended: %v", j.out.Err())
		}
		switch verb, rest, _ := strings.Cut(j.out.Text(), " "); {
		case verb == "ok":
			return
		case verb != "ask":
			t.Fatal(strings.ReplaceAll(j.out.Text(), `\n`, "\n"))
		case strings.HasPrefix(rest, "curl "):
			reply = j.curl(t, strings.SplitN(rest, " ", 4)[1:])
		default:
			reply = j.answers[rest]()
		}
	}
}

// curl sends a method, a path and perhaps a body, in JSON both ways.
func (j *java) curl(t *testing.T, request []string) string {
	cmd := exec.CommandContext(t.Context(), "curl", "-sS", "--fail-with-body", "--noproxy", "*", "-X", request[0],
		"-H", "Accept: application/json", "-H", "Content-Type: application/json", "http://"+j.servers[len(j.servers)-1]+"/rest/v2/"+request[1])
	if len(request) > 2 {
		cmd.Args = append(cmd.Args, "--data-binary", request[2])
	}
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Errorf("curl %s: %v: %s", request, err, out)
	}
	return strings.ReplaceAll(string(out), "\n", "")
}
