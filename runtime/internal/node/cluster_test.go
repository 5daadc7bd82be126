package node_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
)

func limited(count int) string {
	return fmt.Sprintf(`<local-cache-configuration name="t"><memory max-count="%d"/></local-cache-configuration><local-cache name="c" configuration="t"/>`, count)
}

// fleet starts as three nodes whose files have the limit 1.
type fleet struct{ *clustertest.Cluster }

// save gives nodes a limit one after another. Whether it was applied shows in want.
func (f fleet) save(count int, nodes ...int) {
	for _, i := range nodes {
		_ = f.Nodes[i].Save(limited(count))
		f.Pass(time.Second)
	}
}

func (f fleet) restartWith(count int, nodes ...int) {
	var restarted []*clustertest.Node
	for _, i := range nodes {
		f.Nodes[i].Write(limited(count))
		restarted = append(restarted, f.Nodes[i])
	}
	f.Restart(restarted...)
}

// want checks the limit in force, the revision, and how each running node's files stand.
func (f fleet) want(count int64, revision uint64, states string) {
	f.Helper()
	f.Settle(f.Running()...)
	f.Pass(2 * time.Second) // in which nothing more may come of it
	var got []string
	for _, n := range f.Running() {
		view := n.View()
		if limit := view.Config.Definition("c").Get("memory.max-count").Int(); limit != count || view.State.Revision().Number != revision {
			f.Errorf("%s has the limit %d at revision %d, want %d at %d", n.Label, limit, view.State.Revision().Number, count, revision)
		}
		got = append(got, string(n.LastReload().State))
	}
	if strings.Join(got, " ") != states {
		f.Errorf("the files are %v, want %s", got, states)
	}
}

func TestFilesOfSeveralNodes(t *testing.T) {
	const inStep = "applied applied applied"
	for name, scenario := range map[string]func(fleet){
		"one edit reaches the nodes at different times": func(f fleet) {
			f.save(2, 1)
			f.want(2, 2, "behind applied behind")
			f.save(2, 0, 2)
			f.want(2, 2, inStep)
		},
		"a slow node passes through what the cluster has had": func(f fleet) {
			f.save(2, 0)
			f.save(3, 0)
			f.save(2, 1)
			f.want(3, 3, "applied behind behind")
		},
		"a node skips an edit": func(f fleet) {
			f.save(2, 0)
			f.save(3, 1)
			f.want(2, 2, "applied drift behind")
			f.save(3, 0)
			f.want(3, 3, "applied applied behind")
		},
		"an edit is undone": func(f fleet) {
			f.save(2, 0, 1, 2)
			f.save(1, 2)
			f.want(1, 3, "behind behind applied")
		},
		"an edit is made while the node is down": func(f fleet) {
			f.restartWith(2, 0)
			f.want(2, 2, "applied behind behind")
		},
		"a node restarts with stale files": func(f fleet) {
			f.save(2, 0, 1, 2)
			f.restartWith(1, 2)
			f.want(2, 2, "applied applied behind")
			f.Restart(f.Nodes...)
			f.want(2, 2, "applied applied behind")
		},
		"stale files are edited": func(f fleet) {
			f.save(2, 0, 1, 2)
			f.restartWith(1, 2)
			f.save(3, 2)
			f.want(2, 2, "applied applied drift")
		},
		"stale files are edited while the node is down": func(f fleet) {
			f.save(2, 0, 1, 2)
			f.restartWith(1, 2)
			f.restartWith(3, 2)
			f.want(2, 2, "applied applied drift")
		},
		"a node with stale files is the last to stop": func(f fleet) {
			f.save(2, 0, 1, 2)
			f.restartWith(1, 2)
			clustertest.Stop(f.Nodes[0])
			clustertest.Stop(f.Nodes[1])
			f.want(2, 2, "behind")
		},
		"most nodes never had the edit": func(f fleet) {
			f.save(2, 0)
			f.restartWith(1, 0, 1, 2)
			f.want(2, 2, "behind behind behind")
		},
		"most nodes are reverted while they are down": func(f fleet) {
			f.save(2, 0, 1, 2)
			f.restartWith(1, 0)
			f.restartWith(1, 1)
			f.want(1, 3, "applied applied behind")
		},
		"fresh nodes with other files replace the old": func(f fleet) {
			f.Start(1, limited(2))
			clustertest.Stop(f.Nodes[0])
			f.Start(1, limited(2))
			f.want(1, 1, "applied applied drift drift")
			clustertest.Stop(f.Nodes[1])
			f.want(2, 2, "behind applied applied")
		},
		"an edit waits for a quorum": func(f fleet) {
			f.Isolate(f.Nodes[0])
			f.save(2, 0)
			if state := f.Nodes[0].LastReload().State; state != node.Pending {
				f.Errorf("with no quorum the files are %s", state)
			}
			f.Heal()
			f.Pass(5 * time.Second)
			f.want(2, 2, "applied behind behind")
		},
		"the other side of a split edits first": func(f fleet) {
			f.Isolate(f.Nodes[0])
			f.Pass(5 * time.Second)
			f.save(2, 0)
			f.save(3, 1)
			f.Heal()
			f.want(3, 2, "drift applied behind")
		},
		"a change that loses entries is held until the whole cluster starts": func(f fleet) {
			for _, n := range f.Nodes {
				_ = n.Save(`<replicated-cache name="c" segments="1"><memory max-count="2"/></replicated-cache>`)
			}
			f.Restart(f.Nodes[0])
			f.want(1, 1, "held held held")
			f.Restart(f.Nodes...)
			f.want(2, 2, inStep)
		},
		"the files catch up with an apply": func(f fleet) {
			_, err := f.Nodes[0].Apply(f.Context(), node.Command{}, []byte("<cache-container>"+limited(2)+"</cache-container>"))
			f.Check(err)
			f.Restart(f.Nodes...)
			f.want(2, 2, "behind behind behind")
			f.save(2, 0, 1, 2)
			f.want(2, 2, inStep)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			clustertest.Run(t, func(c *clustertest.Cluster) {
				c.Start(3, limited(1))
				scenario(fleet{c})
			})
		})
	}
}

func TestEachNodeResolvesItsOwnPropertiesButForThePinned(t *testing.T) {
	clustertest.Run(t, func(c *clustertest.Cluster) {
		nodes := c.Add(3, `<distributed-cache name="c" segments="4" owners="${owners:1}"><memory max-count="${count}"/></distributed-cache><local-cache name="other"/>`)
		nodes[0].Properties, nodes[1].Properties = map[string]string{"count": "1"}, map[string]string{"count": "2", "owners": "3"}
		nodes[2].Write(`<local-cache name="other"/>`)
		for _, n := range nodes {
			c.Restart(n)
		}
		for i, n := range nodes[:2] {
			if def := n.View().Config.Definition("c"); def.Get("memory.max-count").Int() != int64(i+1) || def.Get("owners").Int() != 1 {
				c.Errorf("%s has the limit %s and %s owners", n.Label, def.Get("memory.max-count").Text, def.Get("owners").Text)
			}
		}
		if failed := nodes[2].Report().Failed; len(failed) != 1 || !strings.Contains(failed["c"], "count") {
			c.Errorf("on the node with no value, the failed caches are %v", failed)
		}
	})
}
