//go:build conformance && linux

package soak

import (
	"context"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

var length = flag.Duration("time", time.Minute, "how long the soak lasts")

func TestMain(m *testing.M) { harness.Main(m) }

// files differ for each cycle, in a template that every cache inherits from.
func files(cycle int) string {
	return fmt.Sprintf(`
		<distributed-cache-configuration name="base" owners="2" statistics="true" remote-timeout="%dms">
			<encoding media-type="text/plain"/><expiration interval="1s"/>
		</distributed-cache-configuration>
		<distributed-cache name="steady" configuration="base"/>
		<distributed-cache name="expiring" configuration="base"><expiration lifespan="%dms"/></distributed-cache>
		<distributed-cache name="idling" configuration="base"><expiration max-idle="2s"/></distributed-cache>
		<distributed-cache name="memcachedCache" configuration="base"><memory max-count="100"/></distributed-cache>
		<distributed-cache name="transactional" configuration="base"><transaction mode="NON_XA" locking="PESSIMISTIC"/></distributed-cache>
		<counters><strong-counter name="requests"/></counters>`, 10_000+cycle, 2000+cycle)
}

// TestSoak watches the one node of three that is never restarted.
func TestSoak(t *testing.T) {
	c := harness.New(t)
	nodes := c.Start(3, files(0))
	watched := nodes[0]
	gauges := []gauge{{name: "resident MB", slack: 4, share: 0.1}, {name: "goroutines", slack: 8}, {name: "open files", slack: 4}}

	ctx, cancel := context.WithCancel(t.Context())
	wait := startTraffic(ctx, c, watched)
	defer wait()
	defer cancel()

	period := min(*length/9, 20*time.Second)
	began := time.Now()
	for cycle := 1; time.Since(began) < *length; cycle++ {
		next := time.After(period)
		reload(c, watched, cycle)
		restarted := nodes[1+cycle%2]
		if cycle/2%2 == 0 {
			harness.Stop(restarted) // otherwise it is killed
		}
		c.Restart(restarted)
		c.Eventually("every copy to be back", func() bool { return watched.Must("GET container/health/status") == "HEALTHY" })
		<-next

		line := fmt.Sprintf("cycle %d at %v", cycle, time.Since(began).Round(time.Second))
		for i, value := range sample(c, watched) {
			gauges[i].samples = append(gauges[i].samples, value)
			line += fmt.Sprintf(", %s %.0f", gauges[i].name, value)
		}
		t.Log(line)
	}
	for _, g := range gauges {
		if err := g.growth(); err != nil {
			t.Error(err)
		}
	}
}

// reload edits every node's files, and has a cache come and go through the API.
func reload(c *harness.Cluster, watched *harness.Node, cycle int) {
	for _, n := range c.Nodes {
		n.Write(files(cycle))
	}
	c.Eventually("the edit to apply", func() bool {
		return strings.Contains(watched.Must("GET caches/expiring?action=config"), fmt.Sprint(2000+cycle))
	})
	path := fmt.Sprint("caches/passing-", cycle)
	watched.Must("POST " + path + "?template=base")
	watched.Must("PUT " + path + "/key value")
	watched.Must("DELETE " + path)
	c.Settle(c.Nodes...)
}

// sample returns the figures in the order of the gauges.
func sample(c *harness.Cluster, n *harness.Node) []float64 {
	pages, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", n.Pid()))
	c.Check(err)
	var mapped, resident int
	_, err = fmt.Sscan(string(pages), &mapped, &resident)
	c.Check(err)
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", n.Pid()))
	c.Check(err)
	status, err := n.Status()
	c.Check(err)
	for _, m := range status.Members {
		if m.Name == n.Name && m.Goroutines > 0 {
			return []float64{float64(resident*os.Getpagesize()) / 1e6, float64(m.Goroutines), float64(len(open))}
		}
	}
	c.Fatalf("the status has no goroutines for %s: %+v", n.Name, status)
	return nil
}
