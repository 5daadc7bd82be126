package replica

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/extension"
	"github.com/gridform/gridform/runtime/internal/placement"
	"github.com/gridform/gridform/schema"
)

// Shape is what placing a cache's segments depends on. Every node has the same.
type Shape struct {
	Segments, Copies int
	// Guarded caches would rather be unavailable than inconsistent.
	Guarded bool
	// Durable caches have their entries in each owner's own store.
	Durable bool
}

// everyNode is the copies of a replicated cache.
const everyNode = math.MaxInt32

// ShapeOf returns the shape of a cache, and false for one that has no segments to place.
func ShapeOf(def *schema.Definition) (Shape, bool) {
	if def.Decl.Attribute(string(schema.Segments)) == nil {
		return Shape{}, false
	}
	s := Shape{int(schema.Segments.In(def)), int(schema.Owners.In(def)), def.Get("partition-handling.when-split").Text != "ALLOW_READ_WRITES", backing.IsDurable(def)}
	if def.Type == schema.Replicated {
		s.Copies = everyNode
	}
	return s, true
}

// input returns what the table of a cache should be made from.
func (s Shape) input(r *cluster.Roster, cache string) placement.Input {
	in := placement.Input{Segments: s.Segments, Copies: s.Copies, Guarded: s.Guarded, Durable: s.Durable, Frozen: r.IsFrozen(cache)}
	for _, m := range r.Members {
		if _, failed := slices.BinarySearch(m.Failed, cache); failed || m.Phase == raftmeta.Joining || !r.IsLive(m.Holder) {
			continue
		}
		weight, own := m.Capacities[cache]
		switch {
		case m.Phase != raftmeta.Active, m.ZeroCapacity && s.Copies != everyNode:
			weight = 0
		case !own:
			weight = 1
		}
		placed := placement.Member{Holder: m.Holder, Node: placement.Node{Weight: weight, Site: m.Site, Rack: m.Rack, Machine: m.Machine}}
		if s.Durable {
			placed.Kept, placed.Opened = m.Stores[cache]
		}
		in.Members = append(in.Members, placed)
	}
	return in
}

// settings are what the protocol needs of a definition, read out once.
type settings struct {
	Shape
	sync bool
	// denyReads is DENY_READ_WRITES. On a distributed SYNC cache that is strict: reads are linearizable.
	denyReads, strict bool
	syncTouch         bool
	timeout           time.Duration
	merge             mergePolicy

	transfer, awaitTransfer bool
	chunkSize               int
	transferTimeout         time.Duration
	l1Lifespan, l1Sweep     time.Duration
}

func settingsOf(def *schema.Definition, policies map[string]extension.MergePolicy) *settings {
	s := &settings{
		sync:      schema.Mode.In(def) == "SYNC",
		denyReads: def.Get("partition-handling.when-split").Text == "DENY_READ_WRITES",
		timeout:   positive(def.Get("remote-timeout").Duration()),

		transfer: def.Get("state-transfer.enabled").Bool(), awaitTransfer: def.Get("state-transfer.await-initial-transfer").Bool(),
		chunkSize: int(def.Get("state-transfer.chunk-size").Int()), transferTimeout: positive(def.Get("state-transfer.timeout").Duration()),
		l1Sweep: def.Get("l1-cleanup-interval").Duration(),
	}
	s.Shape, _ = ShapeOf(def)
	s.strict = s.denyReads && s.sync && def.Type != schema.Replicated
	s.syncTouch = s.sync && def.Get("expiration.touch").Text == "SYNC"
	if !s.strict { // a copy that a partition kept from being invalidated would be stale
		s.l1Lifespan = def.Get("l1-lifespan").Duration()
	}
	name := def.Get("partition-handling.merge-policy").Text
	if s.merge = builtInPolicy(strings.ToUpper(name)); s.merge == nil {
		s.merge = customPolicy(policies[name])
	}
	return s
}

// positive makes a timeout of zero or less a day, so that no wait is without end.
func positive(timeout time.Duration) time.Duration {
	if timeout <= 0 {
		return 24 * time.Hour
	}
	return min(timeout, 24*time.Hour)
}
