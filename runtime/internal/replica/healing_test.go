package replica_test

import (
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/replica"
)

// removeAll makes a change that is wrongly taken for a conflict show.
const removeAll = `<partition-handling merge-policy="REMOVE_ALL"/>`

func TestAsyncWritesFromBeforeASplitIsNoticedAreMerged(t *testing.T) {
	each(t, []string{"noticed", "never noticed", "restarted"}, func(r rig, variant string) {
		c, children := withStores(r), removeAll
		if variant == "restarted" {
			children += ownStore + fewInMemory
		}
		nodes := c.start(3, distributed(`mode="ASYNC"`, children))
		entries, alone := c.fill(90), c.Except(c.Leader())[0]
		c.Pass(time.Second)
		if variant == "never noticed" { // it hears of nobody's loss, since the others take it for lost first
			for _, n := range c.Except(alone) {
				c.Network.Cut(alone.IP, n.IP)
			}
		} else {
			c.Isolate(alone)
		}
		for i := range 120 {
			if key := fmt.Sprint("k", i); c.owners(alone, key)[0] == alone {
				entries[key] = []string{"", "w"}[i%2]
				c.put(alone, key, entries[key])
			}
		}
		if variant == "never noticed" {
			c.Eventually("the others to go on", func() bool { return len(c.Except(alone)[0].Roster().Live()) < len(nodes) })
			c.Pass(100 * time.Millisecond)
		} else {
			c.split(alone)
		}
		if variant == "restarted" {
			clustertest.Crash(alone)
			c.Heal()
			c.Restart(alone)
		}
		c.heal()
		maps.DeleteFunc(entries, func(_, value string) bool { return value == "" })
		c.wantEntries(entries, 2)
	})
}

func TestChangesOutlastASegmentThatBeginsAgainMeanwhile(t *testing.T) {
	each(t, []string{"1", "2"}, func(c rig, owners string) {
		nodes := c.start(5, distributed(`owners="`+owners+`"`, removeAll))
		entries, alone := c.fill(100), nodes[0]
		c.split(alone)
		for key := range entries {
			entries[key] = "w"
			c.put(alone, key, "w")
		}
		// It learns of the tables in which it lost its segments, and cannot reach their new owners before those are lost too.
		c.Heal()
		for _, n := range nodes[1:3] {
			c.Network.Cut(alone.IP, n.IP)
		}
		c.Eventually("a quorum", func() bool { return alone.Roster().HasQuorum() })
		clustertest.Crash(nodes[1:3]...)
		c.heal()
		values := c.agreed(len(c.owners(alone, "key")))
		if len(values) != len(entries) {
			c.Errorf("%d of %d keys are left", len(values), len(entries))
		}
	})
}

func TestAnUnchangedEntryIsNoConflictWithAJoiner(t *testing.T) {
	run(t, func(c rig) {
		content := distributed(`owners="1"`, removeAll)
		nodes := c.start(3, content)
		entries := c.fill(200)
		c.split(nodes[0])
		joiner := c.Add(1, content)[0]
		c.Isolate(nodes[0])
		c.Launch(joiner)
		c.Check(joiner.Joined())
		c.Pass(5 * time.Second)
		for key := range entries {
			entries[key] = "w"
			c.put(nodes[1], key, "w")
		}
		c.heal()
		c.wantEntries(entries, 1)
	})
}

func TestAKeyThatTwoOwnersOfferGoesToThePolicyOnce(t *testing.T) {
	for policy, want := range map[string]string{"REMOVE_ALL": "", "com.example.Join": "p+o"} {
		t.Run(policy, func(t *testing.T) {
			run(t, func(c rig) {
				nodes := c.Add(5, distributed("", `<partition-handling merge-policy="`+policy+`"/>`))
				for _, n := range nodes {
					n.Configure = func(o *node.Options) {
						o.Extensions.MergePolicies = map[string]extension.MergePolicy{"com.example.Join": func(_, preferred, other []byte) []byte {
							return fmt.Appendf(nil, "%s+%s", preferred, other)
						}}
					}
				}
				c.Restart(nodes...)
				c.Balance()
				owners := c.owners(nodes[0], "key")
				c.split(owners...)
				c.put(owners[0], "key", "o")
				c.put(c.Except(owners...)[0], "key", "p")
				c.heal()
				c.want("key", want, nodes...)
			})
		})
	}
}

// offerLate has a stand-in change a key, and heals the split but for one link, which holds the merge up.
func (c rig) offerLate(cut func(standIn, primary, backup *member)) (standIn, primary, backup *member) {
	c.put(c.Running()[0], "key", "before")
	standIn = c.Except(append(c.owners(c.Running()[0], "key"), c.Leader())...)[0]
	c.split(standIn)
	c.put(standIn, "key", "alone")
	owners := c.owners(c.Except(standIn)[0], "key")
	c.Heal()
	cut(standIn, owners[0], owners[1])
	c.Pass(8 * time.Second)
	return standIn, owners[0], owners[1]
}

func TestAnOfferOutlastsASecondSplit(t *testing.T) {
	run(t, func(c rig) {
		c.start(5, distributed("", removeAll))
		standIn, primary, _ := c.offerLate(func(_, primary, backup *member) { c.Network.Cut(primary.IP, backup.IP) })
		c.Isolate(standIn, primary)
		c.Pass(15 * time.Second)
		c.heal()
		c.want("key", "alone", c.Running()...)
	})
}

func TestAMergeInvalidatesTheL1(t *testing.T) {
	run(t, func(c rig) {
		c.start(5, distributed(`l1-lifespan="10m"`, ""))
		c.Check(c.Running()[0].Switch(c.Context(), replica.Switch{Rebalancing: new(false)})) // a new table would empty it
		standIn, primary, backup := c.offerLate(func(standIn, primary, _ *member) { c.Network.Cut(standIn.IP, primary.IP) })
		for _, n := range c.Except(standIn, primary, backup) {
			_, err := tryGet(n, "key")
			c.Check(err)
		}
		c.heal()
		c.want("key", "alone", c.Running()...)
	})
}

func TestAnAttemptThatASplitHeldUpUndoesNothingInASharedStore(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(2, distributed("", sharedStore))
		key := c.keyOn("k", nodes...)
		c.put(nodes[1], key, "before")
		c.Isolate(nodes[0])
		c.put(nodes[1], key, "alone") // its first attempt arrives at healing, unless the primary has noticed the split too
		c.heal()
		c.want(key, "alone", nodes...)
	})
}
