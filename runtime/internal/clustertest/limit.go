package clustertest

import (
	"fmt"
	"io/fs"
	"log/slog"
	"sync/atomic"
	"testing/fstest"
	"time"

	"github.com/gridform/gridform/runtime/internal/memory"
	"github.com/gridform/gridform/runtime/internal/node"
)

// fakeCgroup is the files of a cgroup that is empty or full.
type fakeCgroup struct{ full atomic.Bool }

func (f *fakeCgroup) Open(name string) (fs.File, error) {
	return fstest.MapFS{
		"proc/self/cgroup": {Data: []byte("0::/")}, "proc/self/mountinfo": {Data: []byte("1 1 0:1 / /cg rw - cgroup2 cgroup2 rw")},
		"cg/memory.max": {Data: fmt.Append(nil, int64(1)<<40)}, "cg/memory.current": {Data: fmt.Append(nil, map[bool]int64{true: 1 << 40}[f.full.Load()])},
	}.Open(name)
}

// Limit puts the node in a cgroup from its next start, and returns a function that fills or empties that.
func (n *Node) Limit() (setFull func(bool)) {
	cgroup, configure := &fakeCgroup{}, n.Configure
	guard := memory.NewGuard(memory.Options{Root: cgroup, Log: slog.New(slog.DiscardHandler)})
	n.Configure = func(o *node.Options) {
		if o.Guard = guard; configure != nil {
			configure(o)
		}
	}
	return func(full bool) {
		cgroup.full.Store(full)
		guard.Spend(1 << 30)
		n.cluster.Pass(time.Second)
	}
}
