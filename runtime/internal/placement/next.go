package placement

import (
	"fmt"
	"hash/fnv"
	"maps"
	"slices"

	"github.com/gridform/gridform/raftmeta"
)

// Member is a reachable node that runs the cache. With no Weight it is to own nothing.
type Member struct {
	raftmeta.Holder
	Node
	// Opened is set once it has opened its store of a durable cache, and Kept if that had entries then.
	Opened, Kept bool
}

// Input is all that the next table of a cache depends on, but for the last one.
type Input struct {
	Segments, Copies int
	// Members are in one order on every node.
	Members []Member
	// Guarded leaves a segment whose owners are all lost unavailable. Otherwise it begins again, empty.
	Guarded bool
	// Durable does so too, and lets a later run of one of those owners inherit the segment.
	Durable bool
	// Forced begins lost segments again even so.
	Forced bool
	// Frozen drops the owners that are lost, and moves nothing.
	Frozen bool
	// Copied is set once every primary has brought the last table's target up to date.
	Copied bool
}

// Basis identifies the input, so that a table can say what it was made for.
func (in Input) Basis() uint64 {
	hash := fnv.New64a()
	fmt.Fprint(hash, in.Copies, in.Guarded, in.Durable, in.Forced, in.Frozen, in.Members)
	return hash.Sum64()
}

// Next returns the table that follows last, which is nil for a new cache. It
// returns nil if last will do, or if nobody can own a new cache.
func Next(last *raftmeta.Table, in Input, epoch uint64) *raftmeta.Table {
	basis := in.Basis()
	if last != nil && last.Basis == basis && (last.Target == nil || !in.Copied) {
		return nil
	}
	t := &raftmeta.Table{Epoch: epoch, Basis: basis, Durable: in.Durable}
	// Those that can own come first, so that their indexes are those of nodes.
	var nodes []Node
	for _, able := range []bool{true, false} {
		for _, m := range in.Members {
			if m.Weight > 0 != able {
				continue
			}
			if t.Holders = append(t.Holders, m.Holder); able {
				nodes = append(nodes, m.Node)
			}
		}
	}
	if last == nil {
		if len(nodes) == 0 || in.Durable && slices.ContainsFunc(in.Members, func(m Member) bool { return !m.Opened }) {
			return nil
		}
		keeper := slices.IndexFunc(in.Members, func(m Member) bool { return m.Kept })
		if keeper < 0 {
			t.Owners = Place(make([][]int, in.Segments), in.Copies, nodes)
			return t
		}
		// It ran alone before there was a cluster, and has every entry.
		last = &raftmeta.Table{Holders: []raftmeta.Holder{in.Members[keeper].Holder}, Owners: slices.Repeat([][]int{{0}}, in.Segments)}
	}

	// A copy counts only if nothing has changed since it was reported.
	owners, aim := last.Owners, last.Target
	if aim != nil && in.Copied && last.Basis == basis {
		owners, aim = aim, nil
	}
	t.Owners, t.Resets, owners = renumber(owners, last.Holders, t.Holders), maps.Clone(last.Resets), slices.Clone(owners)
	for s := range t.Owners {
		if len(t.Owners[s]) == 0 && in.Durable {
			t.Owners[s], owners[s] = heirs(t, last, owners[s], in.Members)
		}
	}
	target := t.Owners
	if len(nodes) > 0 {
		previous := renumber(t.Owners, t.Holders, t.Holders[:len(nodes)])
		if aim != nil { // keep to the copies that are under way
			previous = renumber(aim, last.Holders, t.Holders[:len(nodes)])
		}
		target = Place(previous, in.Copies, nodes)
	}
	target = slices.Clone(target)
	for s := range target {
		switch {
		case len(t.Owners[s]) == 0 && ((in.Guarded || in.Durable) && !in.Forced || len(nodes) == 0):
			t.Owners[s] = keepLost(t, last, owners[s])
			target[s] = t.Owners[s]
		case len(t.Owners[s]) == 0:
			if t.Owners[s] = target[s]; t.Resets == nil {
				t.Resets = map[int]uint64{}
			}
			t.Resets[s] = epoch
		case in.Frozen:
			target[s] = t.Owners[s]
		}
	}
	if !slices.EqualFunc(target, t.Owners, slices.Equal) {
		t.Target = target
	}
	return t
}

// renumber gives owners as indexes in other holders, without those that are not among them.
func renumber(segments [][]int, from, to []raftmeta.Holder) [][]int {
	index := make([]int, len(from))
	for i, h := range from {
		index[i] = slices.Index(to, h)
	}
	renumbered := make([][]int, len(segments))
	for s, owners := range segments {
		for _, o := range owners {
			if index[o] >= 0 {
				renumbered[s] = append(renumbered[s], index[o])
			}
		}
	}
	return renumbered
}

// keepLost adds a lost segment's owners to t's holders, since they may come back with it.
func keepLost(t, last *raftmeta.Table, owners []int) []int {
	var kept []int
	for _, o := range owners {
		if !slices.Contains(t.Holders, last.Holders[o]) {
			t.Holders = append(t.Holders, last.Holders[o])
		}
		kept = append(kept, slices.Index(t.Holders, last.Holders[o]))
	}
	return kept
}

// heirs returns the later runs of a lost segment's last owners, whose stores have it. An empty
// store may have been wiped, so it counts only when those of all the owners are back, and empty.
// Until then only the others are awaited: it may be given other segments, and not seem empty at its next start.
func heirs(t, last *raftmeta.Table, owners []int, members []Member) (kept, awaited []int) {
	var blank []int
	for _, o := range owners {
		if i := slices.IndexFunc(members, func(m Member) bool { return m.ID == last.Holders[o].ID && m.Opened }); i >= 0 && members[i].Kept {
			kept = append(kept, slices.Index(t.Holders, members[i].Holder))
		} else if i >= 0 {
			blank = append(blank, slices.Index(t.Holders, members[i].Holder))
		} else {
			awaited = append(awaited, o)
		}
	}
	if len(blank) == len(owners) {
		return blank, nil
	}
	return kept, awaited
}
