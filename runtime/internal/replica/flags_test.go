package replica_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/stores"
)

func putWith(n *member, flags cache.Flags, key, value string) error {
	_, err := cacheOf(n).With(flags).Write(context.Background(), []byte(key), cache.Write{Value: []byte(value)})
	return err
}

func (c rig) getWith(n *member, flags cache.Flags, key string) string {
	e, _, err := cacheOf(n).With(flags).Get(context.Background(), []byte(key), nil)
	c.Check(err)
	return string(e.Value)
}

func TestFlagsOverruleTheMode(t *testing.T) {
	each(t, []string{"SYNC", "ASYNC"}, func(c rig, mode string) {
		c.start(3, distributed(`mode="`+mode+`"`, ""))
		key, primary, _, _ := c.roles()
		c.slow(100 * time.Millisecond)
		for flags, want := range map[cache.Flags]bool{cache.ForceSync: true, cache.ForceAsync: false} {
			if waited := timed(func() { c.Check(putWith(primary, flags, key, "v")) }); waited > 0 != want {
				c.Errorf("with the flags %b it waited %v", flags, waited)
			}
		}
		c.slow(0)
	})
}

func TestLocalOnlyStaysOnItsNode(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", ""))
		key, primary, backup, other := c.roles()
		c.put(other, key, "shared")
		c.Check(putWith(backup, cache.LocalOnly, key, "own"))
		c.wantError(putWith(other, cache.LocalOnly, key, "own"), cache.ErrNotOwner, "")
		if got := fmt.Sprintf("%q", []string{c.getWith(primary, cache.LocalOnly, key), c.getWith(backup, cache.LocalOnly, key), c.getWith(other, cache.LocalOnly, key)}); got != `["shared" "own" ""]` {
			c.Errorf("the copies are %s", got)
		}
		c.put(other, key, "again")
		c.want(key, "again", c.Running()...)
	})
}

func TestComputeEndsWhereTheOwnersDiffer(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", ""))
		key, _, backup, other := c.roles()
		c.put(other, key, "shared")
		c.Check(putWith(backup, cache.LocalOnly, key, "own"))
		calls := 0
		_, err := cacheOf(backup).Compute(context.Background(), []byte(key), func(e cache.Entry, _ bool) (cache.Write, bool) {
			calls++
			return cache.Write{Value: append(e.Value, '!')}, calls < 10
		})
		c.Check(err)
		c.want(key, "shared!", c.Running()...)
	})
}

func TestStoreFlagsReachEveryOwner(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.Add(3, distributed("", `<persistence><file-store/></persistence>`))
		for _, n := range nodes {
			n.Configure = func(o *node.Options) { o.Stores = stores.New }
		}
		c.Restart(nodes...)
		c.Balance()
		key, primary, backup, other := c.roles()
		c.put(other, key, "stored")
		c.Check(putWith(other, cache.SkipStore, key, "brief"))
		got := c.getWith(other, cache.SkipLoad, key)
		for _, n := range []*member{backup, primary} {
			got += " " + c.getWith(n, cache.LocalOnly, key)
			_, err := cacheOf(n).Evict(context.Background(), []byte(key))
			c.Check(err)
			got += " " + c.getWith(n, cache.LocalOnly, key)
		}
		size, err := cacheOf(other).With(cache.SkipLoad).Size(context.Background())
		if got = fmt.Sprint(got, c.getWith(other, cache.SkipLoad, key), size, err); got != "brief brief stored brief stored0 <nil>" {
			c.Errorf("the reads give %q", got)
		}
	})
}
