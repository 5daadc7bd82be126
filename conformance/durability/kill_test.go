//go:build conformance && linux

package durability

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

var rounds = flag.Int("rounds", 3, "how often TestKilledUnderLoad kills each node")

func TestKilledUnderLoad(t *testing.T) {
	for name, content := range map[string]string{
		"local":       stored("local", `<memory max-count="500"/>`, ""),
		"distributed": stored("distributed", "", syncWrites),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, l := harness.New(t), newLedger()
			n := c.Start(1, content)[0]
			for range *rounds {
				balance(c)
				wait := l.load(n)
				l.awaitWrites(c, 100+rand.N[int64](900))
				harness.Kill(n)
				wait()
				c.Restart(n)
				balance(c)
				l.check(c, n)
			}
			t.Logf("%d rounds, %d acknowledged writes", *rounds, l.acknowledged.Load())
		})
	}
}

// change rewrites or removes some of a few hundred keys.
func (l *ledger) change(c *harness.Cluster, n *harness.Node) {
	c.Helper()
	for i := range 300 {
		if roll := rand.N(3); roll > 0 {
			key := fmt.Sprint("k", i)
			told := ""
			c.Eventually("a write to "+key, func() bool {
				err := l.write(n, key, roll == 1)
				if err != nil && err.Error() != told {
					told = err.Error()
					c.Log(told)
				}
				return err == nil
			})
		}
	}
}

func TestThreeNodesComeBack(t *testing.T) {
	// Each node that is left writes on, so what the earlier ones have is out of date.
	oneByOne := func(end func(...*harness.Node)) func(*harness.Cluster, *ledger) {
		return func(c *harness.Cluster, l *ledger) {
			for i, n := range c.Nodes {
				if end(n); i == 0 {
					balance(c)
				}
				if i < 2 {
					l.change(c, c.Nodes[2])
				}
			}
		}
	}
	for name, end := range map[string]func(*harness.Cluster, *ledger){
		"killed at once": func(c *harness.Cluster, l *ledger) {
			wait := l.load(c.Nodes...)
			l.awaitWrites(c, 500)
			harness.Kill(c.Nodes...)
			wait()
		},
		"stopped at once":    func(c *harness.Cluster, _ *ledger) { harness.Stop(c.Nodes...) },
		"killed one by one":  oneByOne(harness.Kill),
		"stopped one by one": oneByOne(harness.Stop),
	} {
		for _, order := range [][]int{{0, 1, 2}, {2, 0, 1}} {
			t.Run(fmt.Sprint(name, order), func(t *testing.T) {
				t.Parallel()
				c, l := harness.New(t), newLedger()
				c.Start(3, stored("distributed", "", ""))
				balance(c)
				l.change(c, c.Nodes[0])
				end(c, l)
				for _, i := range order {
					n := c.Nodes[i]
					harness.Launch(n)
					c.Eventually(n.Name+" to listen", func() bool { _, err := n.Do("GET /health/live"); return err == nil })
				}
				balance(c)
				for _, n := range c.Nodes {
					l.check(c, n)
				}
			})
		}
	}
}

func TestWhatWasRemovedWhileANodeWasDownStaysRemoved(t *testing.T) {
	t.Parallel()
	c, l := harness.New(t), newLedger()
	nodes := c.Start(3, stored("replicated", "", ""))
	balance(c)
	l.change(c, nodes[0])
	harness.Kill(nodes[0])
	balance(c)
	l.change(c, nodes[1])
	c.Restart(nodes[0])
	balance(c)
	l.check(c, nodes[0])

	// Its store must be right too, and not just its memory.
	harness.Stop(nodes[1])
	harness.Stop(nodes[2])
	c.Restart(nodes[0])
	balance(c)
	l.check(c, nodes[0])
}
