package node

import (
	"context"
	"slices"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/memory"
)

// Load is what one node holds and has done.
type Load struct {
	// Total is over all its caches, of which Counting have statistics on.
	Total    Share `json:"total"`
	Counting int   `json:"caches_with_statistics"`
	// Caches are those that were asked for, and that it runs.
	Caches map[string]Share `json:"caches"`
	// MemoryUsed is as in a [Report].
	MemoryUsed int64 `json:"memory_used"`
}

const methodLoad cluster.Method[[]string, Load] = "load"

func (n *Node) load(ctx context.Context, names []string) (Load, error) {
	if err := n.Ready(); err != nil {
		return Load{}, err
	}
	load := Load{Caches: map[string]Share{}, MemoryUsed: memory.Held()}
	var all []cache.Stats
	for _, c := range n.View().Caches() {
		if c.Failure == nil {
			if all = append(all, c.Stats()); all[len(all)-1].Enabled {
				load.Counting++
			}
		}
	}
	sum := cache.Sum(all)
	load.Total = Share{Entries: sum.Entries, Bytes: sum.Bytes, Counts: sum.Counts()}
	load.MemoryUsed += sum.OffHeapBytes
	for _, name := range names {
		if share, err := n.share(ctx, name); err == nil {
			load.Caches[name] = share
		}
	}
	return load, nil
}

// Loads asks members for theirs, with their shares of some caches, and leaves out those that do not say.
func (n *Node) Loads(ctx context.Context, caches []string, members []raftmeta.Member) []cluster.Outcome[Load] {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	return slices.DeleteFunc(methodLoad.CallAll(ctx, n.cluster, members, caches), func(o cluster.Outcome[Load]) bool { return o.Err != nil })
}
