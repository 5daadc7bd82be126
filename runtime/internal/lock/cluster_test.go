package lock_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/lock"
	"github.com/gridform/gridform/runtime/internal/record"
	"github.com/gridform/gridform/runtime/internal/replica"
)

type member = clustertest.Node

// rig is a cluster with the one lock "l". It checks that each token is above the last.
type rig struct {
	*clustertest.Cluster
	mu   sync.Mutex
	last *lock.Lease
}

const holder = "___gridform.locks"

func declare(attributes string) string {
	return `<clustered-locks ` + attributes + `><clustered-lock name="l"/></clustered-locks>`
}

func run(t *testing.T, count int, attributes string, scenario func(*rig, []*member)) {
	t.Parallel()
	clustertest.Run(t, func(c *clustertest.Cluster) {
		nodes := c.Start(count, declare(attributes))
		c.Balance()
		scenario(&rig{Cluster: c}, nodes)
	})
}

func (c *rig) table(n *member) *lock.Table {
	table, err := n.View().Locks("l")
	c.Check(err)
	return table
}

func (c *rig) note(l *lock.Lease) *lock.Lease {
	c.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.last != nil && l.Token() <= c.last.Token() {
		c.Errorf("the token %d follows %d", l.Token(), c.last.Token())
	}
	c.last = l
	return l
}

// lock also checks that the last holder knows that it is no longer.
func (c *rig) lock(n *member, within time.Duration) *lock.Lease {
	c.Helper()
	ctx, cancel := context.WithTimeout(c.Context(), within)
	defer cancel()
	l, err := c.table(n).Lock(ctx, "l")
	if c.Check(err); c.last != nil && c.last.Context().Err() == nil {
		c.Error("there are two holders")
	}
	return c.note(l)
}

func (c *rig) wantError(err, kind error) {
	c.Helper()
	if !errors.Is(err, kind) {
		c.Errorf("the error is %v, want %q", err, kind)
	}
}

func (c *rig) tryLock(n *member) error {
	_, err := c.table(n).TryLock(c.Context(), "l")
	return err
}

func (c *rig) holders() []*member {
	return slices.DeleteFunc(c.Running(), func(n *member) bool {
		locks, _ := n.View().Managed(holder)
		return locks.Stats().Entries == 0
	})
}

func TestALockIsKeptThroughTheLossOfOtherNodes(t *testing.T) {
	run(t, 4, "", func(c *rig, nodes []*member) {
		held := c.lock(nodes[0], time.Second)
		if len(c.holders()) != 4 {
			c.Errorf("%d nodes have the lock's entry, want all", len(c.holders()))
		}
		for _, n := range nodes[1:] {
			c.Isolate(n)
			c.Pass(12 * time.Second)
			c.wantError(c.tryLock(n), cache.ErrUnavailable)
			c.Heal()
			c.Balance()
			c.wantError(c.tryLock(n), lock.ErrLocked)
		}
		c.Check(held.Unlock(c.Context()))
	})
}

func TestALostHolderGivesWay(t *testing.T) {
	run(t, 3, "", func(c *rig, nodes []*member) {
		held := c.lock(nodes[0], time.Second)
		c.Isolate(nodes[0])
		c.lock(nodes[1], 13*time.Second)
		c.wantError(held.Unlock(c.Context()), lock.ErrLost)
		c.Heal()
		c.Balance()

		clustertest.Crash(nodes[1])
		c.Pass(12 * time.Second)
		if locked, err := c.table(nodes[2]).IsLocked(c.Context(), "l"); locked || err != nil {
			c.Errorf("with nobody waiting, it is locked: %v, %v", locked, err)
		}
		c.Restart(nodes[1])

		c.lock(nodes[2], time.Second)
		c.Restart(nodes[2])
		c.Balance()
		held = c.lock(nodes[0], 2*time.Second)
		clustertest.Stop(nodes[0])
		c.wantError(context.Cause(held.Context()), lock.ErrLost)
		c.lock(nodes[1], time.Second)
	})
}

func TestAHolderHearsOfAForcedRelease(t *testing.T) {
	run(t, 2, "", func(c *rig, nodes []*member) {
		held := c.lock(nodes[0], time.Second)
		for _, want := range []bool{true, false} {
			if freed, err := c.table(nodes[1]).ForceRelease(c.Context(), "l"); freed != want || err != nil {
				c.Errorf("freed is %v, %v", freed, err)
			}
		}
		c.Pass(10 * time.Millisecond)
		c.wantError(context.Cause(held.Context()), lock.ErrLost)
		c.lock(nodes[1], time.Second)
		c.wantError(held.Unlock(c.Context()), lock.ErrLost)
		c.wantError(c.tryLock(nodes[0]), lock.ErrLocked)
	})
}

func TestNodesTakeTurns(t *testing.T) {
	run(t, 3, "", func(c *rig, nodes []*member) {
		c.Network.SetDelay(func() time.Duration { return time.Millisecond })
		var running sync.WaitGroup
		turns, end := make([]int, 2*len(nodes)), time.Now().Add(2*time.Second)
		for i := range turns {
			running.Go(func() {
				for ; time.Now().Before(end); turns[i]++ {
					held := c.lock(nodes[i/2], time.Second)
					time.Sleep(10 * time.Millisecond)
					c.Check(held.Unlock(c.Context()))
				}
			})
		}
		if running.Wait(); slices.Min(turns) < 10 || slices.Max(turns) > slices.Min(turns)+3 {
			c.Errorf("the callers' turns are %v", turns)
		}
	})
}

func TestThoseWhoStopWaitingHoldNobodyUp(t *testing.T) {
	run(t, 3, "", func(c *rig, nodes []*member) {
		c.Network.SetDelay(func() time.Duration { return time.Millisecond })
		for patience := range 20 { // so that one gives up in the middle of its write
			ctx, cancel := context.WithTimeout(c.Context(), time.Duration(patience)*time.Millisecond/2)
			if held, err := c.table(nodes[1]).Lock(ctx, "l"); err == nil {
				c.Check(held.Unlock(c.Context()))
			}
			cancel()
			c.Check(c.lock(nodes[0], 100*time.Millisecond).Unlock(c.Context()))
		}
		held, table := c.lock(nodes[0], time.Second), c.table(nodes[1])
		go table.Lock(c.Context(), "l") //nolint:errcheck // its node is about to go
		c.Pass(time.Second)
		clustertest.Crash(nodes[1])
		c.Check(held.Unlock(c.Context()))
		c.lock(nodes[2], 3*time.Second)
	})
}

func TestTokensRiseThroughTheLossOfTheEntry(t *testing.T) {
	run(t, 3, `num-owners="1"`, func(c *rig, nodes []*member) {
		use := func() { c.Check(c.lock(c.Running()[0], 5*time.Second).Unlock(c.Context())) }
		use()
		// The last token of an era that is far ahead of the clock.
		locks, err := nodes[0].View().Managed(holder)
		c.Check(err)
		_, err = locks.Write(c.Context(), []byte("l"), cache.Write{Value: record.New(1<<61-1, 0, 0, 0, 0)})
		c.Check(err)
		if use(); c.last.Token() != 1<<61 || len(c.holders()) != 1 {
			c.Fatalf("the token is %d, and %d nodes have it", c.last.Token(), len(c.holders()))
		}
		clustertest.Crash(c.holders()...)
		c.Pass(10 * time.Second)
		c.wantError(c.tryLock(c.Running()[0]), cache.ErrUnavailable)
		c.Check(c.Running()[0].Switch(c.Context(), replica.Switch{Cache: holder, Available: new(true)}))
		use()
		c.Restart(nodes...)
		use()
	})
}

func TestAnAvailableLockNeedsNoQuorum(t *testing.T) {
	run(t, 2, `reliability="AVAILABLE"`, func(c *rig, nodes []*member) {
		clustertest.Crash(nodes[1])
		c.Pass(10 * time.Second)
		c.lock(nodes[0], time.Second)
	})
}

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of TestRandomFaults")
	seeds     = flag.Uint64("seeds", 2, "how many seeds it tries; the even ones have two owners")
)

func TestRandomFaults(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		attributes := []string{`num-owners="2"`, ""}[seed%2]
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			run(t, 3, attributes, func(c *rig, _ []*member) {
				c.Jitter(rand.New(rand.NewPCG(seed, 1)))
				for _, fault := range c.Faults(rand.New(rand.NewPCG(seed, 0)), 16*time.Second, func() *member { return c.Add(1, declare(attributes))[0] }) {
					c.contendDuring(fault)
					c.Check(c.lock(c.Running()[0], 20*time.Second).Unlock(c.Context()))
				}
			})
		})
	}
}

func (c *rig) contendDuring(fault func() string) {
	ctx, stop := context.WithCancel(c.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	for _, n := range c.Running() {
		table := c.table(n)
		running.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) {
				held, err := table.Lock(ctx, "l")
				if err != nil || held.Context().Err() != nil {
					continue
				}
				c.mu.Lock()
				if c.last != nil && c.last.Context().Err() == nil {
					c.Error("there are two holders")
				}
				c.mu.Unlock()
				c.note(held)
				time.Sleep(200 * time.Millisecond)
				_ = held.Unlock(ctx) // a fault may have taken it
			}
		})
	}
	c.Pass(500 * time.Millisecond)
	c.Log(fault())
}
