package replica_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/persistence/storetest"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
)

// disk is what outlasts a node's run: the store of the class "own", and the node's marks and journal.
type disk struct{ own, internal storetest.Memory }

func (d *disk) Open(persistence.Config) (persistence.Store, error) { return nil, errors.ErrUnsupported }
func (d *disk) Close() error                                       { return nil }

func (d *disk) OpenInternal(c persistence.Config) (persistence.Store, error) {
	return d.internal.Open(c)
}

// stored is a rig whose nodes each have a disk, and share the store of the class "shared".
type stored struct {
	rig
	disks  map[*member]*disk
	shared *storetest.Memory
}

func withStores(c rig) stored { return stored{c, map[*member]*disk{}, &storetest.Memory{}} }

func (c stored) add(count int, content string) []*member {
	nodes := c.Add(count, content)
	for _, n := range nodes {
		c.disks[n] = &disk{}
		n.Configure = func(o *node.Options) {
			o.Stores = func(node.StoreEnv) node.Opener { return c.disks[n] }
			o.Extensions.Stores = map[string]persistence.Factory{"own": c.disks[n].own.Open, "shared": c.shared.Open}
		}
	}
	return nodes
}

func (c stored) start(count int, content string) []*member {
	c.Helper()
	nodes := c.add(count, content)
	c.Restart(nodes...)
	c.Balance()
	return nodes
}

// inTurn starts nodes one after another, with time in between for the cluster to act.
func (c stored) inTurn(nodes ...*member) {
	c.Helper()
	for _, n := range nodes {
		c.Launch(n)
		c.Pass(15 * time.Second)
	}
	c.Balance()
}

func (c stored) wantServed(entries map[string]string) {
	c.Helper()
	for _, n := range c.Running() {
		got := map[string]string{}
		for key, e := range c.entriesOf(cacheOf(n)) {
			got[key] = string(e.Value)
		}
		if size, err := cacheOf(n).Size(c.Context()); !maps.Equal(got, entries) || size != len(entries) {
			c.Fatalf("%s lists %d entries and counts %d, %v; they are not the %d that were written", n.Label, len(got), size, err, len(entries))
		}
	}
	for key, value := range entries {
		c.want(key, value, c.Running()...)
	}
}

const (
	ownStore    = `<persistence><store class="own"/></persistence>`
	sharedStore = `<persistence><store class="shared" shared="true"/></persistence>`
	fewInMemory = `<memory max-count="10"/>`
)

func TestStoresComeBackInAnyOrder(t *testing.T) {
	each(t, []string{"killed at once", "killed in turn", "stopped at once", "stopped in turn"}, func(r rig, how string) {
		c := withStores(r)
		nodes := c.start(3, distributed("", ownStore+fewInMemory))
		entries, halt := c.fill(120), map[bool]func(...*member){true: clustertest.Crash, false: clustertest.Stop}[strings.HasPrefix(how, "killed")]
		for round, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}} {
			for i, n := range nodes {
				if strings.HasSuffix(how, "once") {
					halt(nodes...)
					break
				}
				// The nodes that have gone miss these, and the last node makes them with no quorum.
				changed, removed := fmt.Sprint("k", 10*round+i), fmt.Sprint("k", 100+3*round+i)
				entries[changed] = how
				delete(entries, removed)
				c.put(n, changed, how)
				c.put(n, removed, "")
				halt(n)
				c.Pass(10 * time.Second)
			}
			c.inTurn(nodes[order[0]], nodes[order[1]], nodes[order[2]])
			c.wantEntries(entries, 2)
			c.wantServed(entries)
		}
	})
}

func TestAReturningNodeResurrectsNothing(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(3, distributed("", ownStore))
		entries := c.fill(60)
		clustertest.Crash(nodes[0])
		c.Balance()
		for i := range 40 {
			c.put(nodes[1], fmt.Sprint("k", i), "")
			delete(entries, fmt.Sprint("k", i))
		}
		c.inTurn(nodes[0])
		c.wantEntries(entries, 2)

		clustertest.Crash(nodes[0])
		c.Check(nodes[1].Remove(c.Context(), node.Request{}, "c"))
		if left := c.disks[nodes[1]].own.Entries("c"); len(left) > 0 {
			c.Errorf("a removed cache has left %d entries", len(left))
		}
		c.Check(nodes[1].Reload(c.Context()))
		clustertest.Crash(nodes[1:]...)
		c.inTurn(nodes...)
		c.wantServed(map[string]string{})
	})
}

func TestASegmentWaitsForItsLastOwner(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(3, distributed(`owners="1"`, ownStore))
		entries, key := c.fill(30), c.keyOn("k", nodes[2])
		clustertest.Crash(nodes[2])
		c.Pass(10 * time.Second)
		_, err := tryGet(nodes[0], key)
		c.wantError(err, cache.ErrUnavailable, "needs n3")
		c.inTurn(nodes[2])
		c.wantServed(entries)
	})
}

func TestAStoreFromElsewhereIsRefusedAndKept(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		first := c.start(1, distributed("", ownStore))[0]
		c.fill(10)
		stranger := c.add(1, distributed("", ownStore))[0]
		store, err := c.disks[stranger].own.Open(persistence.Config{Cache: "c"})
		c.Check(err)
		c.Check(store.Write(c.Context(), []persistence.Change{{Entry: persistence.Entry{Key: []byte("theirs"), Lifespan: -1, MaxIdle: -1}}}))
		c.Restart(stranger)
		c.Pass(10 * time.Second)
		c.wantError(cacheOf(stranger).StoreErr(), cache.ErrStore, "entries that this cluster did not give it")
		if c.want("k1", "v1", first, stranger); len(c.disks[stranger].own.Entries("c")) != 1 {
			c.Error("its store was changed")
		}
	})
}

func TestEntriesThatAreOnlyInAStoreMove(t *testing.T) {
	each(t, []string{"false", "true"}, func(r rig, passivation string) {
		c, content := withStores(r), distributed("", `<persistence passivation="`+passivation+`"><store class="own"/></persistence>`+fewInMemory)
		nodes := c.start(2, content)
		entries := c.fill(200)
		c.slow(time.Millisecond)
		stop := c.traffic(only(nodes[0]), entries)
		defer stop()
		c.start(2, content)
		clustertest.Crash(nodes[1])
		c.Balance()
		c.wantEntries(stop(), 2)
		c.wantServed(entries)
		c.Check(cacheOf(nodes[0]).Clear(c.Context()))
		c.wantEntries(nil, 0)
	})
}

func TestOnlyThePrimaryWritesASharedStore(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(3, distributed("", sharedStore+fewInMemory))
		entries := c.fill(100)
		if calls := c.shared.Calls(); calls.Writes != 100 || calls.Loads != 0 {
			c.Errorf("100 puts made %+v", calls)
		}
		clustertest.Crash(nodes...)
		c.inTurn(nodes...)
		c.wantServed(entries)

		key, primary, backup, _ := c.roles()
		c.split(backup)
		c.put(primary, key, "first")
		c.put(backup, key, "last")
		c.heal()
		c.want(key, "last", nodes...) // the store has the last word
		c.Check(cacheOf(backup).Clear(c.Context()))
		c.wantServed(map[string]string{})
	})
}

func TestAnEntryInUseOutlastsItsTimeInAStore(t *testing.T) {
	each(t, []string{"own", "shared"}, func(r rig, class string) {
		c := withStores(r)
		nodes := c.start(3, distributed("", `<expiration max-idle="5m" interval="-1"/>`+map[string]string{"own": ownStore, "shared": sharedStore}[class]))
		entries := c.fill(10)
		for range 2 {
			c.Pass(3 * time.Minute)
			c.wantServed(entries)
		}
		if class == "own" {
			clustertest.Stop(nodes...)
			c.inTurn(nodes...)
			c.wantServed(entries)
		}
	})
}

func TestAddingAStoreToAClusteredCache(t *testing.T) {
	each(t, []string{"own", "shared"}, func(r rig, class string) {
		c := withStores(r)
		nodes := c.start(3, distributed("", ""))
		entries := c.fill(100)
		c.shared.BeforeWrite(func(context.Context, []persistence.Change) error { time.Sleep(10 * time.Millisecond); return nil })
		stop := c.traffic(only(nodes[1]), entries)
		for _, n := range nodes {
			c.Check(n.Save(distributed("", map[string]string{"own": ownStore, "shared": sharedStore}[class])))
		}
		c.Pass(time.Second)
		stop()
		clustertest.Crash(nodes...)
		c.inTurn(nodes...)
		c.wantServed(entries)
	})
}

func TestPreloadTakesEachNodesOwnShare(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(1, distributed("", `<persistence><store class="shared" shared="true" preload="true"/></persistence>`))
		entries := c.fill(50)
		c.Restart(nodes...)
		if held := slices.Collect(maps.Keys(c.held(nodes[0]))); len(held) != len(entries) {
			c.Errorf("memory has %d entries", len(held))
		}
	})
}

func TestClusterLoader(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(2, `<infinispan xmlns="urn:infinispan:config:15.0"><cache-container><invalidation-cache name="c">
			<persistence><cluster-loader remote-timeout="1s"/></persistence></invalidation-cache></cache-container></infinispan>`)
		c.put(nodes[0], "key", "v")
		c.want("key", "v", nodes...)
		c.Isolate(nodes[0])
		_, err := tryGet(nodes[1], "absent")
		c.wantError(err, cache.ErrStore, "n1")
	})
}

func TestPreloadFromTheNodesOwnStores(t *testing.T) {
	each(t, []string{"1", "3"}, func(r rig, count string) {
		c := withStores(r)
		nodes := c.start(int(count[0]-'0'), distributed("", `<persistence><store class="own" preload="true"/></persistence>`))
		entries := c.fill(50)
		c.Restart(nodes...)
		c.Balance()
		for key := range entries {
			if _, found := cacheOf(c.owners(nodes[0], key)[0]).InMemory([]byte(key)); !found {
				c.Fatalf("the primary of %s has not loaded it", key)
			}
		}
	})
}

func TestAClearTakesWhatOtherNodesHaveQueued(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(3, distributed("", `<persistence><store class="shared" shared="true"><write-behind/></store></persistence>`))
		c.shared.BeforeWrite(func(context.Context, []persistence.Change) error { time.Sleep(time.Second); return nil })
		c.fill(30)
		c.Check(cacheOf(nodes[0]).Clear(c.Context()))
		c.Pass(5 * time.Second)
		c.wantServed(map[string]string{})
	})
}

func TestARemovalReachesABackupOfWhatThePrimaryEvicted(t *testing.T) {
	each(t, []string{"no store", "write-only"}, func(r rig, variant string) {
		c := withStores(r)
		nodes := c.start(3, distributed("", fewInMemory+map[string]string{"write-only": `<persistence><store class="own" write-only="true"/></persistence>`}[variant]))
		key, primary, backup, other := c.roles()
		c.put(other, key, "v")
		_, err := cacheOf(primary).Evict(c.Context(), []byte(key))
		c.Check(err)
		c.put(other, key, "")
		if c.want(key, "", nodes...); len(c.disks[backup].own.Entries("c")) > 0 {
			c.Error("the backup's store has it")
		}
	})
}

func TestAnAddedStoreBringsNothingBackFromAnEarlierCache(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(3, distributed("", ownStore))
		c.fill(30)
		clustertest.Crash(nodes[0])
		c.Balance()
		c.Check(nodes[1].Remove(c.Context(), node.Request{}, "c"))
		for _, content := range []string{distributed("", ""), distributed("", ownStore)} {
			c.Check(nodes[1].Save(content))
			if c.Check(nodes[2].Save(content)); len(c.Running()) < 3 {
				nodes[0].Write(content)
				c.inTurn(nodes[0])
			}
		}
		c.Balance()
		c.wantEntries(nil, 0)
	})
}

func TestANewPrimaryLoadsNothingThatTheLastHasYetToWrite(t *testing.T) {
	each(t, []string{"false", "true"}, func(r rig, preload string) {
		c := withStores(r)
		content := distributed("", `<persistence><store class="shared" shared="true" preload="`+preload+`"><write-behind/></store></persistence>`)
		first := c.start(1, content)[0]
		entries, second := c.fill(20), c.add(1, content)[0]
		c.Pass(time.Second)
		var joined atomic.Bool
		c.shared.BeforeWrite(func(context.Context, []persistence.Change) error {
			for !joined.Load() {
				time.Sleep(time.Millisecond)
			}
			return nil
		})
		for key := range entries {
			c.put(first, key, "")
		}
		c.Launch(second)
		c.Eventually("the second node to lead", func() bool {
			return slices.ContainsFunc(slices.Collect(maps.Keys(entries)), func(key string) bool { return c.owners(first, key)[0] == second })
		})
		time.AfterFunc(200*time.Millisecond, func() { joined.Store(true) })
		for key := range entries {
			c.want(key, "", first)
		}
		c.Balance()
		c.wantServed(map[string]string{})
	})
}

func TestMetadataSurvivesInTheStores(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(2, distributed("", ownStore))
		_, err := write(nodes[0], "key", cache.Write{Value: []byte("v"), Flags: 7, Lifespan: 7_200_000, MaxIdle: 3_600_000})
		c.Check(err)
		before := c.held(nodes[0])["key"].Meta
		c.Restart(nodes...)
		c.Balance()
		for _, n := range nodes {
			if after := c.held(n)["key"].Meta; after != before || after.Flags != 7 {
				c.Errorf("%s has %+v, and had %+v", n.Label, after, before)
			}
		}
	})
}

func TestAWriteWithNoQuorumWaitsForTheJournal(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		nodes := c.start(2, distributed("", ownStore))
		c.split(nodes[0])
		journal := &c.disks[nodes[0]].internal
		journal.BeforeWrite(func(context.Context, []persistence.Change) error { time.Sleep(time.Second); return nil })
		if c.put(nodes[0], "key", "v"); len(journal.Entries("journal/c")) != 1 {
			c.Error("a crash would lose it to the other owner's copy")
		}
	})
}

// Otherwise a crash could leave a store that is refused as another cluster's.
func TestAnAddedStoreIsMarkedBeforeItIsWritten(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		n := c.start(1, distributed("", ""))[0]
		if c.Check(n.Save(distributed("", ownStore))); len(c.disks[n].internal.Entries("marks")) != 1 {
			c.Error("the store takes writes, and has no mark")
		}
	})
}
