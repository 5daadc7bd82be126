// Package memory keeps a node within the memory that it may have, and paces the collector of a server.
package memory

import (
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridform/gridform/runtime/internal/container"
)

const (
	// Growth is refused from refuseAt percent of a limit, until less than resumeAt is in use.
	// The rest is for garbage, connections, and the copies that are on their way from other nodes.
	refuseAt, resumeAt = 90, 85
	// The bytes that entries may grow by between two measurements.
	minCredit, maxCredit = 64 << 10, 8 << 20
	// How often a node that is full measures, and collects garbage.
	measureEvery, collectEvery = 100 * time.Millisecond, time.Second
)

// Options describe a guard.
type Options struct {
	// Root is the file system that has /proc and the cgroups. The default is the real one.
	Root fs.FS
	// OwnsCollector is set if the process is the node's alone. Garbage is then collected before a write is refused.
	OwnsCollector bool
	Log           *slog.Logger
}

// Guard says whether entries may grow. It measures after each few megabytes that they have grown, and not by the clock, so that no
// writer can outrun it and an idle node does nothing. It is safe for concurrent use, and a nil one allows everything.
type Guard struct {
	opts    Options
	cgroups func() []cgroup
	credit  atomic.Int64
	refusal atomic.Pointer[error] // nil unless the node is full
	limit   atomic.Int64

	mu                  sync.Mutex
	usage               Usage
	measured, collected time.Time
}

// NewGuard reads nothing until it is asked.
func NewGuard(opts Options) *Guard {
	if opts.Root == nil {
		opts.Root = os.DirFS("/")
	}
	return &Guard{opts: opts, cgroups: sync.OnceValue(func() []cgroup { return findCgroups(opts.Root) })}
}

// Check returns nil if there is room for some more bytes, and otherwise an error that wraps container.ErrFull.
// Now and then it reads files or collects garbage.
func (g *Guard) Check(need int64) error {
	if g == nil || g.credit.Load() > need {
		return nil
	}
	return g.check(need)
}

// Spend notes that entries have grown.
func (g *Guard) Spend(bytes int64) {
	if g != nil {
		g.credit.Add(-bytes)
	}
}

// Status returns the usage under the nearest limit, and why growth is refused if it is.
func (g *Guard) Status() (Usage, error) {
	if g == nil {
		return Usage{}, nil
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.measured) >= measureEvery {
		g.measure(0)
	}
	return g.usage, g.err()
}

func (g *Guard) err() error {
	if err := g.refusal.Load(); err != nil {
		return *err
	}
	return nil
}

func (g *Guard) check(need int64) error {
	// While the node is full, one writer measures and the others are refused at once. Otherwise they must wait, or they would go on filling it.
	if err := g.err(); err == nil {
		g.mu.Lock()
	} else if !g.mu.TryLock() {
		return err
	}
	defer g.mu.Unlock()
	if err := g.err(); g.credit.Load() > need || err != nil && time.Since(g.measured) < measureEvery {
		return err
	}
	if g.measure(need); g.err() == nil && g.usage.room(refuseAt) < need {
		return fmt.Errorf("%w: the node has no memory for %d more bytes: %v", container.ErrFull, need, g.usage)
	}
	return g.err()
}

// measure needs mu.
func (g *Guard) measure(need int64) {
	u, wasFull := g.read(), g.err() != nil
	full := u.room(resumeAt) <= 0 && (wasFull || u.room(refuseAt) < need)
	if g.opts.OwnsCollector && (full && !wasFull || (full || u.room(refuseAt) < need) && time.Since(g.collected) >= collectEvery) {
		debug.FreeOSMemory()
		u, g.collected = g.read(), time.Now()
		full = full && u.room(resumeAt) <= 0
	}
	g.usage, g.measured = u, time.Now()
	g.limit.Store(u.Limit)
	if full {
		err := fmt.Errorf("%w: the node is near its memory limit: %v", container.ErrFull, u)
		g.credit.Store(0)
		if g.refusal.Store(&err); !wasFull {
			g.opts.Log.Warn("memory is nearly full; writes that need more are refused", "used", u.Used, "limit", u.Limit, "source", u.Source)
		}
		return
	}
	room := u.room(refuseAt)
	g.credit.Store(min(max(room/4, minCredit), maxCredit) + max(min(need, room), 0))
	if g.refusal.Store(nil); wasFull {
		g.opts.Log.Info("memory has room again", "used", u.Used, "limit", u.Limit)
	}
}
