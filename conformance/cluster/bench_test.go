//go:build conformance && unix

package cluster

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// among gives "c" and its template company, up to a number of caches.
func among(caches, limit int) string {
	var text strings.Builder
	text.WriteString(limited(limit) + `<distributed-cache-configuration name="other"><expiration lifespan="1h"/></distributed-cache-configuration>`)
	for i := range caches - 1 {
		fmt.Fprintf(&text, `<distributed-cache name="other-%d" configuration="other"/>`, i)
	}
	return text.String()
}

// bySize runs a benchmark on three nodes with few caches, and with many. It is given a follower.
func bySize(b *testing.B, run func(b *testing.B, c *harness.Cluster, follower *harness.Node, caches int)) {
	for _, caches := range []int{20, 2000} {
		b.Run(fmt.Sprint(caches, "-caches"), func(b *testing.B) {
			c := harness.New(b)
			leader := c.Settle(c.Start(3, among(caches, 1))...)
			for _, n := range c.Nodes {
				c.Eventually("the segments to be placed", func() bool { return n.Must("GET container/health/status") == "HEALTHY" })
			}
			run(b, c, c.Except(leader)[0], caches)
		})
	}
}

// timeEach reports the spread of a step, which is given a limit that the cache has not had.
func timeEach(b *testing.B, step func(limit int)) {
	var times []time.Duration
	for b.Loop() {
		began := time.Now()
		step(len(times) + 2)
		times = append(times, time.Since(began))
	}
	slices.Sort(times)
	b.ReportMetric(times[len(times)/2].Seconds()*1000, "p50-ms")
	b.ReportMetric(times[len(times)*99/100].Seconds()*1000, "p99-ms")
}

// BenchmarkSave times from saving a template on a follower until its heir has the new limit on all three nodes.
func BenchmarkSave(b *testing.B) {
	bySize(b, func(b *testing.B, c *harness.Cluster, follower *harness.Node, caches int) {
		timeEach(b, func(limit int) {
			follower.Write(among(caches, limit))
			awaitLimit(c, limit, c.Nodes...)
		})
	})
}

// BenchmarkChange times a change of one cache over REST, which returns once all three nodes run it.
func BenchmarkChange(b *testing.B) {
	bySize(b, func(b *testing.B, _ *harness.Cluster, follower *harness.Node, _ int) {
		timeEach(b, func(limit int) {
			follower.Must(fmt.Sprint("POST caches/c?action=set-mutable-attribute&attribute-name=memory.max-count&attribute-value=", limit))
		})
	})
}

// BenchmarkIdle reports the share of a core that the busiest node takes. An iteration is a second.
func BenchmarkIdle(b *testing.B) {
	bySize(b, func(b *testing.B, c *harness.Cluster, _ *harness.Node, _ int) {
		var used []time.Duration
		for _, n := range c.Nodes {
			used = append(used, -cpuTime(b, n))
		}
		for b.Loop() {
			time.Sleep(time.Second)
		}
		for i, n := range c.Nodes {
			used[i] += cpuTime(b, n)
		}
		b.ReportMetric(100*slices.Max(used).Seconds()/b.Elapsed().Seconds(), "%core")
	})
}

func cpuTime(b *testing.B, n *harness.Node) (used time.Duration) {
	const tick, userField = 10 * time.Millisecond, 13
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", n.Pid()))
	if err != nil {
		b.Skip("it needs Linux: ", err)
	}
	for _, field := range strings.Fields(string(stat))[userField : userField+2] {
		ticks, _ := strconv.Atoi(field)
		used += time.Duration(ticks) * tick
	}
	return used
}
