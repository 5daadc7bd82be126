//go:build conformance && linux

package faults

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// load keeps rewriting and reading back keys of the cache c through a node, and
// fails the test if a request does. What it returns ends it, once it has done some more.
func load(c *harness.Cluster, n *harness.Node, values *sync.Map) (stop func()) {
	var done, last atomic.Int64
	var running sync.WaitGroup
	last.Store(1 << 62)
	running.Go(func() {
		for i := 0; done.Add(1) < last.Load() && !c.Failed(); i++ {
			key, value := fmt.Sprint(n.Name, "-", i%500), fmt.Sprint(time.Now().UnixNano())
			if want, written := values.Load(key); written {
				if got, err := n.Do("GET caches/c/" + key); got != want {
					c.Errorf("%s gives %q, %v for %s, want %s", n.Name, got, err, key, want)
				}
			}
			if _, err := n.Do("PUT caches/c/" + key + " " + value); err != nil {
				c.Errorf("a write to %s: %v", n.Name, err)
			}
			values.Store(key, value)
		}
	})
	stop = sync.OnceFunc(func() {
		last.Store(done.Load() + 600)
		running.Wait()
	})
	c.Cleanup(stop)
	return stop
}

func wantValues(c *harness.Cluster, values *sync.Map, owners int) {
	c.Helper()
	balance(c)
	want := map[string]string{}
	for key, value := range values.Range {
		want[key.(string)] = value.(string)
	}
	if got := agreed(c, "c", owners); !maps.Equal(got, want) {
		c.Errorf("the cache has %d entries, which are not the %d that were written", len(got), len(want))
	}
}

func TestTwoNodesSurviveKillingEither(t *testing.T) {
	c, values := newCluster(t), &sync.Map{}
	nodes := c.Start(2, `<distributed-cache name="c"/>`)
	for i, victim := range nodes {
		load(c, victim, values)()
		balance(c)
		stop := load(c, nodes[1-i], values)
		harness.Kill(victim)
		stop()
		stop = load(c, nodes[1-i], values)
		c.Restart(victim)
		stop()
		wantValues(c, values, 2)
	}
}

func TestRollingRestartFailsNoRequest(t *testing.T) {
	for _, owners := range []int{1, 2} {
		t.Run(fmt.Sprint("owners=", owners), func(t *testing.T) {
			c, values, stops := newCluster(t), &sync.Map{}, map[*harness.Node]func(){}
			for _, n := range c.Start(3, fmt.Sprintf(`<distributed-cache name="c" owners="%d"/>`, owners)) {
				stops[n] = load(c, n, values)
			}
			for _, n := range c.Nodes {
				stops[n]()
				harness.Stop(n)
				harness.Launch(n)
				// As Kubernetes does, it goes on as soon as the node says that it is ready.
				c.Eventually("the node to be ready", func() bool { _, err := n.Do("GET /health/ready"); return err == nil })
				stops[n] = load(c, n, values)
			}
			for _, stop := range stops {
				stop()
			}
			wantValues(c, values, owners)
		})
	}
}

// Infinispan's users have seen a restart after a graceful shutdown fail on a duplicated member.
func TestRestartAfterStoppingAllAtOnce(t *testing.T) {
	c := newCluster(t)
	nodes := c.Start(3, `<distributed-cache name="c"><partition-handling when-split="DENY_READ_WRITES"/></distributed-cache>`)
	for range 2 {
		values := &sync.Map{}
		load(c, nodes[0], values)()
		wantValues(c, values, 2)
		harness.Stop(nodes...)
		c.Restart(nodes...)
		if s, err := nodes[0].Status(); err != nil || len(s.Members) != len(nodes) || nodes[1].Must("GET caches/c?action=size") != "0" {
			t.Errorf("the cluster is %+v, %v", s, err)
		}
	}
}

// BenchmarkFailover times from the loss of a node until a write to each of many keys has been answered.
func BenchmarkFailover(b *testing.B) {
	for _, fault := range []string{"kill", "silence"} {
		b.Run(fault, func(b *testing.B) {
			c := harness.New(b)
			nodes := c.Start(3, `<distributed-cache name="c"><partition-handling when-split="DENY_READ_WRITES"/></distributed-cache>`)
			var times []time.Duration
			for b.Loop() {
				balance(c)
				victim := c.Settle(nodes...)
				if len(times)%2 == 1 {
					victim = c.Except(victim)[0]
				}
				writer := c.Except(victim)[0]
				for i := range 30 { // so that the primaries hold leases
					writer.Must(fmt.Sprint("PUT caches/c/", i, " v"))
					writer.Must(fmt.Sprint("GET caches/c/", i))
				}
				if fault == "kill" {
					harness.Kill(victim)
				} else {
					harness.Pause(victim)
				}
				began := time.Now()
				for i := range 30 {
					writer.Must(fmt.Sprint("PUT caches/c/", i, " w"))
				}
				times = append(times, time.Since(began))
				c.Restart(victim)
			}
			slices.Sort(times)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(times[len(times)/2].Seconds(), "median-s")
			b.ReportMetric(times[len(times)-1].Seconds(), "worst-s")
		})
	}
}
