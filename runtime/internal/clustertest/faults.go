package clustertest

import (
	"math/rand/v2"
	"slices"
	"testing/synctest"
	"time"
)

// Balance waits until the running nodes have settled, and every cache, the internal ones too, has its copies in place.
func (c *Cluster) Balance() {
	c.Helper()
	c.Settle(c.Running()...)
	c.Eventually("the caches to be healthy", func() bool {
		synctest.Wait()
		return !slices.ContainsFunc(c.Running(), func(n *Node) bool { r := n.Report(); return len(r.Caches)+len(r.Failed) > 0 })
	})
}

// Jitter makes messages take a few milliseconds, and now and then far longer.
func (c *Cluster) Jitter(random *rand.Rand) {
	c.Network.SetDelay(func() time.Duration {
		if random.IntN(100) == 0 {
			return time.Duration(random.Int64N(int64(100 * time.Millisecond)))
		}
		return time.Duration(random.ExpFloat64() * float64(2*time.Millisecond))
	})
}

// Faults returns ways to upset a cluster, each of which loses at most one node and lasts up to a time. join adds a node.
func (c *Cluster) Faults(random *rand.Rand, longest time.Duration, join func() *Node) []func() string {
	fault := func(name string, do func(victim, other *Node)) func() string {
		return func() string {
			nodes := c.Running()
			random.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
			began := time.Now().Format("04:05.000")
			do(nodes[0], nodes[1])
			c.Heal()
			c.Balance()
			return began + ": " + name + " of " + nodes[0].Label
		}
	}
	linger := func() { c.Pass(time.Duration(random.Int64N(int64(longest)))) }
	all := []func() string{
		fault("crash", func(n, _ *Node) { Crash(n); linger(); c.Launch(n) }),
		fault("fast restart", func(n, _ *Node) { Crash(n); c.Launch(n) }),
		fault("rolling restart", func(n, _ *Node) { Stop(n); c.Launch(n) }),
		fault("isolation", func(n, _ *Node) { c.Isolate(n); linger() }),
		fault("split", func(n, other *Node) { c.Isolate(n, other); linger() }),
		fault("one-way cut", func(n, other *Node) { c.Network.Cut(n.IP, other.IP); linger() }),
		fault("join, beside the crash", func(n, _ *Node) { c.Launch(join()); c.Pass(100 * time.Millisecond); Crash(n); linger(); c.Launch(n) }),
	}
	random.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}
