package replica

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/keyhash"
	"github.com/gridform/gridform/runtime/internal/peer"
)

// member is a node as a route sees it.
type member struct {
	raftmeta.Holder
	name   string
	target peer.Target
	live   bool
	self   bool
	left   bool // in good order
}

// plan is how one segment is served. It never changes.
type plan struct {
	// primary is nil while the segment cannot be written.
	primary *member
	// backups must have each write, and learners are sent them while they are given a copy.
	backups, learners []*member
	// owners are those of the table, reachable or not.
	owners []*member
	// split is set if the segment is served without some of them, and with no quorum to say so.
	split bool
	// waitingFor is an owner that is down, and that the next table should drop.
	waitingFor *member
	// unavailable is set if no table is coming that would mend that.
	unavailable bool
	// handsOver is set if the table that is being worked towards has another primary. That will not
	// hear this one's late records, so even an ASYNC write waits for the other holders.
	handsOver bool
	// listed is set if the table has this node among the owners, present or to come.
	listed bool
	epoch  uint64 // the table's
	reset  uint64 // the epoch at which the segment last began empty
}

func isSelf(m *member) bool { return m.self }

// holds reports whether this node is to keep the segment's entries.
// A learner does so through a split too, since its copy may have been reported as done.
func (p *plan) holds() bool { return p.listed || p.primary != nil && p.primary.self }

// route is how a cache is served under one table, with one set of reachable nodes. It never changes.
type route struct {
	table *raftmeta.Table
	plans []plan
	// slot is this node's place among so many members. It keeps the versions of a split's sides apart.
	slot, slots uint64
	degraded    bool // some segment is unavailable
}

// reach is what routes depend on besides their table.
type reach struct {
	members []*member
	quorum  bool
}

func reachOf(r *cluster.Roster) reach {
	re := reach{quorum: r.HasQuorum()}
	for _, m := range r.Members {
		if m.Phase != raftmeta.Joining {
			re.members = append(re.members, &member{m.Holder, m.Name, r.Target(m.ID), r.IsLive(m.Holder), m.Holder == r.Self, m.Phase == raftmeta.Stopped})
		}
	}
	return re
}

func (re reach) equal(other reach) bool {
	return re.quorum == other.quorum && slices.EqualFunc(re.members, other.members, func(a, b *member) bool { return *a == *b })
}

func (re reach) member(h raftmeta.Holder) *member {
	name := h.ID
	for _, m := range re.members {
		if m.Holder == h {
			return m
		} else if m.ID == h.ID {
			name = m.name + ", before it restarted"
		}
	}
	return &member{Holder: h, name: name}
}

// newRoute decides who serves each segment. With a quorum that is the table, and
// a lost owner is waited out. Without one, an unguarded cache goes on with the owners that it can reach,
// and if there are none with a stand-in, unless it is durable.
func newRoute(table *raftmeta.Table, re reach, guarded, durable bool) *route {
	rt := &route{table: table, plans: make([]plan, len(table.Owners))}
	rt.slot, rt.slots = uint64(slices.IndexFunc(re.members, isSelf)+1), uint64(len(re.members)+1)
	holders := make([]*member, len(table.Holders))
	for i, h := range table.Holders {
		holders[i] = re.member(h)
	}
	// An earlier run's segments are in this one's store, and may yet be inherited.
	isOwn := func(holder int) bool {
		return holders[holder].self || table.Durable && slices.ContainsFunc(re.members, func(m *member) bool { return m.self && m.ID == holders[holder].ID })
	}
	for s := range rt.plans {
		p := &rt.plans[s]
		var reachable []*member
		for _, o := range table.Owners[s] {
			if p.owners = append(p.owners, holders[o]); holders[o].live {
				reachable = append(reachable, holders[o])
			} else {
				p.waitingFor = holders[o]
			}
		}
		p.epoch, p.reset = table.Epoch, table.Resets[s]
		p.listed = slices.ContainsFunc(table.Owners[s], isOwn) || len(table.Target) > 0 && slices.ContainsFunc(table.Target[s], isOwn)
		if p.waitingFor != nil && !re.quorum && !guarded && (reachable != nil || !durable) {
			if p.split, p.waitingFor = true, nil; reachable == nil {
				reachable = standIn(re, s)
			}
			if reachable != nil {
				p.primary, p.backups = reachable[0], reachable[1:]
			}
			continue
		}
		if p.owners[0].live {
			p.primary, p.backups = p.owners[0], p.owners[1:]
		}
		if p.unavailable = p.waitingFor != nil && guarded && !re.quorum || reachable == nil && (guarded || durable); p.unavailable {
			rt.degraded = true
		}
		if table.Target != nil {
			p.handsOver = table.Target[s][0] != table.Owners[s][0]
			for _, o := range table.Target[s] {
				if !slices.Contains(p.owners, holders[o]) {
					p.learners = append(p.learners, holders[o])
				}
			}
		}
	}
	return rt
}

// standIn picks, alike on each node of a side, who takes a segment that has no owner there.
func standIn(re reach, segment int) []*member {
	live := slices.DeleteFunc(slices.Clone(re.members), func(m *member) bool { return !m.live })
	if len(live) == 0 {
		return nil
	}
	rank := func(m *member) int32 { return keyhash.Hash(fmt.Appendf(nil, "%s/%d", m.ID, segment)) }
	return []*member{slices.MaxFunc(live, func(a, b *member) int { return cmp.Compare(rank(a), rank(b)) })}
}

func names(members []*member) string {
	var all []string
	for _, m := range members {
		all = append(all, m.name)
	}
	return strings.Join(all, " and ")
}
