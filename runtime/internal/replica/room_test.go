package replica_test

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// limited adds a node in a cgroup, and returns a function that fills or empties that.
func (c rig) limited(content string) (n *member, setFull func(bool)) {
	n = withStores(c).add(1, content)[0]
	limit := n.Limit()
	return n, limit
}

func TestAnOwnerThatIsShortOfMemoryStopsGrowthAndLosesNothing(t *testing.T) {
	each(t, []string{"HEAP", "OFF_HEAP"}, func(c rig, storage string) {
		content := distributed("", `<memory storage="`+storage+`"/>`)
		roomy := c.start(1, content)[0]
		tight, setFull := c.limited(content)
		c.Restart(tight)
		c.Balance()
		led, backed, large := c.keyOn("a", tight), c.keyOn("b", roomy), strings.Repeat("x", 5000)
		c.put(roomy, led, "old")
		setFull(true)
		c.put(roomy, backed, "old") // whose answer says so
		for key, text := range map[string]string{led: "its cgroup allows", backed: "the node " + tight.Label} {
			c.wantError(tryPut(roomy, key, large), cache.ErrFull, text)
			c.want(key, "old", roomy, tight)
			c.put(roomy, key, "new")
			c.agreed(2)
			c.put(roomy, key, "")
			c.wantError(tryPut(tight, key, "v"), cache.ErrFull, text)
		}
		if tight.Report().MemoryFull == "" || roomy.Report().MemoryFull != "" {
			c.Errorf("the reports are %+v and %+v", tight.Report(), roomy.Report())
		}
		setFull(false)
		c.put(roomy, led, large)
		c.put(roomy, backed, large)
		c.agreed(2)
	})
}

func TestAJoinerThatIsShortOfMemoryIsGivenNoSegments(t *testing.T) {
	run(t, func(c rig) {
		content := distributed("", `<state-transfer await-initial-transfer="false"/>`)
		first := c.start(1, content)[0]
		entries := c.fill(200)
		joiner, setFull := c.limited(content)
		setFull(true)
		c.Restart(joiner)
		c.Pass(5 * time.Second)
		if held := len(c.held(joiner)); held > 0 || !cacheOf(first).Status().Rebalancing {
			c.Errorf("the joiner holds %d entries, and the status is %+v", held, cacheOf(first).Status())
		}
		c.want("k1", "v1", first, joiner)
		c.put(joiner, "k1", "")
		delete(entries, "k1")
		setFull(false)
		if c.Balance(); !maps.Equal(c.agreed(2), entries) {
			c.Error("entries were lost")
		}
	})
}

func TestWhatACacheMayDoWithoutMemory(t *testing.T) {
	kinds := map[string]string{"plain": "", "evicting": `<memory max-count="2"/>`, "transactional": `<transaction mode="NON_XA"/>`, "stored": ownStore}
	each(t, []string{"plain", "evicting", "transactional", "stored"}, func(c rig, kind string) {
		n, setFull := c.limited(`<local-cache name="c">` + kinds[kind] + `</local-cache>`)
		c.Restart(n)
		c.fill(2)
		setFull(true)
		if c.wantError(tryPut(n, "large", strings.Repeat("x", 5000)), cache.ErrFull, "memory limit"); kind == "evicting" {
			c.put(n, "k2", "v2") // in the place of another
			return
		}
		c.wantError(tryPut(n, "k2", "v2"), cache.ErrFull, "memory limit")
		_, err := write(n, "k0", cache.Write{Value: []byte("v0"), Lifespan: 10})
		c.Check(err)
		c.Pass(time.Second)
		c.want("k0", "", n)
		c.want("k1", "v1", n)
	})
}
