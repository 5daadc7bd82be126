package node

import (
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/lock"
	"github.com/gridform/gridform/runtime/internal/memory"
	"github.com/gridform/gridform/runtime/internal/replica"
)

// The methods that nodes call on each other.
const (
	methodAwait  cluster.Method[uint64, cluster.None] = "await"
	methodReport cluster.Method[cluster.None, Report] = "report"
)

// memberTime is how long a member gets to answer.
const memberTime = 5 * time.Second

func (n *Node) addMethods() {
	methodAwait.Handle(n.cluster, func(ctx context.Context, index uint64) (cluster.None, error) {
		err := n.cluster.Await(ctx, index)
		if err == nil && n.ready.Load() {
			n.catchUp()
		}
		return cluster.None{}, err
	})
	methodHeld.Handle(n.cluster, n.held)
	methodShare.Handle(n.cluster, n.share)
	methodLoad.Handle(n.cluster, n.load)
	counter.Serve(n.cluster, func(name string) (counter.Counter, error) { return n.View().Counter(name) })
	lock.Serve(n.cluster, n.opts.Now)
	methodReport.Handle(n.cluster, func(context.Context, cluster.None) (Report, error) { return n.Report(), nil })
}

// awaitMembers returns once every live member runs a revision, so that a client can use any of them next.
func (n *Node) awaitMembers(ctx context.Context, index uint64) {
	ctx, cancel := context.WithTimeout(ctx, memberTime)
	defer cancel()
	r := n.cluster.Roster()
	others := slices.DeleteFunc(r.Live(), func(m raftmeta.Member) bool { return m.ID == r.Self.ID })
	for _, o := range methodAwait.CallAll(ctx, n.cluster, others, index) {
		if o.Err != nil {
			n.log.Warn("a member has not confirmed the revision, and will apply it when it can", "member", o.Member.Name, "error", o.Err)
		}
	}
}

// Report is how one node stands.
type Report struct {
	Revision uint64     `json:"revision"`
	Files    FilesState `json:"files"`
	// Error says why its files are not in force, or what it is waiting for.
	Error string `json:"error,omitempty"`
	// Failed are the caches that it cannot run as they are defined, with the reasons.
	Failed map[string]string `json:"failed,omitempty"`
	// Caches are those that are degraded or rebalancing.
	Caches map[string]replica.Status `json:"caches,omitempty"`
	// NeedsRestart are the settings that wait for its next start.
	NeedsRestart []string `json:"restart_required,omitempty"`
	Version      string   `json:"version"`
	// MemoryUsed is what the process has from the system, and MemoryLimit the nearest of its limits, in bytes.
	MemoryUsed  int64 `json:"memory_used"`
	MemoryLimit int64 `json:"memory_limit,omitempty"`
	Goroutines  int   `json:"goroutines"`
	// MemoryFull says why writes that need more memory are refused.
	MemoryFull string `json:"memory_full,omitempty"`
}

// Report returns how this node stands.
func (n *Node) Report() Report {
	usage, full := n.opts.Guard.Status()
	r := Report{Files: Pending, Failed: map[string]string{}, Caches: map[string]replica.Status{}, Version: Version(), MemoryUsed: memory.Held(), MemoryLimit: usage.Limit}
	r.Goroutines = runtime.NumGoroutine()
	if full != nil {
		r.MemoryFull = usage.String()
	}
	if err := n.Ready(); err != nil {
		r.Error = err.Error()
		return r
	}
	reload, view := n.LastReload(), n.View()
	r.Revision, r.Files = view.State.Revision().Number, reload.State
	if reload.Err != nil {
		r.Error = reload.Err.Error()
	}
	for _, d := range reload.NeedsRestart {
		r.NeedsRestart = append(r.NeedsRestart, d.Path)
	}
	for c := range view.Everything() {
		if c.Failure != nil {
			r.Failed[c.Entry.Name] = c.Failure.Error()
		} else if c.Outdated != nil {
			r.Failed[c.Entry.Name] = "it runs with its earlier settings: " + c.Outdated.Error()
		} else if err := c.StoreErr(); err != nil {
			r.Failed[c.Entry.Name] = err.Error()
		}
		if c.Failure == nil {
			r.MemoryUsed += c.OffHeapBytes()
			if status := c.Status(); status.Degraded || status.Rebalancing {
				r.Caches[c.Entry.Name] = status
			}
		}
	}
	return r
}

// Memory returns the usage under the nearest limit, and whether writes are refused for it.
// With no limit, what is used is the Go runtime's memory and the entries' outside it.
func (n *Node) Memory(offHeapBytes int64) (_ memory.Usage, full bool) {
	usage, refusal := n.opts.Guard.Status()
	if usage.Limit == 0 {
		usage.Used = memory.Held() + offHeapBytes
	}
	return usage, refusal != nil
}

// Reports asks members how they stand.
func (n *Node) Reports(ctx context.Context, members []raftmeta.Member) []cluster.Outcome[Report] {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	return methodReport.CallAll(ctx, n.cluster, members, cluster.None{})
}
