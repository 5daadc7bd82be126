package replica_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/replica"
)

func TestTwoNodesSurviveTheLossOfEither(t *testing.T) {
	each(t, []string{"leader", "follower"}, func(c rig, victim string) {
		c.start(2, distributed("", ""))
		entries, lost := c.fill(100), c.Leader()
		if victim == "follower" {
			lost = c.Except(lost)[0]
		}
		for range 2 { // the second time, it is the other that is lost
			survivor := c.Except(lost)[0]
			clustertest.Crash(lost)
			stop := c.traffic(only(survivor), entries)
			c.Pass(10 * time.Second)
			c.Restart(lost)
			c.Balance()
			c.wantEntries(stop(), 2)
			lost = survivor
		}
	})
}

func TestWhatAMinorityMayDo(t *testing.T) {
	each(t, strategies(), func(c rig, strategy string) {
		nodes := c.start(5, distributed("", whenSplit(strategy)))
		// The minority has both owners of one key, one of another's, and none of a third's.
		both := c.owners(nodes[0], "key")
		a, majority := both[0], c.Except(both...)
		keys := map[int]string{2: "key"}
		for key := range c.fill(200) {
			inside := slices.DeleteFunc(c.owners(a, key), func(n *member) bool { return !slices.Contains(both, n) })
			keys[len(inside)] = key
		}
		for _, key := range keys {
			c.put(a, key, "before")
		}
		c.split(both...)

		for inside, key := range keys {
			value, readErr := tryGet(a, key)
			writeErr := tryPut(a, key, "minority")
			readable := inside == 2 || strategy == "ALLOW_READ_WRITES" || inside == 1 && strategy == "ALLOW_READS"
			if !readable {
				c.wantError(readErr, cache.ErrUnavailable, "needs n")
			} else if readErr != nil || value == "before" != (inside > 0) {
				c.Errorf("with %d owners, a read gives %q, %v", inside, value, readErr)
			}
			if inside < 2 && strategy != "ALLOW_READ_WRITES" {
				c.wantError(writeErr, cache.ErrUnavailable, "needs n")
			} else {
				c.Check(writeErr)
			}
		}
		guarded := strategy != "ALLOW_READ_WRITES"
		if _, err := tryGet(majority[0], keys[2]); guarded {
			c.wantError(err, cache.ErrUnavailable, "needs n")
		}
		if c.want(keys[1], "before", majority...); cacheOf(a).Status().Degraded != guarded || cacheOf(majority[0]).Status().Degraded != guarded {
			c.Errorf("the sides stand at %+v and %+v", cacheOf(a).Status(), cacheOf(majority[0]).Status())
		}

		c.heal()
		values := c.agreed(2)
		for inside, key := range keys {
			if values[key] == "minority" != (inside == 2 || !guarded) || len(values) < 200 {
				c.Errorf("with %d owners in the minority, the key ends as %q, of %d entries", inside, values[key], len(values))
			}
		}
	})
}

func TestAnIsolatedPrimaryServesNoStaleRead(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed(`remote-timeout="10s"`, whenSplit("DENY_READ_WRITES")))
		key, primary, backup, _ := c.roles()
		c.put(primary, key, "old")
		c.want(key, "old", primary)
		c.Isolate(primary)
		c.put(backup, key, "new")
		if value, err := tryGet(primary, key); err == nil {
			c.Errorf("the old primary gives %q", value)
		}
	})
}

func TestMergePolicies(t *testing.T) {
	// What becomes of a key that the preferred side and the other each changed in some way. "-" is a removal.
	changes := [][2]string{{"p", "o"}, {"-", "o"}, {"p", "-"}, {"p", ""}, {"", "o"}, {"-", ""}, {"", "-"}, {"same", "same"}}
	oneSided := []string{"p", "o", "", "", "same"}
	conflicts := map[string][]string{
		"NONE": {"p", "", "p"}, "PREFERRED_ALWAYS": {"p", "", "p"}, "PREFERRED_NON_NULL": {"p", "o", "p"}, "REMOVE_ALL": {"", "", ""},
		"com.example.Join": {"p+o", "+o", "p+"},
	}
	join := func(_, preferred, other []byte) []byte { return slices.Concat(preferred, []byte("+"), other) }
	for _, size := range []int{2, 3} { // with no quorum on either side, and with one
		t.Run(map[int]string{2: "even", 3: "uneven"}[size], func(t *testing.T) {
			each(t, []string{"NONE", "PREFERRED_ALWAYS", "PREFERRED_NON_NULL", "REMOVE_ALL", "com.example.Join"}, func(c rig, policy string) {
				nodes := c.Add(size, distributed("", `<partition-handling merge-policy="`+policy+`"/>`))
				for _, n := range nodes {
					n.Configure = func(o *node.Options) {
						o.Extensions.MergePolicies = map[string]extension.MergePolicy{"com.example.Join": join}
					}
				}
				c.Restart(nodes...)
				c.Balance()
				sides, keys := c.owners(nodes[0], "key"), []string{}
				for i := range changes {
					keys = append(keys, c.keyOn(string(rune('a'+i)), sides...))
					c.put(sides[0], keys[i], "before")
				}
				c.split(sides[1])
				for i, change := range changes {
					for side, value := range change {
						if value == "-" {
							c.put(sides[side], keys[i], "")
						} else if value != "" {
							c.put(sides[side], keys[i], value)
						}
					}
				}
				c.heal()
				values := c.agreed(2)
				for i, want := range slices.Concat(conflicts[policy], oneSided) {
					if values[keys[i]] != want {
						c.Errorf("after the changes %q, the key is %q, want %q", changes[i], values[keys[i]], want)
					}
				}
			})
		})
	}
}

// Infinispan's users have seen nodes fail to merge, and keep stale values.
func TestNodesMergeAfterLongAndRepeatedSplits(t *testing.T) {
	each(t, []string{"distributed", "replicated"}, func(c rig, kind string) {
		nodes := c.start(4, declare(kind, "", ""))
		entries := c.fill(60)
		for round, side := range [][]*member{nodes[:1], nodes[:2], nodes[1:3], nodes[3:]} {
			c.split(side...)
			for key := range entries {
				writer := nodes[(int(key[len(key)-1])+round)%4]
				entries[key] = writer.Label + string(rune('a'+round))
				c.put(writer, key, entries[key])
			}
			c.Pass(time.Duration(round) * 20 * time.Second)
			c.heal()
			c.wantEntries(entries, map[string]int{"distributed": 2, "replicated": 4}[kind])
		}
	})
}

func TestLostSegmentsWaitForAnOperator(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(5, distributed("", whenSplit("DENY_READ_WRITES")))
		c.put(nodes[0], "key", "v")
		clustertest.Crash(c.owners(nodes[0], "key")...)
		n := c.Running()[0]
		c.Pass(20 * time.Second)
		c.wantError(tryPut(n, "key", "w"), cache.ErrUnavailable, "set the cache's availability to AVAILABLE")

		c.Check(n.Switch(c.Context(), replica.Switch{Cache: "c", Available: new(true)}))
		c.want("key", "", c.Running()...)
		c.put(n, "key", "w")
		c.Balance()
		c.wantEntries(map[string]string{"key": "w"}, 2)

		c.Check(n.Switch(c.Context(), replica.Switch{Cache: "c", Available: new(false)}))
		if !cacheOf(c.Running()[1]).Status().Degraded {
			c.Error("it is not reported as degraded")
		}
	})
}

func TestAMinorityCanBeMadeAvailable(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(2, distributed("", whenSplit("DENY_READ_WRITES")))
		entries := c.fill(20)
		clustertest.Crash(nodes[1])
		c.Pass(10 * time.Second)
		c.wantError(tryPut(nodes[0], "k1", "w"), cache.ErrUnavailable, "n2")
		c.Check(nodes[0].Switch(c.Context(), replica.Switch{Cache: "c", Available: new(true)}))
		entries["k1"] = "w"
		c.put(nodes[0], "k1", "w")
		c.Restart(nodes[1])
		c.Balance()
		c.wantEntries(entries, 2)

		c.split(nodes[1]) // the operator's word was for that time only
		c.wantError(tryPut(nodes[0], "k1", "x"), cache.ErrUnavailable, "n2")
	})
}

func TestARemovalCountsOnASideThatHasNoOwner(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", ""))
		key, primary, _, other := c.roles()
		c.put(primary, key, "session")
		c.split(other)
		c.put(other, key, "")
		c.heal()
		c.wantEntries(nil, 0)
	})
}

func TestASegmentThatBeganAgainGetsItsEntriesBack(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(3, distributed(`owners="1"`, `<partition-handling merge-policy="REMOVE_ALL"/>`))
		lost, other := nodes[0], nodes[1]
		entries := c.fill(100)
		here, there, both := c.keyOn("a", lost), c.keyOn("b", lost), c.keyOn("c", lost)
		for _, key := range []string{here, there, both} {
			c.put(lost, key, "before")
		}
		c.split(lost)
		c.want(there, "", other)
		c.put(lost, here, "minority")
		c.put(lost, both, "minority")
		c.put(other, there, "majority")
		c.put(other, both, "majority")
		c.heal()
		entries[here], entries[there] = "minority", "majority"
		c.wantEntries(entries, 1)
	})
}

// The side with the quorum rebalances, and again on healing, so an offer may reach a primary that saw no parting.
func TestAOneSidedChangeStandsWhereverItsSegmentHasMoved(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(4, distributed("", `<partition-handling merge-policy="REMOVE_ALL"/>`))
		for _, alone := range nodes {
			entries := c.fill(200)
			c.split(alone)
			for key := range entries {
				entries[key] = alone.Label
				c.put(alone, key, alone.Label)
			}
			for i := range 100 { // these are true conflicts
				key := fmt.Sprint("k", i)
				c.put(c.Except(alone)[0], key, "majority")
				delete(entries, key)
			}
			c.heal()
			c.wantEntries(entries, 2)
		}
	})
}
