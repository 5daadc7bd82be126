package raftmeta

import (
	"fmt"
	"maps"
	"slices"
)

// Table says who holds each segment of a cache. It never changes.
type Table struct {
	// Epoch rises with each table of the cluster.
	Epoch uint64 `json:"epoch"`
	// Basis identifies the members and settings that it was made for.
	Basis uint64 `json:"basis,omitempty"`
	// Durable tables outlast a start of the whole cluster, since the owners' stores do.
	Durable bool     `json:"durable,omitempty"`
	Holders []Holder `json:"holders"`
	// Owners has, for each segment, the indexes in Holders of those with every
	// acknowledged write. The first is the primary.
	Owners [][]int `json:"owners"`
	// Target is what Owners will be once the segments have been copied. It is nil if there is nothing to do.
	Target [][]int `json:"target,omitempty"`
	// Resets has the epoch at which a segment last lost all its owners and began empty, by segment.
	Resets map[int]uint64 `json:"resets,omitempty"`
}

// Placement gives one table to several caches.
type Placement struct {
	// Caches are the revisions that created them, by name. A later cache of the name is not meant.
	Caches map[string]uint64 `json:"caches"`
	Table  *Table            `json:"table"`
}

// Placements groups caches by their table.
func (s *State) Placements(tables map[string]*Table) []Placement {
	var placements []Placement
	index := map[*Table]int{}
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		i, seen := index[tables[name]]
		if !seen {
			i, index[tables[name]] = len(placements), len(placements)
			placements = append(placements, Placement{map[string]uint64{}, tables[name]})
		}
		placements[i].Caches[name], _ = s.created(name)
	}
	return placements
}

// place changes s.Tables, which must be s's own.
func (s *State) place(placements []Placement) {
	for _, p := range placements {
		for name, created := range p.Caches {
			if revision, exists := s.created(name); exists && revision == created {
				if s.Tables == nil {
					s.Tables = map[string]*Table{}
				}
				s.Tables[name] = p.Table
			}
		}
	}
}

// checkTables lets the runtime index a table without checking.
func checkTables(what string, placements []Placement) error {
	for _, p := range placements {
		t := p.Table
		whole := t != nil && len(t.Owners) > 0 && (t.Target == nil || len(t.Target) == len(t.Owners))
		if !whole || slices.ContainsFunc(slices.Concat(t.Owners, t.Target), func(owners []int) bool {
			return len(owners) == 0 || slices.Min(owners) < 0 || slices.Max(owners) >= len(t.Holders)
		}) {
			return fmt.Errorf("%s is damaged: a table of owners is not whole", what)
		}
	}
	return nil
}
