//go:build conformance && unix

// Package npm runs Infinispan's JavaScript client against real nodes. It needs npm ci in this directory.
package npm

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const caches = `<cache-container default-cache="text">
	<distributed-cache-configuration name="base" statistics="true" segments="32"><expiration interval="50"/></distributed-cache-configuration>
	<distributed-cache name="text" configuration="base"><encoding media-type="text/plain"/></distributed-cache>
	<distributed-cache name="json" configuration="base"><encoding media-type="application/json"/></distributed-cache>
	<distributed-cache name="proto" configuration="base"><encoding media-type="application/x-protostream"/></distributed-cache>
	<replicated-cache name="replicated" statistics="true"><expiration interval="50"/></replicated-cache>
	<local-cache name="local" statistics="true"><expiration interval="50"/></local-cache>
</cache-container>`

func script(c *harness.Cluster, args ...string) *exec.Cmd {
	var servers []string
	for _, n := range c.Nodes {
		servers = append(servers, n.REST.String())
	}
	ctx, cancel := context.WithTimeout(c.Context(), 2*time.Minute)
	c.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "node", args...)
	cmd.Env = append(os.Environ(), "SERVERS="+strings.Join(servers, ","))
	return cmd
}

func TestClient(t *testing.T) {
	for _, nodes := range []int{1, 3} {
		t.Run(fmt.Sprint(nodes, " nodes"), func(t *testing.T) {
			t.Parallel()
			c := harness.New(t)
			c.Start(nodes, caches)
			for _, file := range []string{"operations.js", "counters.js", "cluster.js"} {
				out, err := script(c, "--test-reporter=spec", file).CombinedOutput()
				passed := regexp.MustCompile(`(?m) pass ([1-9]\d*)$`).FindSubmatch(out)
				if err != nil || passed == nil {
					t.Errorf("%s: %v\n%s", file, err, regexp.MustCompile(`(?m)^ *✔.*\n`).ReplaceAll(out, nil))
				} else {
					t.Logf("%s: %s tests pass", file, passed[1])
				}
			}
		})
	}
}

func TestLogins(t *testing.T) {
	for _, encrypted := range []bool{false, true} {
		t.Run(fmt.Sprint("TLS ", encrypted), func(t *testing.T) {
			t.Parallel()
			c := harness.New(t)
			keys := c.StartSecured(encrypted).Keys
			cmd := script(c, "--test-reporter=spec", "--test-force-exit", "login.js") // a refused client leaves its socket open
			cmd.Env = append(cmd.Env, "KEYS="+keys, "PASSWORD="+harness.Password)
			if out, err := cmd.CombinedOutput(); err != nil || !regexp.MustCompile(`(?m) pass [67]$`).Match(out) {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

func TestClientOutlivesItsFirstNode(t *testing.T) {
	t.Parallel()
	c := harness.New(t)
	nodes := c.Start(3, caches)
	cmd, complaints := script(c, "failover.js"), new(bytes.Buffer)
	cmd.Stderr = complaints
	in, err := cmd.StdinPipe()
	c.Check(err)
	out, err := cmd.StdoutPipe()
	c.Check(err)
	c.Check(cmd.Start())
	lines := bufio.NewScanner(out)
	if lines.Scan() {
		harness.Kill(nodes[0])
		c.Settle(nodes[1:]...)
		_, err = io.WriteString(in, "killed\n")
		c.Check(err)
	}
	c.Check(in.Close())
	lines.Scan()
	if err := cmd.Wait(); err != nil || lines.Text() != "survived" {
		t.Errorf("it said %q, and ended with %v\n%s", lines.Text(), err, complaints)
	}
}
