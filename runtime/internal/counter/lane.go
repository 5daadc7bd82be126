package counter

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
)

const (
	// batchSize is how many operations are enough for one write.
	batchSize = 256
	// patience is how long an operation may wait for its turn, and how long a batch may go on meeting conflicts.
	patience = 15 * time.Second
	// conflictsAllowed is for one batch, before it goes to the primary. The first may only mean that this node's guess was old.
	conflictsAllowed = 2
	// contendedFor is how long batches then go straight there.
	contendedFor = 100 * time.Millisecond
)

var errCrowded = fmt.Errorf("%w after %v, waiting for other updates of the counter", cache.ErrTimeout, patience)

// lane is one counter's operations on one node, in order. One batch of them runs at a time.
type lane struct {
	store *Store
	id    identity
	key   []byte

	mu      sync.Mutex
	busy    bool
	waiting []*request
	// guests are the other nodes' requests that are here, and away is set while this lane's are elsewhere.
	// A lane never has both, so two nodes that take each other for the primary do not wait for each other.
	guests int
	away   bool

	// These belong to the batch that runs.
	guess     *guess // nil if the entry must be read
	contended time.Time
}

// guess is what the entry was when this node last knew. A write that depends on it spares a read.
type guess struct {
	trail
	version uint64
}

func guessOf(e cache.Entry, found bool) (g *guess, err error) {
	if g = (&guess{version: e.Version}); found {
		if g.trail, err = decode(e.Value); err != nil {
			return nil, err
		}
	}
	return g, nil
}

type request struct {
	ctx   context.Context
	def   *raftmeta.CounterSettings
	ops   []Op
	since time.Time

	done    chan struct{}
	results []Result
	err     error
}

func (l *lane) do(ctx context.Context, def *raftmeta.CounterSettings, ops []Op, placed func()) ([]Result, error) {
	l.mu.Lock()
	if !l.busy {
		l.busy = true
		l.mu.Unlock()
		placed()
		results, err := l.run(ctx, def, ops)
		if batch := l.take(); batch != nil {
			go l.drain(batch)
		}
		return results, err
	}
	r := &request{ctx: ctx, def: def, ops: ops, since: time.Now(), done: make(chan struct{})}
	l.waiting = append(l.waiting, r)
	l.mu.Unlock()
	placed()
	select {
	case <-r.done:
		return r.results, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// take returns the next batch, or frees the lane if there is none.
func (l *lane) take() (batch []*request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	for size := 0; size < batchSize && len(l.waiting) > 0; l.waiting = l.waiting[1:] {
		switch r := l.waiting[0]; {
		case r.ctx.Err() != nil:
		case now.Sub(r.since) > patience:
			r.err = errCrowded
			close(r.done)
		default:
			batch, size = append(batch, r), size+len(r.ops)
		}
	}
	if l.busy = batch != nil; len(l.waiting) == 0 {
		l.waiting = nil
	}
	return batch
}

func (l *lane) drain(batch []*request) {
	for ; batch != nil; batch = l.take() {
		var ops []Op
		for _, r := range batch {
			ops = append(ops, r.ops...)
		}
		// No caller may cut the others' updates short. The cache has a timeout of its own.
		results, err := l.run(context.Background(), batch[len(batch)-1].def, ops)
		for _, r := range batch {
			if r.err = err; err == nil {
				r.results, results = results[:len(r.ops)], results[len(r.ops):]
			}
			close(r.done)
		}
	}
}

// run applies a batch as a whole, at most once: it writes again only after a write that is known to have had no effect.
func (l *lane) run(ctx context.Context, def *raftmeta.CounterSettings, ops []Op) (results []Result, err error) {
	began, conflicts, current := time.Now(), 0, false
	for now := began; now.Sub(began) < patience; now = time.Now() {
		if conflicts >= conflictsAllowed {
			l.contended = now.Add(contendedFor)
		}
		if now.Before(l.contended) {
			if results, err = l.handOver(ctx, ops); results != nil || err != nil {
				l.guess = nil
				return results, err
			}
			l.contended = time.Time{}
		}
		if l.guess == nil {
			if err := l.read(ctx); err != nil {
				return nil, err
			}
			current = true
		}
		next, results, changed := play(def, l.guess.trail, ops, l.store.now().UnixMilli())
		if !changed && current {
			return results, nil
		} else if !changed {
			l.guess = nil // no write will show that it was right
			continue
		}
		if applied, err := l.write(ctx, next); applied || err != nil {
			return results, err
		}
		conflicts, current = conflicts+1, true
	}
	return nil, errCrowded
}

func (l *lane) read(ctx context.Context) error {
	e, found, err := l.store.cache.Peek(ctx, l.key)
	if err == nil {
		l.guess, err = guessOf(e, found)
	}
	return err
}

// write stores a trail if the guess was right, and leaves a new guess either way.
func (l *lane) write(ctx context.Context, next trail) (applied bool, err error) {
	w := cache.Write{Value: next.encode(), If: cache.IfVersion, Version: l.guess.version, Previous: true}
	if l.guess.states == nil {
		w.If = cache.IfAbsent
	}
	r, err := l.store.cache.Write(ctx, l.key, w)
	switch {
	case err != nil:
		l.guess = nil
	case r.Applied:
		l.guess = &guess{next, r.Version}
	default:
		l.guess, err = guessOf(r.Previous, r.Existed)
	}
	return r.Applied, err
}
