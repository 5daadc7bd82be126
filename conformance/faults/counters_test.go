//go:build conformance && linux

package faults

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/gridform/gridform/conformance/internal/harness"
)

var counterRounds = flag.Int("counter-rounds", 3, "how many faults TestCounters causes")

// TestCounters gives each round new counters, so that none has many updates of unknown outcome.
func TestCounters(t *testing.T) {
	m := newNemesis(newCluster(t))
	faults := []string{"kill -9", "join", "isolation", "split", "SIGSTOP", "fast restart", "one-way cut", "SIGTERM", "deafness", "leave"}
	operations, unknown := 0, 0
	for round := range *counterRounds {
		var tallies []*tally
		for _, storage := range []string{"VOLATILE", "PERSISTENT"} {
			tallies = append(tallies, &tally{path: fmt.Sprintf("counters/%s-%d", storage, round)})
			m.Except()[0].Must(fmt.Sprintf(`POST %s {"strong-counter":{"storage":%q}}`, tallies[len(tallies)-1].path, storage))
		}
		balance(m.Cluster)
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		for _, n := range m.Except() {
			for _, ta := range tallies {
				for range 2 {
					random := rand.New(rand.NewPCG(*seed, m.random.Uint64()))
					running.Go(func() { ta.work(ctx, n, random) })
				}
			}
		}
		m.letClientsWork()
		m.round(faults[round%len(faults)], 4*time.Second)
		stop()
		running.Wait()
		for _, ta := range tallies {
			last, err := strconv.ParseInt(m.Except()[0].Must("GET "+ta.path), 10, 64)
			m.Check(err)
			history := append(ta.history, porcupine.Operation{Input: update{}, Output: last, Call: never - 2, Return: never - 1}) //nolint:gocritic // it is not used again
			if result := porcupine.CheckOperationsTimeout(counterModel(), history, time.Minute); result != porcupine.Ok || last == 0 {
				t.Errorf("the history of %s is %s, and ends at %d", ta.path, result, last)
			}
			operations, unknown = operations+len(history), unknown+ta.unknown
		}
	}
	t.Logf("%d operations, %d of them of unknown outcome", operations, unknown)
}

// update is a read if it is zero. Each has a random number, so one that is applied twice, or lost, leaves a value that nothing explains.
type update struct {
	swaps         bool
	expect, value int64
}

// counterModel takes an output of nil for one that is unknown.
func counterModel() porcupine.Model {
	return porcupine.Model{
		Init: func() any { return int64(0) },
		Step: func(state, input, output any) (bool, any) {
			u, found := input.(update), state.(int64)
			switch {
			case !u.swaps:
				return output == nil || output == found+u.value, found + u.value
			case u.expect == found:
				return output == nil || output == found, u.value
			}
			return output == nil || output == found, found
		},
	}
}

// tally is the history of one counter.
type tally struct {
	path        string
	clock, last atomic.Int64

	mu      sync.Mutex
	history []porcupine.Operation
	unknown int
}

// work is patient, so that its requests are retried by the nodes through a failover. After one of unknown outcome it only reads.
func (ta *tally) work(ctx context.Context, n *harness.Node, random *rand.Rand) {
	for wary := false; ctx.Err() == nil; time.Sleep(time.Duration(random.Int64N(int64(interval / 2)))) {
		u, line := update{}, "GET "+ta.path
		switch choice := random.IntN(10); {
		case wary, choice < 2:
		case choice < 4:
			u = update{true, ta.last.Load(), random.Int64N(1 << 40)}
			line = fmt.Sprintf("POST %s?action=compareAndSwap&expect=%d&update=%d", ta.path, u.expect, u.value)
		default:
			u.value = 1 + random.Int64N(1<<20)
			line = fmt.Sprintf("POST %s?action=add&delta=%d", ta.path, u.value)
		}
		op := porcupine.Operation{Input: u, Call: ta.clock.Add(1), Return: never}
		body, err := n.Do(line)
		switch value, _ := strconv.ParseInt(body, 10, 64); {
		case err == nil:
			op.Output, op.Return = value, ta.clock.Add(1)
			ta.last.Store(value)
		case u == update{}, statusOf(err) == http.StatusServiceUnavailable, errors.Is(err, syscall.ECONNREFUSED):
			continue // it is promised to have had no effect
		default:
			wary = true
		}
		ta.mu.Lock()
		if ta.history = append(ta.history, op); err != nil {
			ta.unknown++
		}
		ta.mu.Unlock()
	}
}

func TestTheCounterModelCatchesARepeatedAddition(t *testing.T) {
	for last, legal := range map[int64]bool{5: true, 12: true, 19: false, 7: false} {
		if porcupine.CheckOperations(counterModel(), []porcupine.Operation{
			{Input: update{value: 5}, Output: int64(5), Call: 1, Return: 2}, {Input: update{value: 7}, Call: 3, Return: never},
			{Input: update{}, Output: last, Call: 4, Return: 5},
		}) != legal {
			t.Errorf("a last value of %d is not judged as legal=%v", last, legal)
		}
	}
}
