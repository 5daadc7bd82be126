package counter_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/node"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of TestRandomFaults")
	seeds     = flag.Uint64("seeds", 2, "how many seeds it tries; the even ones have persistent counters")
)

func TestRandomFaults(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { run(t, func(c rig) { stir(c, seed) }) })
	}
}

// stir has a counter for each fault, so that none has many updates of unknown outcome.
func stir(c rig, seed uint64) {
	const clients = 4
	var content string
	faults := c.Faults(rand.New(rand.NewPCG(seed, 0)), 7*time.Second, func() *member { return clustertest.WithDisks(c.Add(1, content)...)[0] })
	for i := range faults {
		content += fmt.Sprintf(`<strong-counter name="%d" storage=%q/>`, i, []string{"PERSISTENT", "VOLATILE"}[seed%2])
	}
	content = declare("", content)
	c.start(3, content)
	c.Jitter(rand.New(rand.NewPCG(seed, 1)))
	for i, fault := range faults {
		h := &history{name: fmt.Sprint(i)}
		ctx, stop := context.WithCancel(c.Context())
		var running sync.WaitGroup
		nodes := c.Running()
		for id := range clients {
			n, random := nodes[id%len(nodes)].Node, rand.New(rand.NewPCG(seed, uint64(2+id+i*clients)))
			running.Go(func() {
				for unknown := 0; ctx.Err() == nil && unknown < 2; time.Sleep(time.Duration(random.Int64N(int64(30 * time.Millisecond)))) {
					if !h.try(n, h.choose(random)) {
						unknown++
					}
				}
			})
		}
		func() {
			defer running.Wait()
			defer stop()
			c.Pass(300 * time.Millisecond)
			c.Log(fault())
			c.Pass(300 * time.Millisecond)
		}()
		before := len(h.operations)
		if h.try(c.Running()[0].Node, counter.Op{Verb: counter.Get}); len(h.operations) == before || before < 20 {
			c.Fatalf("there were %d operations, and the last read gave %d more", before, len(h.operations)-before)
		}
		if !porcupine.CheckOperations(model(), h.operations) {
			c.Fatalf("the history is not linearizable: %+v", h.operations)
		}
	}
}

type history struct {
	name        string
	clock, last atomic.Int64
	mu          sync.Mutex
	operations  []porcupine.Operation
}

func (h *history) choose(random *rand.Rand) counter.Op {
	switch n := random.IntN(10); {
	case n < 2:
		return counter.Op{Verb: counter.Get}
	case n < 4:
		return counter.Op{Verb: counter.CompareAndSwap, Expect: h.last.Load(), Value: random.Int64N(1 << 40)}
	}
	return counter.Op{Verb: counter.Add, Value: 1 + random.Int64N(1<<20)}
}

// try reports whether the outcome is known. An output of nil is one that is not.
func (h *history) try(n *node.Node, op counter.Op) bool {
	o := porcupine.Operation{Input: op, Call: h.clock.Add(1), Return: math.MaxInt64}
	value, err := do(context.Background(), n, h.name, op)
	switch {
	case err == nil:
		o.Output, o.Return = value, h.clock.Add(1)
		h.last.Store(value)
	case op.Verb == counter.Get, errors.Is(err, cache.ErrUnavailable):
		return true
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.operations = append(h.operations, o)
	return err == nil
}

func model() porcupine.Model {
	return porcupine.Model{
		Init: func() any { return int64(0) },
		Step: func(state, input, output any) (bool, any) {
			op, told, next := input.(counter.Op), state.(int64), state.(int64)
			if op.Verb == counter.Add {
				told, next = told+op.Value, next+op.Value
			} else if op.Verb == counter.CompareAndSwap && op.Expect == told {
				next = op.Value
			}
			return output == nil || output == told, next
		},
	}
}
