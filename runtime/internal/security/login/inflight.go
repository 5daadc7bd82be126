package login

import (
	"context"
	"sync"
	"time"

	"github.com/gridform/gridform/runtime/internal/signal"
)

// turnTime is how long a check waits for the same client's earlier ones.
const turnTime = 10 * time.Second

// inFlight keeps a client to as many checks at once as it may fail. A right password that is remembered is
// answered at once while wrong ones queue to be hashed, so a guesser could otherwise tell it before any had counted.
type inFlight struct {
	mu     sync.Mutex
	counts map[claimant]int // an address's has no claim
	left   signal.Signal
}

// enter reports whether the client got its turn, which leave then ends.
func (f *inFlight) enter(c claimant) bool {
	if f.tryEnter(c) {
		return true
	}
	ctx, cancel := context.WithTimeout(context.Background(), turnTime)
	defer cancel()
	return f.left.Until(ctx, func() bool { return f.tryEnter(c) }) == nil
}

func (f *inFlight) tryEnter(c claimant) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	address := claimant{address: c.address}
	if f.counts[c] >= userBurst || f.counts[address] >= addressBurst {
		return false
	}
	if f.counts == nil {
		f.counts = map[claimant]int{}
	}
	f.counts[c]++
	f.counts[address]++
	return true
}

func (f *inFlight) leave(c claimant) {
	f.mu.Lock()
	for _, key := range [...]claimant{c, {address: c.address}} {
		if f.counts[key]--; f.counts[key] == 0 {
			delete(f.counts, key)
		}
	}
	f.mu.Unlock()
	f.left.Notify()
}
