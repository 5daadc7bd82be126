package placement

import "slices"

// balancePrimaries reorders each segment's owners, which moves no data. A node
// with too many may share no segment with one that has too few, so a turn is
// passed along a chain of nodes that do.
func (p *placer) balancePrimaries() {
	counts, led := make([]int, len(p.nodes)), make([][]int, len(p.nodes))
	for s, owners := range p.owners {
		counts[owners[0]]++
		led[owners[0]] = append(led[owners[0]], s)
	}
	for moved := true; moved; {
		moved = slices.ContainsFunc(p.byPressure(p.all(), counts), func(from int) bool { return p.passOne(from, counts, led) })
	}
}

// passOne searches, nearest first, for a node that should have one of from's primaries.
func (p *placer) passOne(from int, counts []int, led [][]int) bool {
	if !slices.ContainsFunc(p.all(), func(to int) bool { return p.evens(from, to, counts) }) {
		return false
	}
	via := map[int]int{from: -1} // the segment by which each node was reached
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, s := range slices.Backward(led[queue[0]]) {
			for _, to := range p.owners[s][1:] {
				if _, reached := via[to]; reached {
					continue
				}
				via[to], queue = s, append(queue, to)
				if p.evens(from, to, counts) {
					counts[from]--
					counts[to]++
					p.promoteAlong(to, via, led)
					return true
				}
			}
		}
	}
	return false
}

func (p *placer) promoteAlong(to int, via map[int]int, led [][]int) {
	for s := via[to]; s >= 0; s = via[to] {
		owners := p.owners[s]
		old := owners[0]
		owners[slices.Index(owners, to)], owners[0] = old, to
		i := slices.Index(led[old], s)
		led[old], led[to] = slices.Delete(led[old], i, i+1), append(led[to], s)
		to = old
	}
}
