package grid

import (
	"context"
	"math"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/node"
)

// The errors of counters, to be tested with errors.Is.
var (
	// ErrNoCounter means that no counter has a name.
	ErrNoCounter = counter.ErrNotFound
	// ErrLowerBound and ErrUpperBound end an update that would have passed a bound.
	ErrLowerBound = counter.ErrLowerBound
	ErrUpperBound = counter.ErrUpperBound
	// ErrWeak refuses to set a weak counter.
	ErrWeak = counter.ErrWeak
)

// CounterOptions describe a counter. The zero value is a strong one that starts at zero, has no bounds, and is kept in memory.
type CounterOptions struct {
	Initial int64
	// Lower and Upper are its least and greatest values, if they are not nil.
	Lower, Upper *int64
	// Lifespan, if it is positive, is how long after its first update the counter returns to Initial.
	Lifespan time.Duration
	// Persistent keeps it through a restart of the whole cluster.
	Persistent bool
	// Weak counters have neither bounds nor a lifespan, and cannot be set.
	Weak bool
}

// CreateCounter adds a counter on every node. If there is one of the name, that stays as it is, and the error is [ErrExists].
func (g *Grid) CreateCounter(ctx context.Context, name string, opts CounterOptions) error {
	s := raftmeta.CounterSettings{
		Weak: opts.Weak, Persistent: opts.Persistent, Initial: opts.Initial,
		Bounded: opts.Lower != nil || opts.Upper != nil, Lower: math.MinInt64, Upper: math.MaxInt64,
	}
	if opts.Lower != nil {
		s.Lower = *opts.Lower
	}
	if opts.Upper != nil {
		s.Upper = *opts.Upper
	}
	if opts.Lifespan > 0 {
		s.Lifespan = max(opts.Lifespan.Milliseconds(), 1)
	}
	return g.node.DefineCounter(ctx, g.request(), name, counter.Declaration(s))
}

// RemoveCounter drops a counter with its value. One that the files declare is only reset.
func (g *Grid) RemoveCounter(ctx context.Context, name string) error {
	return g.node.RemoveCounter(ctx, g.request(), name)
}

// CounterNames returns the names of the counters, sorted.
func (g *Grid) CounterNames() []string { return g.node.View().CounterNames() }

// Counter is a number that the cluster shares. It follows its definition as that changes, and is safe for concurrent use.
// Each operation is atomic. One that ends in [ErrTimeout] or with its context may yet take effect, once.
type Counter struct {
	node *node.Node
	name string
}

// Counter returns the counter with a name.
func (g *Grid) Counter(name string) (*Counter, error) {
	if _, err := g.node.View().Counter(name); err != nil {
		return nil, err
	}
	return &Counter{g.node, name}, nil
}

func (c *Counter) do(ctx context.Context, op counter.Op) (int64, error) {
	found, err := c.node.View().Counter(c.name)
	if err != nil {
		return 0, err
	}
	r, err := found.Do(ctx, op)
	return r.Value, err
}

// Get returns the value.
func (c *Counter) Get(ctx context.Context) (int64, error) {
	return c.do(ctx, counter.Op{Verb: counter.Get})
}

// Add returns the value after adding delta, which may be negative. If that would
// pass a bound, the counter stops at the bound, which is returned with its error.
func (c *Counter) Add(ctx context.Context, delta int64) (int64, error) {
	return c.do(ctx, counter.Op{Verb: counter.Add, Value: delta})
}

// CompareAndSwap sets the value to update if it is expect, and returns the value that it found.
func (c *Counter) CompareAndSwap(ctx context.Context, expect, update int64) (int64, error) {
	return c.do(ctx, counter.Op{Verb: counter.CompareAndSwap, Expect: expect, Value: update})
}

// Swap sets the value, and returns the one that it replaced. A value outside the bounds changes nothing.
func (c *Counter) Swap(ctx context.Context, value int64) (int64, error) {
	return c.do(ctx, counter.Op{Verb: counter.GetAndSet, Value: value})
}

// Reset returns the counter to its initial value.
func (c *Counter) Reset(ctx context.Context) error {
	_, err := c.do(ctx, counter.Op{Verb: counter.Reset})
	return err
}

// CounterEvent is one update of a counter.
type CounterEvent struct {
	Old, New int64
	// Bound is [ErrLowerBound] or [ErrUpperBound] if an addition stopped there.
	Bound error
	// Gap is set on an event that has no values. It says that others may have been missed, as when a node is lost.
	Gap bool
}

// Listen calls fn with each update that any node makes after it returns, one at a time and in a goroutine
// of its own, until ctx ends. If the counter is removed, the listener ends with [ErrNoCounter].
func (c *Counter) Listen(ctx context.Context, fn func(context.Context, CounterEvent)) (*Listener, error) {
	found, err := c.node.View().Counter(c.name)
	if err != nil {
		return nil, err
	}
	l, err := found.Listen(ctx)
	if err != nil {
		return nil, err
	}
	return startListener(ctx, func(ctx context.Context) error {
		defer l.Close()
		for ctx.Err() == nil {
			updates, err := l.Next(ctx)
			if err != nil {
				return err
			}
			for i := 0; i < len(updates) && ctx.Err() == nil; i++ {
				u := updates[i]
				fn(ctx, CounterEvent{u.Old.Value, u.New.Value, u.New.Bound.Err(), u.Gap})
			}
		}
		return nil
	}), nil
}
