package tx_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/clustertest"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/tx"
)

var seeds = flag.Int("seeds", 1, "how many runs TestTransfersUnderFaults makes in each locking mode")

const accounts = 8

// bank moves money between the accounts of the cache a, and files a receipt for each transfer in b.
type bank struct {
	rig
	tellers sync.WaitGroup
	told    sync.Map // of each receipt, the error that its transfer gave
}

func transfer(ctx context.Context, n *node.Node, receipt string, from, to int) error {
	return n.Transactions().Run(ctx, func(t *tx.Tx) error {
		for _, step := range [][2]int{{from, -1}, {to, 1}} {
			in, key := find(n, fmt.Sprint("a/", step[0]))
			if _, err := t.On(in, 0).Compute(ctx, key, func(e cache.Entry, _ bool) (cache.Write, bool) {
				balance, _ := strconv.Atoi(string(e.Value))
				return cache.Write{Value: fmt.Append(nil, balance+step[1])}, true
			}); err != nil {
				return err
			}
		}
		return put(n, t, receipt, fmt.Sprint(from, to))
	})
}

// attach gives a run of a node two tellers.
func (b *bank) attach(ctx context.Context, n *node.Node, random *rand.Rand) {
	for range 2 {
		id := random.Uint64()
		b.tellers.Go(func() {
			random := rand.New(rand.NewPCG(id, 0))
			for i := 0; ctx.Err() == nil; i++ {
				receipt := fmt.Sprintf("b/%x-%d", id, i)
				err := transfer(ctx, n, receipt, random.IntN(accounts), random.IntN(accounts))
				b.told.Store(receipt, &err)
				time.Sleep(time.Duration(random.IntN(400)) * time.Millisecond)
			}
		})
	}
}

func (b *bank) audit() {
	n, balances, filed := b.Running()[0], make([]int, accounts), 0
	for receipt, told := range b.told.Range {
		var from, to int
		_, missing := fmt.Sscan(b.value(n, receipt.(string)), &from, &to)
		if err := *told.(*error); !errors.Is(err, tx.ErrInDoubt) && (err == nil) != (missing == nil) {
			b.Errorf("the transfer %s gave %v; reading its receipt gives %v", receipt, err, missing)
		}
		if missing == nil {
			balances[from]--
			balances[to]++
			filed++
		}
	}
	for i, balance := range balances {
		b.want(fmt.Sprint(balance), fmt.Sprint("a/", i))
	}
	if filed < 200 {
		b.Errorf("only %d transfers were made", filed)
	}
}

func TestTransfersUnderFaults(t *testing.T) {
	t.Parallel()
	for seed := range 2 * *seeds {
		locking := []string{"OPTIMISTIC", "PESSIMISTIC"}[seed%2]
		t.Run(fmt.Sprint(locking, seed), func(t *testing.T) {
			run(t, func(c rig) {
				b, random, content := &bank{rig: c}, rand.New(rand.NewPCG(uint64(seed), 0)), caches(locking, "DENY_READ_WRITES")
				ctx, stop := context.WithCancel(context.Background())
				defer stop()
				for _, n := range c.start(3, content) {
					b.attach(ctx, n.Node, random)
				}
				// So that a fault meets transactions at every step.
				c.Network.SetDelay(func() time.Duration { return 5 * time.Millisecond })
				for round := range 8 {
					c.Pass(3 * time.Second)
					victim, lasts := c.Running()[random.IntN(len(c.Running()))], time.Duration(random.IntN(8000))*time.Millisecond
					switch round % 4 {
					case 0, 1:
						if clustertest.Crash(victim); round%4 == 0 {
							c.Pass(lasts)
						}
						c.Restart(victim)
						b.attach(ctx, victim.Node, random)
					case 2:
						c.Isolate(victim)
						c.Pass(lasts)
						c.Heal()
					default:
						b.attach(ctx, c.Start(1, content)[0].Node, random)
					}
					c.Balance()
				}
				stop()
				b.tellers.Wait()
				c.Network.SetDelay(func() time.Duration { return 0 })
				c.unlocked()
				b.audit()
			})
		})
	}
}
