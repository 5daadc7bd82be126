//go:build conformance && unix

// Package console checks the console's built files, and drives it in headless Chromium against real nodes.
// It needs npm ci in this directory and in runtime/internal/console/web.
package console

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

const web = "../../runtime/internal/console/web"

var screenshots = flag.String("screenshots", "", "save a picture of each page in this `directory`, after half a minute of traffic")

func TestMain(m *testing.M) { harness.Main(m) }

func TestTheAssetsAreCurrentAndTypeCorrect(t *testing.T) {
	if out, err := exec.CommandContext(t.Context(), "npm", "run", "--prefix", web, "--silent", "check").CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	for _, dir := range []string{".", web} {
		if lock, err := os.ReadFile(dir + "/package-lock.json"); err != nil || strings.Contains(string(lock), `"resolved"`) {
			t.Errorf("the lockfile in %s is missing, or names a registry: %v", dir, err)
		}
	}
}

// server is what the browser's tests know of a node.
type server struct {
	URL   string `json:"url"`
	Dir   string `json:"dir"`
	Pid   int    `json:"pid"`
	Token string `json:"token,omitempty"`
}

func describe(n *harness.Node) server { return server{URL: n.URL(), Dir: n.Dir, Pid: n.Pid()} }

// stall returns a node in the middle of a rebalance: the node that has joined it has no memory for its copies.
func stall(c *harness.Cluster) *harness.Node {
	const cache = `<distributed-cache name="c" segments="16"><state-transfer await-initial-transfer="false"/></distributed-cache>`
	sender := c.Start(1, cache)[0]
	for i := range 100 {
		sender.Must(fmt.Sprintf("PUT caches/c/%d v", i))
	}
	joiner := c.Add(1, cache)[0]
	joiner.Env = []string{"GOMEMLIMIT=4MiB"}
	harness.Launch(joiner)
	return sender
}

func TestInChromium(t *testing.T) {
	c := harness.New(t)
	chromium, err := exec.LookPath("chromium")
	c.Check(err)
	files, err := os.ReadFile("testdata/grid.xml")
	c.Check(err)
	nodes := c.Add(3, string(files), "-g", "shop")
	c.AddUsers(nodes...)
	harness.Launch(nodes...)
	open := harness.New(t).Start(1, `<infinispan><cache-container/><server><endpoints socket-binding="default"><rest-connector context-path="api"/></endpoints></server></infinispan>`)[0]
	secured := harness.New(t).StartSecured(true)
	encrypted := describe(secured.Node)
	encrypted.Token = secured.Token
	stalled := stall(harness.New(t))
	c.Settle(nodes...)

	rig, err := json.Marshal(map[string]any{
		"chromium": chromium, "screenshots": *screenshots, "password": harness.Password,
		"nodes": []server{describe(nodes[0]), describe(nodes[1]), describe(nodes[2])}, "open": describe(open), "encrypted": encrypted,
		"stalled": describe(stalled),
	})
	c.Check(err)
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", "--test-reporter=spec", "console.js")
	cmd.Env, cmd.WaitDelay = append(os.Environ(), "RIG="+string(rig)), time.Second
	out, err := cmd.CombinedOutput()
	if t.Logf("%s", out); err != nil || !regexp.MustCompile(`(?m) pass [1-9]`).Match(out) {
		t.Errorf("the browser's tests failed: %v", err)
	}
}
