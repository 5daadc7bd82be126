package hotrod

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/hotrod/wire"
	"github.com/gridform/gridform/runtime/internal/node"
)

// topology is what clients are told of a cache, and what that was made from.
type topology struct {
	roster  *cluster.Roster
	routing any
	told    *wire.Topology // nil if no member serves Hot Rod
}

// topologies lets connections share the work. It has only the caches that were asked about under the latest roster.
type topologies struct {
	mu      sync.Mutex
	roster  *cluster.Roster
	byCache map[*node.Cache]*topology
}

// topologyOf returns nil for a cache that is this node's alone.
func (s *Server) topologyOf(t *target) *wire.Topology {
	if t.cache == nil {
		return nil
	}
	roster, routing := s.node.Cluster().Roster(), t.cache.Routing()
	if routing == nil {
		return nil
	}
	current := func(known *topology) bool { return known != nil && known.roster == roster && known.routing == routing }
	if known := t.topology.Load(); current(known) {
		return known.told
	}
	all := &s.topologies
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.roster != roster {
		all.roster, all.byCache = roster, map[*node.Cache]*topology{}
	}
	if !current(all.byCache[t.cache]) {
		all.byCache[t.cache] = &topology{roster, routing, s.describe(roster, t.cache)}
	}
	t.topology.Store(all.byCache[t.cache])
	return all.byCache[t.cache].told
}

func (s *Server) describe(roster *cluster.Roster, c *node.Cache) *wire.Topology {
	var owners [][]raftmeta.Holder
	owns := map[raftmeta.Holder]bool{}
	for segment := 0; c.IsSpread() && segment < c.Segments(); segment++ {
		owners = append(owners, c.Owners(segment))
		for _, h := range owners[segment] {
			owns[h] = true
		}
	}
	members := roster.Live()
	slices.SortFunc(members, func(a, b raftmeta.Member) int { return cmp.Compare(a.ID, b.ID) })
	t, indexes := &wire.Topology{}, map[raftmeta.Holder]int{}
	for _, m := range members {
		// Clients are led away from a leaving node once it has handed its segments over.
		if address, ok := s.addressOf(m); ok && (m.Phase != raftmeta.Leaving || owns[m.Holder]) && !slices.Contains(m.Failed, c.Entry.Name) {
			indexes[m.Holder], t.Servers = len(t.Servers), append(t.Servers, address)
		}
	}
	if t.Servers == nil {
		return nil
	}
	// A client cannot work out the segment of a key in a group, and its iterations would fail if it tried.
	if !c.Definition.Get("groups.enabled").Bool() {
		for segment, holders := range owners {
			var servers []int
			for _, h := range holders {
				if i, serves := indexes[h]; serves {
					servers = append(servers, i)
				}
			}
			if servers == nil { // clients need one, and any can pass a request on
				servers = []int{segment % len(t.Servers)}
			}
			t.Owners = append(t.Owners, servers)
		}
	}
	// The id is a digest, so nodes that see the same agree on it. Clients start from zero or below.
	digest := fnv.New32a()
	fmt.Fprint(digest, t.Servers, t.Owners)
	t.ID = digest.Sum32()%math.MaxInt32 + 1
	return t
}

// addressOf returns where clients reach a member. For one that listens on every address, that is the address of its cluster port.
func (s *Server) addressOf(m raftmeta.Member) (wire.Address, bool) {
	for _, endpoint := range s.opts.Endpoints {
		host, port, err := net.SplitHostPort(m.Endpoints[endpoint])
		if err != nil {
			continue
		}
		if ip, err := netip.ParseAddr(host); err == nil && ip.IsUnspecified() {
			host, _, _ = net.SplitHostPort(m.Address)
		}
		number, err := strconv.ParseUint(port, 10, 16)
		return wire.Address{Host: host, Port: uint16(number)}, err == nil && host != ""
	}
	return wire.Address{}, false
}
