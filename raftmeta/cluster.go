package raftmeta

import (
	"maps"
	"slices"
)

// Holder is one run of one node. Entries in memory belong to a run, so a node
// that restarts is not mistaken for still having them.
type Holder struct {
	ID          string `json:"id"`
	Incarnation uint64 `json:"incarnation"`
}

// Phase is where a member is in its life.
type Phase string

// The phases. Whether a member is reachable is not agreed on, but found by gossip.
const (
	Joining Phase = "joining" // it is receiving the log
	Active  Phase = "active"
	Leaving Phase = "leaving" // it is handing its segments over
	Stopped Phase = "stopped"
)

// Member is a node, as it last described itself.
type Member struct {
	Holder
	Phase   Phase  `json:"phase"`
	Name    string `json:"name"`
	Address string `json:"address,omitempty"`
	// Endpoints are where it serves clients, by protocol.
	Endpoints map[string]string `json:"endpoints,omitempty"`

	Site         string `json:"site,omitempty"`
	Rack         string `json:"rack,omitempty"`
	Machine      string `json:"machine,omitempty"`
	ZeroCapacity bool   `json:"zeroCapacity,omitempty"`
	// Capacities are its capacity factors that are not 1, by cache.
	Capacities map[string]float64 `json:"capacities,omitempty"`
	// Stores has the durable caches whose stores it has opened, with whether those had entries then.
	Stores map[string]bool `json:"stores,omitempty"`
	// Failed are the caches that it cannot run, sorted.
	Failed []string `json:"failed,omitempty"`
}

// Cluster is the part of the state that is not definitions. Only the leader changes it.
type Cluster struct {
	// Version counts the updates.
	Version uint64   `json:"version"`
	Members []Member `json:"members"`
	// Run counts the starts of the whole cluster. No entry in memory outlives one.
	Run uint64 `json:"run"`
	// Starting is set from such a start until the files have been applied.
	Starting bool `json:"starting,omitempty"`
	// Stopping is set when all members are to stop together.
	Stopping bool `json:"stopping,omitempty"`
	// Frozen switches rebalancing off, and FrozenCaches does so for some caches.
	Frozen       bool     `json:"frozen,omitempty"`
	FrozenCaches []string `json:"frozenCaches,omitempty"`
	// DegradedCaches are those that an operator has said are degraded. They are frozen too.
	DegradedCaches []string `json:"degradedCaches,omitempty"`
	// Epoch is that of the newest table.
	Epoch uint64 `json:"epoch,omitempty"`
	// Era is the latest that a lock's fencing tokens were given.
	Era int64 `json:"era,omitempty"`
	// Tables are by cache. Caches with equal tables mostly share one.
	Tables map[string]*Table `json:"-"`
}

// Member returns the member with an id, or nil. The caller must not change it.
func (c *Cluster) Member(id string) *Member {
	if i := slices.IndexFunc(c.Members, func(m Member) bool { return m.ID == id }); i >= 0 {
		return &c.Members[i]
	}
	return nil
}

// unlist takes caches off the lists, which earlier states share.
func (c *Cluster) unlist(gone func(name string) bool) {
	c.FrozenCaches = slices.DeleteFunc(slices.Clone(c.FrozenCaches), gone)
	c.DegradedCaches = slices.DeleteFunc(slices.Clone(c.DegradedCaches), gone)
}

// IsFrozen reports whether a cache's rebalancing is off.
func (c *Cluster) IsFrozen(cache string) bool {
	return c.Frozen || slices.Contains(c.FrozenCaches, cache) || slices.Contains(c.DegradedCaches, cache)
}

// Update replaces the [Cluster], if nobody has done so since Base.
type Update struct {
	Base uint64 `json:"base"`
	// Cluster's own Tables are not read: they stay or, if Run changes, those that are durable do.
	Cluster `json:"cluster"`
	// Tables replace those of the caches that they name.
	Tables []Placement `json:"tables,omitempty"`
}

// Edit returns an update that changes nothing yet, and whose lists the caller may change.
func (s *State) Edit() *Update {
	u := &Update{Base: s.Version, Cluster: s.Cluster}
	u.Members, u.FrozenCaches, u.DegradedCaches = slices.Clone(s.Members), slices.Clone(s.FrozenCaches), slices.Clone(s.DegradedCaches)
	return u
}

func (s *State) updated(u Update) *State {
	next := *s
	next.Cluster = u.Cluster
	// The update may have been made before a revision that ended the start or removed a cache, and must not undo that.
	next.Starting = u.Starting && (s.Starting || u.Run != s.Run)
	next.unlist(func(name string) bool { _, exists := s.created(name); return !exists })
	if next.Version, next.Tables = s.Version+1, s.Tables; u.Run != s.Run {
		next.Tables = maps.Clone(s.Tables)
		maps.DeleteFunc(next.Tables, func(_ string, t *Table) bool { return !t.Durable })
	}
	if len(u.Tables) > 0 {
		next.Tables = maps.Clone(next.Tables)
		next.place(u.Tables)
	}
	return &next
}
