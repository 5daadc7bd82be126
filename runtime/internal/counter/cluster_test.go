package counter_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/replica"
)

type member = clustertest.Node

type rig struct{ *clustertest.Cluster }

func run(t *testing.T, scenario func(rig)) {
	t.Parallel()
	clustertest.Run(t, func(c *clustertest.Cluster) { scenario(rig{c}) })
}

func declare(attributes, counters string) string {
	return "<counters " + attributes + ">" + counters + "</counters>"
}

const justN = `<strong-counter name="n"/>`

func (c rig) start(count int, content string) []*member {
	c.Helper()
	nodes := clustertest.WithDisks(c.Add(count, content)...)
	c.Restart(nodes...)
	c.Balance()
	return nodes
}

func do(ctx context.Context, n *node.Node, name string, op counter.Op) (int64, error) {
	found, err := n.View().Counter(name)
	if err != nil {
		return 0, err
	}
	r, err := found.Do(ctx, op)
	return r.Value, err
}

func (c rig) add(n *member, name string, delta int64) (int64, error) {
	return do(c.Context(), n.Node, name, counter.Op{Verb: counter.Add, Value: delta})
}

func (c rig) wantAdd(n *member, name string, delta, want int64) {
	c.Helper()
	if got, err := c.add(n, name, delta); got != want || err != nil {
		c.Fatalf("adding %d to %s on %s gives %d, %v; want %d", delta, name, n.Label, got, err, want)
	}
}

func (c rig) wantError(err, kind error, text string) {
	c.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		c.Errorf("the error is %v, want %q and %q", err, kind, text)
	}
}

// holders returns the nodes with a copy of the one volatile counter that has been written.
func (c rig) holders() []*member {
	return slices.DeleteFunc(c.Running(), func(n *member) bool { return n.View().CounterCache().Stats().Entries == 0 })
}

func api() node.Request { return node.Request{Source: raftmeta.FromGo} }

func TestNumOwners(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(4, declare(`num-owners="1"`, justN))
		c.wantAdd(nodes[0], "n", 5, 5)
		if got := len(c.holders()); got != 1 {
			c.Errorf("%d nodes have the counter, want 1", got)
		}
		c.Check(nodes[0].Save(declare(`num-owners="3"`, justN)))
		if c.Balance(); len(c.holders()) != 3 {
			c.Fatalf("%d nodes have the counter, want 3", len(c.holders()))
		}
		clustertest.Crash(c.holders()[0])
		c.wantAdd(c.Running()[0], "n", 1, 6)
	})
}

func TestReliability(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, declare(`num-owners="3"`, justN))
		c.wantAdd(nodes[0], "n", 1, 1)
		c.Isolate(nodes[2])
		c.Pass(10 * time.Second)
		_, err := c.add(nodes[2], "n", 100)
		c.wantError(err, cache.ErrUnavailable, `counter "n"`)
		_, err = c.add(nodes[2], "n", 0)
		c.wantError(err, cache.ErrUnavailable, `counter "n"`)
		c.wantAdd(nodes[0], "n", 1, 2)
		c.Heal()
		c.Balance()

		c.Check(nodes[0].Save(declare(`num-owners="3" reliability="AVAILABLE"`, justN)))
		c.Balance()
		c.Isolate(nodes[2])
		c.Pass(10 * time.Second)
		c.wantAdd(nodes[2], "n", 100, 102)
		c.wantAdd(nodes[0], "n", 1, 3)
		c.Heal()
		c.Balance()
		c.wantAdd(nodes[2], "n", 1, 4)
	})
}

func TestALostCounterWaitsForAnOperator(t *testing.T) {
	run(t, func(c rig) {
		c.wantAdd(c.start(3, declare(`num-owners="1"`, justN))[0], "n", 5, 5)
		clustertest.Crash(c.holders()...)
		c.Pass(10 * time.Second)
		n := c.Running()[0]
		_, err := c.add(n, "n", 1)
		c.wantError(err, cache.ErrUnavailable, "availability")
		holder, err := n.View().Managed("___gridform.counters")
		if c.Check(err); !n.Report().Caches[holder.Entry.Name].Degraded {
			c.Errorf("the report is %+v", n.Report())
		}
		c.Check(n.Switch(c.Context(), replica.Switch{Cache: holder.Entry.Name, Available: new(true)}))
		c.wantAdd(n, "n", 1, 1)
	})
}

func TestWhatOutlastsTheCluster(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, declare("", justN+`<weak-counter name="kept" storage="PERSISTENT"/>`))
		for name, persistent := range map[string]bool{"made": false, "made and kept": true} {
			c.Check(nodes[1].DefineCounter(c.Context(), api(), name, counter.Declaration(raftmeta.CounterSettings{Persistent: persistent})))
		}
		for _, name := range nodes[2].View().CounterNames() {
			c.wantAdd(nodes[2], name, 7, 7)
		}
		c.Restart(nodes...)
		if got := fmt.Sprintf("%q", nodes[0].View().CounterNames()); got != `["kept" "made and kept" "n"]` {
			c.Errorf("the counters are %s", got)
		}
		for name, want := range map[string]int64{"n": 1, "kept": 8, "made and kept": 8} {
			c.wantAdd(nodes[0], name, 1, want)
		}
	})
}

func TestAReloadLosesNoValue(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, "")
		a, b := nodes[0], nodes[1]
		if len(slices.Collect(b.View().Everything())) > 0 {
			c.Error("a cache runs with no counter")
		}
		c.Check(a.Save(declare("", justN)))
		c.wantAdd(b, "n", 9, 9)
		c.Check(a.Save(declare("", `<strong-counter name="n" initial-value="2" upper-bound="10"/>`)))
		_, err := c.add(b, "n", 5)
		c.wantError(err, counter.ErrUpperBound, `counter "n"`)
		c.Check(a.Save(declare("", `<weak-counter name="n"/>`)))
		c.wantAdd(b, "n", 1, 11)

		c.Check(a.Save(""))
		if c.wantAdd(b, "n", 1, 12); fmt.Sprint(node.OrphanedCounters(b.View().State.Primitives)) != "[counter n]" {
			c.Error("it is not an orphan")
		}
		c.Check(a.Save(declare("", `<strong-counter name="n" initial-value="3"/>`)))
		c.wantAdd(b, "n", 1, 13)

		stored := declare("", `<strong-counter name="n" storage="PERSISTENT"/>`)
		c.wantError(a.Save(stored), node.ErrDataLoss, "by changing its storage")
		c.wantAdd(b, "n", 1, 14)
		apply := func(content string) {
			_, err := a.Apply(c.Context(), node.Command{Request: api(), AllowDataLoss: true}, []byte("<cache-container>"+content+"</cache-container>"))
			c.Check(err)
		}
		apply(stored)
		c.wantAdd(b, "n", 1, 1)
		if apply(""); len(slices.Collect(b.View().Everything()))+len(b.View().CounterNames())+len(b.Roster().Tables) > 0 {
			c.Error("something is left of the counter")
		}
	})
}

func TestARemovedCounterLeavesNothing(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, declare("", justN))
		for range 2 {
			c.Check(nodes[0].DefineCounter(c.Context(), api(), "made", counter.Declaration(raftmeta.CounterSettings{})))
			c.wantAdd(nodes[1], "made", 4, 4)
			l := c.listen(nodes[2], "made")
			if c.Check(nodes[0].RemoveCounter(c.Context(), api(), "made")); len(c.holders()) > 0 {
				c.Error("the value stays")
			}
			c.wantError(l.AwaitEnd(c.Context()), counter.ErrNotFound, "removed")
		}
	})
}

func (c rig) listen(n *member, name string) *counter.Listener {
	found, err := n.View().Counter(name)
	c.Check(err)
	l, err := found.Listen(c.Context())
	c.Check(err)
	return l
}

func TestAHotCounterStarvesNoNodeAndTellsOfEachUpdate(t *testing.T) {
	run(t, func(c rig) {
		const callers, latency, lasts = 20, time.Millisecond, 300 * time.Millisecond
		nodes := c.start(3, declare("", justN))
		l := c.listen(nodes[0], "n")
		c.Network.SetDelay(func() time.Duration { return latency })
		var running sync.WaitGroup
		values, end := make([][]int64, len(nodes)*callers), time.Now().Add(lasts)
		for i := range values {
			running.Go(func() {
				for time.Now().Before(end) {
					value, err := c.add(nodes[i/callers], "n", 1)
					if values[i] = append(values[i], value); err != nil {
						c.Error(err)
						return
					}
				}
			})
		}
		running.Wait()
		for i, own := range values {
			if each := lasts / time.Duration(len(own)); each > 20*latency {
				c.Errorf("an update on %s took %v", nodes[i/callers].Label, each)
			}
		}
		all := slices.Sorted(slices.Values(slices.Concat(values...)))
		var heard []counter.Event
		for i, value := range all {
			if len(heard) == 0 {
				var err error
				heard, err = l.Next(c.Context())
				c.Check(err)
			}
			if e := heard[0]; value != int64(i+1) || e.Old.Value != value-1 || e.New.Value != value {
				c.Fatalf("update %d gave %d, and its event is %+v", i+1, value, e)
			}
			heard = heard[1:]
		}
	})
}
