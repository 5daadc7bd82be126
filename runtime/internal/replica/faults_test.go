package replica_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the tests of random faults")
	seeds     = flag.Uint64("seeds", 2, "how many seeds they try")
)

// A seed fixes the faults and the requests. The order of goroutines is still the scheduler's.
func TestRandomFaults(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			each(t, strategies(), func(c rig, strategy string) { stir(c, seed, strategy) })
		})
	}
}

func stir(c rig, seed uint64, strategy string) {
	const rounds, clients = 8, 4
	random, delays := rand.New(rand.NewPCG(seed, 0)), rand.New(rand.NewPCG(seed, 1))
	owners := 2 + int(seed%2)
	content := distributed(fmt.Sprintf(`owners="%d" remote-timeout="4s"`, owners), whenSplit(strategy)+`<state-transfer chunk-size="2"/>`)
	c.start(owners+1, content)
	c.Network.SetDelay(func() time.Duration {
		if delays.IntN(40) == 0 { // so that the log and the entries overtake each other
			return time.Duration(delays.Int64N(int64(150 * time.Millisecond)))
		}
		return time.Duration(delays.ExpFloat64() * float64(2*time.Millisecond))
	})

	w := &workload{}
	w.aimAt(c.Running())
	ctx, cancel := context.WithCancel(c.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	for id := range uint64(clients) {
		running.Go(func() { w.run(ctx, id, rand.New(rand.NewPCG(seed, 2+id))) })
	}
	for range rounds {
		w.round.Add(1)
		c.Log(c.inflict(random, content, owners))
		var acknowledged []string
		for key := range w.acknowledged.Range {
			acknowledged = append(acknowledged, key.(string))
		}
		c.heal()
		w.aimAt(c.Running())
		c.wantOnEveryOwner(acknowledged)
		c.Pass(300 * time.Millisecond)
	}
	cancel()
	running.Wait()
	c.Balance()

	values := c.agreed(owners)
	for key := range w.acknowledged.Range {
		if values[key.(string)] == "" {
			c.Errorf("%s was acknowledged, and is lost", key)
		}
	}
	for key, history := range w.histories {
		history = append(history, porcupine.Operation{Input: request{}, Output: reply{previous: values[key]}, Call: math.MaxInt64 - 2, Return: math.MaxInt64 - 1})
		if strategy == "DENY_READ_WRITES" && !porcupine.CheckOperations(register(), withoutUnseen(history)) {
			c.Errorf("the history of %s is not linearizable: %+v", key, history)
		}
	}
}

// wantOnEveryOwner looks now, since a later copy could mend what is missing.
func (c rig) wantOnEveryOwner(keys []string) {
	for _, key := range keys {
		for _, n := range c.owners(c.Running()[0], key) {
			if _, found, _ := cacheOf(n).Held().Get(c.Context(), []byte(key), nil); !found {
				c.Fatalf("%s was acknowledged, and its owner %s lacks it", key, n.Label)
			}
		}
	}
}

// inflict does one thing to the cluster, and loses fewer nodes than a key has owners.
func (c rig) inflict(random *rand.Rand, content string, owners int) string {
	nodes := c.Running()
	random.Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
	victim, began := nodes[0], time.Now().Format("04:05.000")
	linger := func(most time.Duration) { c.Pass(time.Duration(random.Int64N(int64(most)))) }
	faults := []struct {
		name string
		do   func()
	}{
		{"crash", func() { clustertest.Crash(victim); linger(8 * time.Second); c.Launch(victim) }},
		{"fast restart", func() { clustertest.Crash(victim); c.Launch(victim) }},
		{"rolling restart", func() { clustertest.Stop(victim); c.Launch(victim) }},
		{"isolation", func() { c.Isolate(victim); linger(12 * time.Second) }},
		{"split", func() { c.Isolate(nodes[:2]...); linger(12 * time.Second) }},
		{"one-way cut", func() { c.Network.Cut(victim.IP, nodes[1].IP); linger(12 * time.Second) }},
		{"flapping", func() {
			for range 3 {
				c.Isolate(victim)
				linger(4 * time.Second)
				c.Heal()
				linger(300 * time.Millisecond)
			}
		}},
		{"storm", func() {
			for range 12 {
				a, b := nodes[random.IntN(len(nodes))], nodes[random.IntN(len(nodes))]
				if random.IntN(3) == 0 {
					c.Isolate(a)
				} else if a != b {
					c.Network.Cut(a.IP, b.IP)
				}
				linger(4 * time.Second)
				c.Heal()
				linger(40 * time.Millisecond)
				a.Cluster().Endpoint().Disconnect(b.ID())
			}
		}},
		{"crashes during a join", func() {
			c.Launch(c.Add(1, content)...)
			for _, n := range nodes[:min(owners-1, (len(nodes)-1)/2)] {
				linger(200 * time.Millisecond)
				clustertest.Crash(n)
				defer c.Launch(n) //nolint:gocritic // once all have been down for a while
			}
			linger(6 * time.Second)
		}},
		{"leave", func() { clustertest.Stop(nodes[min(owners+1, len(nodes)):]...) }},
	}
	fault := faults[random.IntN(len(faults))]
	fault.do()
	return fmt.Sprintf("%s: %s, of %s and then %s", began, fault.name, victim.Label, nodes[1].Label)
}

// request is a read if it has no value. The value "-" removes.
type request struct {
	value, expected string
	conditional     bool
}

type reply struct {
	previous string
	unknown  bool
}

// register is one key, each of whose operations tells what it had.
func register() porcupine.Model {
	return porcupine.Model{
		Init: func() any { return "" },
		Step: func(state, input, output any) (bool, any) {
			in, out := input.(request), output.(reply)
			switch ok := out.unknown || out.previous == state; {
			case in.value == "", in.conditional && in.expected != state:
				return ok, state
			case in.value == "-":
				return ok, ""
			default:
				return ok, in.value
			}
		},
	}
}

// withoutUnseen drops the puts of unknown outcome whose value nobody saw, which
// would only make the search long. Whatever followed such a put would have told of it.
func withoutUnseen(history []porcupine.Operation) []porcupine.Operation {
	seen := map[string]bool{"-": true}
	for _, op := range history {
		seen[op.Output.(reply).previous] = true
	}
	return slices.DeleteFunc(history, func(op porcupine.Operation) bool { return op.Output.(reply).unknown && !seen[op.Input.(request).value] })
}

// workload has registers that all clients contend for, and keys that are written once.
type workload struct {
	caches       atomic.Pointer[[]*node.Cache]
	round, clock atomic.Int64
	acknowledged sync.Map

	mu        sync.Mutex
	histories map[string][]porcupine.Operation
}

func (w *workload) aimAt(nodes []*member) {
	var caches []*node.Cache
	for _, n := range nodes {
		caches = append(caches, cacheOf(n))
	}
	w.caches.Store(&caches)
}

func (w *workload) run(ctx context.Context, id uint64, random *rand.Rand) {
	seen := map[string]cache.Entry{}
	for i := 0; ctx.Err() == nil; i++ {
		time.Sleep(time.Duration(random.Int64N(int64(30 * time.Millisecond))))
		caches := *w.caches.Load()
		c, unique := caches[random.IntN(len(caches))], fmt.Sprintf("%d.%d", id, i)
		if _, err := c.Held().Size(ctx); err != nil {
			continue // its node is down
		}
		// Each register lasts a few rounds, so that it has few writes of unknown outcome.
		key, in, write := fmt.Sprint("r", w.round.Load()*2+random.Int64N(6)), request{}, cache.Write{Value: []byte(unique), Previous: true}
		// Some clients give up early, and go on while others wait.
		patient, cancel := context.WithTimeout(context.Background(), time.Duration(1+id*id)*500*time.Millisecond)
		switch n := random.IntN(10); {
		case n < 2:
			if _, err := c.Write(patient, []byte(unique), write); err == nil {
				w.acknowledged.Store(unique, true)
			}
			cancel()
			continue
		case n < 3:
			in.value = unique
		case n < 4:
			in.value, write.Remove = "-", true
		case n < 6 && seen[key].Version != 0:
			in, write.If, write.Version = request{unique, string(seen[key].Value), true}, cache.IfVersion, seen[key].Version
		}
		op := porcupine.Operation{ClientId: int(id), Input: in, Call: w.clock.Add(1)}
		var r cache.Result
		var err error
		if in.value == "" {
			r.Previous, _, err = c.Get(patient, []byte(key), nil)
		} else {
			r, err = c.Write(patient, []byte(key), write)
		}
		cancel()
		if op.Output, op.Return = (reply{string(r.Previous.Value), err != nil}), w.clock.Add(1); err != nil {
			op.Return = math.MaxInt64
		}
		if seen[key] = r.Previous; err == nil || in.value != "" && !errors.Is(err, cache.ErrUnavailable) {
			w.record(key, op)
		}
	}
}

func (w *workload) record(key string, op porcupine.Operation) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.histories == nil {
		w.histories = map[string][]porcupine.Operation{}
	}
	w.histories[key] = append(w.histories[key], op)
}
