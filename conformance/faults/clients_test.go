//go:build conformance && linux

package faults

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// strategies are the names of the caches too.
var strategies = []string{strict, "ALLOW_READS", "ALLOW_READ_WRITES"}

const strict = "DENY_READ_WRITES"

func caches() string {
	var text strings.Builder
	for _, s := range strategies {
		fmt.Fprintf(&text, `<distributed-cache name="%[1]s" remote-timeout="3s"><partition-handling when-split="%[1]s"/></distributed-cache>`, s)
	}
	return text.String() + `<clustered-locks><clustered-lock name="` + lockName + `"/></clustered-locks>`
}

// clients contend for a few keys of the strict cache, and write new keys to all the caches.
type clients struct {
	round        atomic.Int64
	clock        atomic.Int64 // orders calls and returns
	acknowledged sync.Map     // the new keys, as cache/key
	ctx          context.Context
	cancel       context.CancelFunc
	running      sync.WaitGroup
	seed, count  uint64

	mu        sync.Mutex
	histories map[string][]porcupine.Operation
}

func newClients(c *harness.Cluster, seed uint64) *clients {
	cs := &clients{seed: seed, histories: map[string][]porcupine.Operation{}}
	cs.ctx, cs.cancel = context.WithCancel(c.Context())
	c.Cleanup(cs.stop)
	return cs
}

func (cs *clients) stop() {
	cs.cancel()
	cs.running.Wait()
}

// The pace of each client. It is impatient, so that a fault meets many requests.
const (
	interval = 60 * time.Millisecond
	patience = 300 * time.Millisecond
	// busyKeys are in use at once, and each for keyLife rounds.
	busyKeys, keyLife = 9, 3
)

// attach gives a node a client for each busy key and each cache, so that a key which is held up stops no other.
func (cs *clients) attach(n *harness.Node) (detach func()) {
	attached, detach := context.WithCancel(cs.ctx)
	for lane := range busyKeys + len(strategies) {
		cs.count++
		cl := &client{clients: cs, id: cs.count, node: n, random: rand.New(rand.NewPCG(cs.seed, cs.count))}
		cs.running.Go(func() {
			for attached.Err() == nil {
				time.Sleep(time.Duration(cl.random.Int64N(int64(2 * interval))))
				ctx, cancel := context.WithTimeout(context.Background(), patience)
				if cl.sent++; lane < busyKeys {
					cl.contend(ctx, fmt.Sprintf("r%d-%d", lane, (cs.round.Load()+int64(lane))/keyLife))
				} else {
					cl.add(ctx, strategies[lane-busyKeys])
				}
				cancel()
			}
		})
	}
	return detach
}

type client struct {
	*clients
	id, sent uint64
	node     *harness.Node
	random   *rand.Rand
	// last is the latest step that found or left a value, and tag that value's ETag.
	last step
	tag  string
	// wary is set from a write of unknown outcome until the next answer. Each such write may double Porcupine's work.
	wary bool
}

func (cl *client) unique() string { return fmt.Sprintf("%d.%d", cl.id, cl.sent) }

func (cl *client) add(ctx context.Context, cache string) {
	name := cache + "/" + cl.unique()
	if _, _, err := cl.node.Send(ctx, "PUT caches/"+name+" v", nil); err == nil {
		cl.acknowledged.Store(name, true)
	}
}

func (cl *client) contend(ctx context.Context, key string) {
	s, path, header := step{key: key, verb: "get", value: cl.unique()}, "caches/"+strict+"/"+key, http.Header{}
	line := "GET " + path
	switch n := cl.random.IntN(10); {
	case cl.wary:
	case n < 2:
		s.verb, line = "put", "PUT "+path+" "+s.value
	case n < 3:
		s.verb, line = "delete", "DELETE "+path
	case n < 5 && cl.last.key == key:
		s.verb, s.expected, line = "swap", cl.last.value, "PUT "+path+" "+s.value
		header.Set("If-Match", cl.tag)
	}

	op := porcupine.Operation{Call: cl.clock.Add(1)}
	body, answer, err := cl.node.Send(ctx, line, header)
	if op.Return = cl.clock.Add(1); s.verb == "get" {
		s.value = body
	}
	switch status := statusOf(err); {
	case err == nil && s.verb != "delete":
		cl.last, cl.tag = s, answer.Get("Etag")
	case err == nil:
	case status == http.StatusNotFound, status == http.StatusPreconditionFailed:
		s.refused = true
	case s.verb == "get", status == http.StatusServiceUnavailable, errors.Is(err, syscall.ECONNREFUSED):
		return // it is promised to have had no effect
	default:
		s.unknown, op.Return = true, never
	}
	op.Input, cl.wary = s, s.unknown
	cl.mu.Lock()
	defer cl.mu.Unlock()
	cl.histories[s.key] = append(cl.histories[s.key], op)
}

// statusOf returns 0 unless err is an answer.
func statusOf(err error) int {
	if refusal, ok := errors.AsType[*harness.StatusError](err); ok {
		return refusal.Status
	}
	return 0
}

// judge stops the clients, and returns what breaks a promise.
func (cs *clients) judge(c *harness.Cluster) (notLinearizable, lost []string) {
	cs.stop()
	balance(c)
	values := map[string]map[string]string{}
	for _, cache := range strategies {
		values[cache] = agreed(c, cache, 2)
	}
	written, steps, unknown := 0, 0, 0
	for name := range cs.acknowledged.Range {
		written++
		if cache, key, _ := strings.Cut(name.(string), "/"); values[cache][key] == "" {
			lost = append(lost, name.(string))
		}
	}
	for key, history := range cs.histories {
		last := step{verb: "get", value: values[strict][key]}
		cs.histories[key] = append(history, porcupine.Operation{Input: last, Call: never - 2, Return: never - 1})
		for _, op := range history {
			if steps++; op.Return == never {
				unknown++
			}
		}
	}
	c.Logf("%d operations on %d keys, %d of them of unknown outcome; %d acknowledged writes of new keys", steps, len(cs.histories), unknown, written)
	return unexplained(cs.histories), lost
}
