package replica_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/node"
)

func TestAnyNodeServesAnyKey(t *testing.T) {
	kinds := map[string]int{"distributed": 2, "scattered": 2, "replicated": 3}
	each(t, []string{"distributed", "scattered", "replicated"}, func(c rig, kind string) {
		nodes := c.start(3, `<infinispan xmlns="urn:infinispan:config:14.0"><cache-container>`+declare(kind, "", "")+`</cache-container></infinispan>`)
		entries := c.fill(100)
		c.put(nodes[0], "k7", "")
		delete(entries, "k7")
		c.wantEntries(entries, kinds[kind])
		for key, value := range entries {
			c.want(key, value, nodes...)
		}
		c.want("k7", "", nodes...)
		for _, n := range nodes {
			if size, err := cacheOf(n).Size(c.Context()); size != 99 || err != nil || len(c.entriesOf(cacheOf(n))) != 99 {
				c.Errorf("%s counts %d, %v", n.Label, size, err)
			}
		}
		c.Check(cacheOf(nodes[1]).Clear(c.Context()))
		c.wantEntries(nil, 0)
	})
}

func TestConditionsAreDecidedOnce(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", ""))
		key, primary, backup, other := c.roles()
		step := func(n *member, w cache.Write, applied bool, previous string) cache.Result {
			c.Helper()
			w.Previous = true
			r, err := write(n, key, w)
			if err != nil || r.Applied != applied || string(r.Previous.Value) != previous {
				c.Errorf("%+v on %s gives %+v, %v", w, n.Label, r, err)
			}
			return r
		}
		step(other, cache.Write{Value: []byte("0"), If: cache.IfPresent}, false, "")
		first := step(other, cache.Write{Value: []byte("1"), If: cache.IfAbsent}, true, "")
		step(backup, cache.Write{Value: []byte("2"), If: cache.IfAbsent}, false, "1")
		second := step(primary, cache.Write{Value: []byte("3"), If: cache.IfVersion, Version: first.Version}, true, "1")
		step(other, cache.Write{Remove: true, If: cache.IfVersion, Version: first.Version}, false, "3")
		step(other, cache.Write{Remove: true, If: cache.IfVersion, Version: second.Version}, true, "3")
		c.wantEntries(nil, 0)
	})
}

func increment(c rig, n *member, key string) error {
	_, err := cacheOf(n).Compute(c.Context(), []byte(key), func(old cache.Entry, _ bool) (cache.Write, bool) {
		count, _ := strconv.Atoi(string(old.Value))
		return cache.Write{Value: []byte(strconv.Itoa(count + 1))}, true
	})
	return err
}

func TestComputeLosesNoUpdate(t *testing.T) {
	each(t, []string{"distributed", "replicated"}, func(c rig, kind string) {
		nodes := c.start(3, declare(kind, "", ""))
		c.slow(time.Millisecond)
		var counting sync.WaitGroup
		for _, n := range nodes {
			counting.Go(func() {
				for range 40 {
					if err := increment(c, n, "count"); err != nil {
						c.Error(err)
					}
				}
			})
		}
		counting.Wait()
		c.want("count", "120", nodes...)
	})
}

func TestLargeValuesAndLimits(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", `<encoding media-type="text/plain"/><memory max-size="64MB"/>`))
		key, _, _, other := c.roles()
		large := strings.Repeat("x", 12<<20) // more than any backlog allows
		c.put(other, key, large)
		c.wantError(tryPut(other, key, strings.Repeat("y", 65_000_000)), cache.ErrTooLarge, "")
		if got := c.agreed(2)[key]; got != large {
			c.Errorf("the value has %d bytes", len(got))
		}
	})
}

func TestSyncWaitsForTheBackupAndAsyncDoesNot(t *testing.T) {
	each(t, []string{"SYNC", "ASYNC"}, func(c rig, mode string) {
		c.start(3, distributed(`mode="`+mode+`"`, ""))
		key, primary, backup, _ := c.roles()
		c.slow(10 * time.Millisecond)
		c.put(primary, key, "1")
		if _, has := c.held(backup)[key]; has != (mode == "SYNC") {
			c.Errorf("the backup has it when the write returns: %v", has)
		}
		_, err := write(primary, key, cache.Write{Value: []byte("2"), Sync: true})
		c.Check(err)
		c.wantEntries(map[string]string{key: "2"}, 2)
	})
}

func TestOwnersReadLocally(t *testing.T) {
	each(t, []string{"distributed", "replicated"}, func(c rig, kind string) {
		nodes := c.start(3, declare(kind, "", ""))
		c.put(nodes[0], "key", "v")
		c.slow(10 * time.Millisecond)
		remote := 0
		for _, n := range nodes {
			if timed(func() { c.want("key", "v", n) }) > 0 {
				remote++
			}
		}
		if want := map[string]int{"distributed": 1}[kind]; remote != want {
			c.Errorf("%d nodes asked another, want %d", remote, want)
		}
	})
}

func TestTimeoutNamesTheSlowNode(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed(`remote-timeout="700ms"`, ""))
		key, primary, backup, other := c.roles()
		c.put(other, key, "1")
		c.Isolate(backup)
		took := timed(func() { c.wantError(tryPut(primary, key, "2"), cache.ErrTimeout, "waiting for "+backup.Label) })
		if took != 700*time.Millisecond {
			c.Errorf("it gave up after %v", took)
		}
		c.wantError(tryPut(other, key, "3"), cache.ErrTimeout, "waiting for "+backup.Label) // the primary's word gets back in time
		c.heal()
		c.agreed(2)
	})
}

func TestASlowBackupHoldsWritersBack(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed(`mode="ASYNC" remote-timeout="500ms"`, ""))
		key, primary, backup, _ := c.roles()
		c.Isolate(backup)
		var err error
		queued, value := 0, strings.Repeat("x", 64<<10)
		for ; err == nil && queued < 64<<20; queued += len(value) {
			err = tryPut(primary, key, value)
		}
		if c.wantError(err, cache.ErrTimeout, backup.Label+", which is slow"); queued > 9<<20 {
			c.Errorf("%d bytes were queued", queued)
		}
		c.heal()
		c.agreed(2)
	})
}

func TestLifespanAgreesOnAllOwners(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", `<expiration lifespan="1m"/>`))
		c.slow(50 * time.Millisecond)
		key, primary, _, _ := c.roles()
		c.put(primary, key, "v")
		c.Pass(20 * time.Second)
		c.start(1, distributed("", `<expiration lifespan="1m"/>`))
		clustertest.Stop(primary)
		c.Balance()
		c.wantEntries(map[string]string{key: "v"}, 2)
		expires := time.UnixMilli(cache.Expires(c.held(c.owners(c.Running()[0], key)[0])[key]))
		c.Pass(time.Until(expires))
		c.wantEntries(map[string]string{key: "v"}, 2)
		c.Pass(time.Millisecond)
		c.wantEntries(nil, 0)
	})
}

func TestAReadAnywhereRefreshesMaxIdleEverywhere(t *testing.T) {
	each(t, []string{"SYNC", "ASYNC"}, func(c rig, touch string) {
		nodes := c.start(3, distributed("", `<expiration max-idle="10s" touch="`+touch+`"/>`))
		key, primary, _, _ := c.roles()
		c.slow(10 * time.Millisecond)
		for _, value := range []string{"small", strings.Repeat("large", 1000)} {
			c.put(primary, key, value)
			for _, reader := range nodes {
				c.Pass(8 * time.Second)
				c.want(key, value, reader)
			}
			if took := timed(func() { c.want(key, value, primary) }); took > 0 != (touch == "SYNC") {
				c.Errorf("a read on the primary took %v", took)
			}
			c.Pass(9 * time.Second)
			c.wantEntries(map[string]string{key: value}, 2)
			c.Pass(2 * time.Second)
			c.wantEntries(nil, 0)
		}
	})
}

func TestGroupsKeepKeysTogether(t *testing.T) {
	run(t, func(c rig) {
		byInitial := func(key []byte) []byte {
			if key[0] == '#' {
				return key[:2]
			}
			return nil
		}
		nodes := c.Add(3, distributed(`owners="1"`, `<groups enabled="true"><grouper class="com.example.ByInitial"/></groups>`))
		for _, n := range nodes {
			n.Configure = func(o *node.Options) {
				o.Extensions.Groupers = map[string]extension.Grouper{"com.example.ByInitial": byInitial}
			}
		}
		c.Restart(nodes...)
		c.Balance()
		for format, want := range map[string]int{"order:{42}:%d": 1, "#a%d": 1, "plain%d": 3, "empty{}%d": 3} {
			holders := 0
			for i := range 50 {
				c.put(nodes[i%3], fmt.Sprintf(format, i), "v")
			}
			for _, n := range nodes {
				holders += min(len(c.held(n)), 1)
			}
			if c.Check(cacheOf(nodes[0]).Clear(c.Context())); holders != want {
				c.Errorf("%d nodes hold %s, want %d", holders, format, want)
			}
		}
	})
}

func TestL1KeepsWhatWasReadUntilItChanges(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed(`l1-lifespan="1m" l1-cleanup-interval="10s" remote-timeout="1s"`, ""))
		key, primary, backup, other := c.roles()
		c.slow(10 * time.Millisecond)
		read := func(want string, kept bool) {
			c.Helper()
			if took := timed(func() { c.want(key, want, other) }); took == 0 != kept {
				c.Errorf("reading %q took %v", want, took)
			}
		}
		for _, writer := range []*member{primary, backup, other} {
			c.put(writer, key, writer.Label)
			read(writer.Label, false)
			read(writer.Label, true)
		}
		c.Check(cacheOf(backup).Clear(c.Context()))
		read("", false)

		c.put(primary, key, "v")
		alone := timed(func() { c.put(primary, key, "v") })
		read("v", false)
		c.Pass(61 * time.Second)
		read("v", false)
		c.Pass(75 * time.Second)
		if took := timed(func() { c.put(primary, key, "w") }); took != alone {
			c.Errorf("a write took %v and not %v, so the primary has not forgotten the reader", took, alone)
		}
	})
}

func TestL1IsEmptiedWhenThePrimaryIsLost(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed(`l1-lifespan="1h"`, ""))
		key, primary, backup, other := c.roles()
		c.put(primary, key, "old")
		c.want(key, "old", other)
		clustertest.Crash(primary)
		c.put(backup, key, "new")
		c.want(key, "new", other)
	})
}

func TestAStrictCacheKeepsNoL1(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed(`l1-lifespan="1h"`, whenSplit("DENY_READ_WRITES")))
		key, _, _, other := c.roles()
		c.put(other, key, "v")
		c.want(key, "v", other)
		if c.slow(time.Millisecond); timed(func() { c.want(key, "v", other) }) == 0 || c.Logged("l1-not-used") != 3 {
			c.Error("it has an L1, or does not say that it has none")
		}
	})
}

func TestInvalidation(t *testing.T) {
	each(t, []string{"SYNC", "ASYNC"}, func(c rig, mode string) {
		nodes := c.start(3, `<invalidation-cache name="c" mode="`+mode+`"/>`)
		c.slow(10 * time.Millisecond)
		load := func(value string) {
			for _, n := range nodes {
				_, err := write(n, "key", cache.Write{Value: []byte(value), If: cache.IfAbsent, External: true})
				c.Check(err)
			}
			c.Pass(time.Second)
			c.want("key", value, nodes...)
		}
		for value, change := range map[string]func(){
			"new": func() { c.put(nodes[0], "key", "new") },
			"":    func() { c.put(nodes[0], "key", "") },
			"all": func() { c.Check(cacheOf(nodes[0]).Clear(c.Context())) },
		} {
			load("old")
			if change(); mode == "ASYNC" {
				c.want("key", "old", nodes[1:]...)
				c.Pass(time.Second)
			}
			c.want("key", "", nodes[1:]...)
			c.want("key", strings.TrimPrefix(value, "all"), nodes[0])
			c.Check(cacheOf(nodes[0]).Clear(c.Context()))
			c.Pass(time.Second)
		}

		load("old")
		c.split(nodes[2])
		c.put(nodes[0], "key", "new")
		c.heal()
		c.want("key", "", nodes[2]) // it missed the invalidation
	})
}
