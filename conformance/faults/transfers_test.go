//go:build conformance && linux

package faults

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridform/gridform/conformance/internal/harness"
)

const accounts = 6

// bank moves money between the accounts of a cache, which is named after its locking, and files receipts in another.
type bank struct {
	locking string
	answers sync.Map // of each receipt, the status of a failure, or 200
	made    atomic.Int64
}

func (b *bank) open(n *harness.Node) {
	for _, name := range []string{b.locking, b.locking + "-receipts"} {
		n.Must(fmt.Sprintf(`POST caches/%s <distributed-cache remote-timeout="3s"><transaction mode="FULL_XA" locking=%q/><partition-handling when-split=%q/></distributed-cache>`,
			name, b.locking, strict))
	}
}

func (b *bank) tell(ctx context.Context, n *harness.Node, random *rand.Rand) {
	for ctx.Err() == nil {
		from, receipt := random.IntN(accounts), fmt.Sprintf("%x", random.Uint64())
		to := (from + 1 + random.IntN(accounts-1)) % accounts
		patient, cancel := context.WithTimeout(ctx, 5*time.Second)
		_, _, err := n.Send(patient, fmt.Sprintf("POST /transfer/%s?from=%d&to=%d&receipt=%s", b.locking, from, to, receipt), nil)
		if cancel(); err == nil {
			b.answers.Store(receipt, http.StatusOK)
			b.made.Add(1)
		} else if !strings.Contains(err.Error(), "is not known") {
			b.answers.Store(receipt, statusOf(err))
		}
		time.Sleep(time.Duration(random.Int64N(int64(interval))))
	}
}

func (b *bank) audit(c *harness.Cluster) {
	n := c.Except()[0]
	for i := range accounts { // which waits for whatever is still prepared, and fails on a lock that stays
		n.Must(fmt.Sprintf("POST /transfer/%s?from=%d&to=%d&receipt=last%[2]d", b.locking, i, (i+1)%accounts))
	}
	var receipts, want, got map[string]string
	// A transaction that has unlocked its accounts may still have its receipt to file.
	defer func() {
		c.Logf("%s: %d transfers, %d of them acknowledged; the balances are %v, and by the receipts %v", b.locking, len(receipts), b.made.Load(), got, want)
	}()
	c.Eventually("the balances to agree with the receipts", func() bool {
		receipts, want, got = entriesOf(c, n, b.locking+"-receipts"), map[string]string{}, entriesOf(c, n, b.locking)
		balances := map[string]int{}
		for _, text := range receipts {
			from, to, _ := strings.Cut(text, " ")
			balances[from]--
			balances[to]++
		}
		for account, balance := range balances {
			want[account] = fmt.Sprint(balance)
		}
		return maps.Equal(got, want)
	})
	agreed(c, b.locking, 2)
	for receipt, status := range b.answers.Range {
		if _, filed := receipts[receipt.(string)]; status != 0 && filed != (status == http.StatusOK) {
			c.Errorf("%s: the transfer %s was answered with %d; filed: %v", b.locking, receipt, status, filed)
		}
	}
}

// TestTransfers also has the nodes take a clustered lock, which spares a build and a run of faults.
func TestTransfers(t *testing.T) {
	c := newCluster(t)
	const route = "\tearly = true\n"
	c.Binary = buildWith(c, "../../runtime/internal/rest/routes.go", route,
		`add(security.Write, "POST", "/transfer/*", h.transfer); add(security.Write, "POST", "/fence/*", h.fence);`+route, "testdata/transfer.go", "testdata/fence.go")
	m, banks := newNemesis(c), []*bank{{locking: "OPTIMISTIC"}, {locking: "PESSIMISTIC"}}
	ctx, stop := context.WithCancel(c.Context())
	var tellers sync.WaitGroup
	defer tellers.Wait()
	defer stop()
	for _, b := range banks {
		b.open(c.Nodes[0])
	}
	staffed, fence := 0, new(tokens)
	staff := func() {
		for ; staffed < len(c.Nodes); staffed++ {
			n := c.Nodes[staffed]
			tellers.Go(func() { fence.draw(ctx, n) })
			for _, b := range banks {
				random := rand.New(rand.NewPCG(m.random.Uint64(), 0))
				tellers.Go(func() { b.tell(ctx, n, random) })
			}
		}
	}
	faults := []string{"kill -9", "isolation", "join", "fast restart", "split", "SIGSTOP", "one-way cut", "SIGTERM"}
	for round := range *rounds / 2 {
		staff()
		m.round(faults[round%len(faults)], time.Second+time.Duration(m.random.Int64N(int64(5*time.Second))))
		for _, b := range banks {
			enough := b.made.Load() + 20
			c.Eventually("the transfers to get on", func() bool { return b.made.Load() > enough })
		}
		enough := fence.count() + 20
		c.Eventually("the lock to be passed on", func() bool { return fence.count() > enough })
	}
	stop()
	tellers.Wait()
	for _, b := range banks {
		b.audit(c)
	}
	fence.audit(c)
}
