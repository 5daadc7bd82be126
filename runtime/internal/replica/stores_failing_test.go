package replica_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
)

func TestAWipedStoreDoesNotEmptyTheOthers(t *testing.T) {
	restarts := map[string]int{"at once": 0, "after other restarts": 2}
	each(t, slices.Sorted(maps.Keys(restarts)), func(r rig, when string) {
		c := withStores(r)
		nodes := c.start(3, distributed("", ownStore))
		entries := c.fill(60)
		clustertest.Crash(nodes...)
		c.disks[nodes[0]] = &disk{}
		for range restarts[when] { // the first time, it is given the segments that it shares with the second node
			c.Launch(nodes[:2]...)
			c.Pass(30 * time.Second)
			clustertest.Crash(nodes[:2]...)
		}
		c.inTurn(nodes...)
		c.wantEntries(entries, 2)
	})
}

func TestAFailingStoreFailsTheWrite(t *testing.T) {
	each(t, []string{"primary", "backup"}, func(r rig, whose string) {
		c := withStores(r)
		c.start(3, distributed("", ownStore))
		key, primary, backup, other := c.roles()
		c.put(other, key, "before")
		full := &c.disks[map[string]*member{"primary": primary, "backup": backup}[whose]].own
		full.Fail(errors.New("no space left"))
		if err := tryPut(other, key, "during"); whose == "backup" {
			c.wantError(err, cache.ErrTimeout, "may yet take effect, but a store is unavailable: that of "+backup.Label)
			c.wantError(tryPut(other, key, "refused"), cache.ErrStore, backup.Label)
			c.want(key, "during", primary)
		} else {
			c.wantError(err, cache.ErrStore, "no space left")
			c.want(key, "before", c.Running()...)
		}
		full.Fail(nil)
		c.Pass(5 * time.Second)
		value := c.agreed(2)[key]
		for _, n := range []*member{primary, backup} {
			if kept := string(c.disks[n].own.Entries("c")[key].Value); kept != value {
				c.Errorf("%s has %q in its store, and %q in memory", n.Label, kept, value)
			}
		}
		c.put(other, key, "after")
	})
}

func TestARetryThatAStoreRefusesMayHaveTakenEffect(t *testing.T) {
	run(t, func(r rig) {
		c := withStores(r)
		c.start(3, distributed("", ownStore))
		key, primary, backup, other := c.roles()
		c.disks[backup].own.BeforeWrite(func(context.Context, []persistence.Change) error {
			time.Sleep(time.Second)
			return errors.New("no space left")
		})
		outcome := make(chan error)
		go func() { outcome <- tryPut(other, key, "v") }()
		c.Pass(500 * time.Millisecond) // the backup has it in memory, and has yet to answer
		clustertest.Crash(primary)
		c.wantError(<-outcome, cache.ErrTimeout, "may yet take effect, but a store is unavailable")
		c.disks[backup].own.BeforeWrite(nil)
		c.Balance()
		c.want(key, "v", backup, other)
	})
}

func TestABackupsFailingStoreLeavesOtherCachesAlone(t *testing.T) {
	each(t, []string{`>`, `><write-behind/>`, ` write-only="true">`}, func(r rig, variant string) {
		c := withStores(r)
		c.start(3, distributed("", "")+`<distributed-cache name="d" remote-timeout="1s"><persistence><store class="own"`+variant+`</store></persistence></distributed-cache>`)
		key, primary, backup, _ := c.roles()
		c.slow(time.Millisecond)
		c.disks[backup].own.Fail(errors.New("no space left"))
		d, err := primary.View().Running("d")
		c.Check(err)
		for i := range 30 {
			if took := timed(func() { _, err = d.Write(c.Context(), fmt.Append(nil, i), cache.Write{}) }); took > 100*time.Millisecond {
				c.Fatalf("it took %v to give %v", took, err) // and the stream of both caches was held up meanwhile
			}
		}
		for range 500 {
			if took := timed(func() { c.put(primary, key, "v") }); took > 10*time.Millisecond {
				c.Fatalf("a write to the other cache took %v", took)
			}
		}
	})
}

func TestAFailedWriteIsNotCopied(t *testing.T) {
	each(t, []string{"", "new"}, func(r rig, value string) {
		c := withStores(r)
		first := c.start(1, distributed("", ownStore))[0]
		entries, store := c.fill(10), &c.disks[first].own
		_, err := cacheOf(first).Evict(c.Context(), []byte("k1"))
		c.Check(err)
		store.BeforeWrite(func(context.Context, []persistence.Change) error {
			time.Sleep(10 * time.Second)
			store.BeforeWrite(nil)
			return errors.New("no space left")
		})
		c.Launch(c.add(1, distributed("", ownStore))...)
		_, err = write(first, "k1", cache.Write{Value: []byte(value), Remove: value == ""})
		c.wantError(err, cache.ErrStore, "no space left")
		c.Balance()
		c.wantEntries(entries, 2)
	})
}
