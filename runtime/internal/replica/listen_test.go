package replica_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/events"
)

// listen returns a function that gives the events since it was last called, once things are quiet.
func (c rig) listen(n *member, opts events.Options) func() []events.Event {
	q, err := cacheOf(n).Listen(c.Context(), opts)
	c.Check(err)
	var mu sync.Mutex
	var heard []events.Event
	go func(own *cache.Cache) {
		for e, err := range own.Follow(c.Context(), q, false) {
			if mu.Lock(); err == nil {
				heard = append(heard, e)
			}
			mu.Unlock()
		}
	}(cacheOf(n).Cache)
	return func() []events.Event {
		c.Pass(5 * time.Second)
		mu.Lock()
		defer mu.Unlock()
		since := heard
		heard = nil
		return since
	}
}

func (c rig) wantEvents(heard []events.Event, want string) {
	c.Helper()
	var texts []string
	for _, e := range heard {
		texts = append(texts, strings.TrimRight(fmt.Sprintf("%s=%s<%s", e.Kind, e.Value, e.Previous), "=<"))
	}
	if got := strings.Join(texts, " "); got != want {
		c.Errorf("the events are %q, want %q", got, want)
	}
}

func TestListenersHearEachChangeOnce(t *testing.T) {
	each(t, []string{"SYNC", "ASYNC"}, func(c rig, mode string) {
		c.start(3, distributed(`mode="`+mode+`"`, `<expiration interval="1s"/>`))
		key, primary, backup, other := c.roles()
		var hearing []func() []events.Event
		for _, n := range []*member{primary, backup, other} {
			hearing = append(hearing, c.listen(n, events.Options{Values: true}), c.listen(n, events.Options{Local: true, Values: true}))
		}
		c.slow(time.Millisecond)
		c.put(other, key, "1")
		c.put(backup, key, "2")
		c.put(primary, key, "")
		c.put(primary, key, "3")
		c.Check(cacheOf(other).Clear(c.Context()))
		_, err := write(other, key, cache.Write{Value: []byte("4"), Lifespan: 500})
		c.Check(err)
		for _, heard := range hearing[:5] {
			c.wantEvents(heard(), "created=1 modified=2<1 removed=2 created=3 removed=3 created=4 expired=4")
		}
		c.wantEvents(hearing[5](), "")
	})
}

func TestListenersOfAnInvalidationCache(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(2, `<invalidation-cache name="c"/>`)
		heard := c.listen(nodes[0], events.Options{Values: true})
		c.put(nodes[1], "key", "1")
		c.wantEvents(heard(), "created=1")
	})
}

func TestJoinsAndLeavesLoseNoEvent(t *testing.T) {
	run(t, func(c rig) {
		nodes := c.start(2, distributed("", ""))
		heard, entries := c.listen(nodes[0], events.Options{Values: true}), c.fill(100)
		c.slow(2 * time.Millisecond)
		stop := c.traffic(only(nodes[0]), entries)
		c.start(2, distributed("", ""))
		c.Pass(time.Second)
		clustertest.Stop(nodes[1])
		c.Balance()
		stop()

		// A copy that follows the events must end as the cache does.
		copied := map[string]string{}
		for _, e := range heard() {
			if copied[string(e.Key)] = string(e.Value); e.Kind == events.Removed {
				delete(copied, string(e.Key))
			}
		}
		c.wantEntries(copied, 2)
	})
}

func TestListenersAreToldOfAGap(t *testing.T) {
	each(t, []string{"crash", "split", "flood"}, func(c rig, cause string) {
		c.start(3, distributed("", ""))
		key, primary, _, other := c.roles()
		heard := c.listen(other, events.Options{Values: true})
		switch cause {
		case "crash":
			clustertest.Crash(primary)
		case "split":
			c.split(other)
			c.put(primary, key, "missed")
			heard()
			c.heal()
		case "flood":
			c.Network.Cut(primary.IP, other.IP)
			for range 40 {
				c.put(primary, key, strings.Repeat("x", 1<<20))
			}
			c.Heal()
		}
		if !slices.ContainsFunc(heard(), func(e events.Event) bool { return e.Kind == events.Gap }) {
			c.Error("there was no gap")
		}
		c.put(other, key, "")
		heard()
		c.put(other, key, "after")
		c.wantEvents(heard(), "created=after")
	})
}

func TestAWriteNamesTheListenerThatHoldsItUp(t *testing.T) {
	run(t, func(c rig) {
		c.start(3, distributed("", ""))
		key, primary, _, other := c.roles()
		q, err := cacheOf(other).Listen(c.Context(), events.Options{Sync: true})
		c.Check(err)
		c.wantError(tryPut(primary, key, "1"), cache.ErrTimeout, "synchronous listener")
		q.Close()
		c.Pass(time.Second)
		if took := timed(func() { c.put(primary, key, "2") }); took > 0 {
			c.Errorf("with the listener gone, a write took %v", took)
		}
	})
}
