// Package placement decides who owns each segment. Everything here is a pure function.
package placement

import (
	"cmp"
	"slices"
)

// Node is a member that can own segments.
type Node struct {
	// Weight is its share, relative to the others'. It must be positive.
	Weight              float64
	Site, Rack, Machine string
}

// Place returns the owners of each segment, as indexes in nodes with the primary
// first. previous has them as they are, without the nodes that are gone.
//
// In the order of their importance: each segment has its copies, on as many
// sites, racks and machines as can be; the nodes' loads follow their weights; as
// few copies as possible move; and the primaries follow the weights too.
func Place(previous [][]int, copies int, nodes []Node) [][]int {
	p := &placer{nodes: nodes, previous: previous, copies: min(copies, len(nodes)), load: make([]int, len(nodes))}
	for _, owners := range previous {
		p.owners = append(p.owners, slices.Clone(owners))
		for _, n := range owners {
			p.load[n]++
		}
	}
	p.hinted = slices.ContainsFunc(nodes, func(n Node) bool {
		return n.Site != nodes[0].Site || n.Rack != nodes[0].Rack || n.Machine != nodes[0].Machine
	})
	for s := range p.owners {
		for len(p.owners[s]) > p.copies {
			p.dropOne(s)
		}
		for len(p.owners[s]) < p.copies {
			p.addOne(s)
		}
		for more := p.hinted; more; {
			more = p.spreadOne(s)
		}
	}
	for p.moveOne() {
	}
	p.balancePrimaries()
	return p.owners
}

type placer struct {
	nodes            []Node
	previous, owners [][]int
	copies           int
	hinted           bool
	load             []int
	cursor           int
}

// pressure ranks a node that has a count. Giving each item to whoever then has
// the least is Webster's apportionment, which is within one of every exact share.
func (p *placer) pressure(node, count int) float64 {
	return (float64(count) - 0.5) / p.nodes[node].Weight
}

// mix breaks ties, so that two nodes do not share all their segments.
func mix(segment, node int) uint64 {
	x := uint64(segment)<<32 ^ uint64(node)
	x = (x ^ x>>30 + 1) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// spread counts the sites, racks and machines of a segment's owners, with one
// replaced by another. Either may be -1.
func (p *placer) spread(segment, without, with int) int {
	if !p.hinted {
		return 0
	}
	var buffer [8]Node
	nodes := buffer[:0]
	for _, n := range append(p.owners[segment][:len(p.owners[segment]):len(p.owners[segment])], with) {
		if n != without && n >= 0 {
			nodes = append(nodes, p.nodes[n])
		}
	}
	const rack, site = 1 << 10, 1 << 20
	score := 0
	for i, n := range nodes {
		apart := site + rack + 1
		for _, earlier := range nodes[:i] {
			switch {
			case earlier.Site != n.Site:
			case earlier.Rack != n.Rack:
				apart = min(apart, rack+1)
			case earlier.Machine != n.Machine:
				apart = min(apart, 1)
			default:
				apart = 0
			}
		}
		score += apart
	}
	return score
}

func (p *placer) dropOne(s int) {
	worst := slices.MaxFunc(p.owners[s], func(a, b int) int {
		return cmp.Or(cmp.Compare(p.spread(s, a, -1), p.spread(s, b, -1)), cmp.Compare(p.pressure(a, p.load[a]), p.pressure(b, p.load[b])))
	})
	p.owners[s] = slices.DeleteFunc(p.owners[s], func(n int) bool { return n == worst })
	p.load[worst]--
}

// candidate returns the best node to join a segment's owners in place of one, which may be -1.
func (p *placer) candidate(s, without int) int {
	best, bestSpread := -1, 0
	for n := range p.nodes {
		if slices.Contains(p.owners[s], n) {
			continue
		}
		if spread := p.spread(s, without, n); best < 0 || cmp.Or(cmp.Compare(bestSpread, spread),
			cmp.Compare(p.pressure(n, p.load[n]+1), p.pressure(best, p.load[best]+1)), cmp.Compare(mix(s, n), mix(s, best))) < 0 {
			best, bestSpread = n, spread
		}
	}
	return best
}

func (p *placer) addOne(s int) {
	n := p.candidate(s, -1)
	p.owners[s] = append(p.owners[s], n)
	p.load[n]++
}

func (p *placer) replace(s, from, to int) {
	p.owners[s][slices.Index(p.owners[s], from)] = to
	p.load[from]--
	p.load[to]++
}

// spreadOne replaces an owner if that puts the copies further apart.
func (p *placer) spreadOne(s int) bool {
	now := p.spread(s, -1, -1)
	for _, from := range p.byPressure(p.owners[s], p.load) {
		if to := p.candidate(s, from); to >= 0 && p.spread(s, from, to) > now {
			p.replace(s, from, to)
			return true
		}
	}
	return false
}

// byPressure sorts nodes, the most loaded first.
func (p *placer) byPressure(nodes, counts []int) []int {
	return slices.SortedStableFunc(slices.Values(nodes), func(a, b int) int { return cmp.Compare(p.pressure(b, counts[b]), p.pressure(a, counts[a])) })
}

func (p *placer) all() []int {
	all := make([]int, len(p.nodes))
	for i := range all {
		all[i] = i
	}
	return all
}

// evens reports whether moving one item between two nodes brings them nearer their shares.
func (p *placer) evens(from, to int, counts []int) bool {
	return p.pressure(from, counts[from]) > p.pressure(to, counts[to]+1)+1e-9
}

// moveOne moves a copy from a node that has too many to one that has too few.
func (p *placer) moveOne() bool {
	takers := p.all()
	slices.SortStableFunc(takers, func(a, b int) int { return cmp.Compare(p.pressure(a, p.load[a]+1), p.pressure(b, p.load[b]+1)) })
	givers := p.byPressure(takers, p.load)
	for _, to := range takers {
		for _, from := range givers {
			if !p.evens(from, to, p.load) {
				break
			}
			if s := p.movable(from, to); s >= 0 {
				p.replace(s, from, to)
				return true
			}
		}
	}
	return false
}

// movable returns a segment that one node can give another, or -1. One that the
// giver has not been sent yet costs nothing, and is looked for a little further.
func (p *placer) movable(from, to int) int {
	const further = 1024
	found, left := -1, len(p.owners)
	for s := p.cursor; left > 0; s, left = (s+1)%len(p.owners), left-1 {
		if !slices.Contains(p.owners[s], from) || slices.Contains(p.owners[s], to) || p.spread(s, from, to) < p.spread(s, -1, -1) {
			continue
		}
		if !slices.Contains(p.previous[s], from) {
			return s
		}
		if found < 0 {
			found, left = s, min(left, further)
		}
	}
	p.cursor = int(mix(found, to) % uint64(len(p.owners)))
	return found
}
