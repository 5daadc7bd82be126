package placement

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// TestMain fixes rapid's seed; -rapid.seed=0 picks a random one.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true"), flag.Set("rapid.checks", "2000")); err != nil {
		panic(err)
	}
	m.Run()
}

func even(count int) []Node { return slices.Repeat([]Node{{Weight: 1}}, count) }

// moves counts the copies that must be sent.
func moves(before, after [][]int) (n int) {
	for s, owners := range after {
		for _, o := range owners {
			if !slices.Contains(before[s], o) {
				n++
			}
		}
	}
	return n
}

// loads counts each node's copies, and those of which it is the primary.
func loads(segments [][]int, nodes int) (copies, primaries []int) {
	copies, primaries = make([]int, nodes), make([]int, nodes)
	for _, owners := range segments {
		primaries[owners[0]]++
		for _, o := range owners {
			copies[o]++
		}
	}
	return copies, primaries
}

// offBy returns how far the furthest count is from an even share.
func offBy(counts []int, total int) float64 {
	share := float64(total) / float64(len(counts))
	return max(float64(slices.Max(counts))-share, share-float64(slices.Min(counts)))
}

// Segments are whole, so 10% takes ten copies or more to a node. With fewer, no node is off by a whole one.
func TestGrowingToAHundredNodes(t *testing.T) {
	for _, shape := range [][2]int{{256, 1}, {256, 2}, {256, 3}, {1024, 2}} {
		segments, owners := shape[0], shape[1]
		table, worstMoves, worstLoad := Place(make([][]int, segments), owners, even(owners)), 0.0, 0.0
		for nodes := owners + 1; nodes <= 100; nodes++ {
			next, total := Place(table, owners, even(nodes)), segments*owners
			copies, primaries := loads(next, nodes)
			// The joiner must get its share, which is rounded one way or the other.
			ratio, off := float64(moves(table, next))/float64(copies[nodes-1]), offBy(copies, total)
			if ratio > 1.1 || off >= 1 || total >= 10*nodes && off > 0.1*float64(total)/float64(nodes) || offBy(primaries, segments) >= 1 {
				t.Errorf("%v on %d nodes: %.2f times the least moves, copies %v, primaries %v", shape, nodes, ratio, copies, primaries)
			}
			table, worstMoves, worstLoad = next, max(worstMoves, ratio), max(worstLoad, off*float64(nodes)/float64(total))
		}
		t.Logf("%d segments, %d owners: at worst %.2f times the least moves, and %.1f%% off even", segments, owners, worstMoves, 100*worstLoad)
	}
}

func TestALeaveMovesLittleButTheLeaversCopies(t *testing.T) {
	table := Place(make([][]int, 256), 2, even(40))
	for nodes := 39; nodes >= 2; nodes-- {
		least := 0
		for s, owners := range table {
			table[s] = slices.DeleteFunc(owners, func(o int) bool { return o == nodes })
			least += 2 - len(table[s])
		}
		next := Place(table, 2, even(nodes))
		if copies, _ := loads(next, nodes); float64(moves(table, next)) > 1.1*float64(least)+1 || offBy(copies, 512) >= 1 {
			t.Errorf("on %d nodes, %d copies move where %d must, and the loads are %v", nodes, moves(table, next), least, copies)
		}
		table = next
	}
}

func TestLoadFollowsWeight(t *testing.T) {
	nodes := []Node{{Weight: 0.5}, {Weight: 1}, {Weight: 1}, {Weight: 1.5}, {Weight: 4}}
	copies, primaries := loads(Place(make([][]int, 256), 2, nodes), len(nodes))
	if !slices.Equal(copies, []int{32, 64, 64, 96, 256}) || !slices.Equal(primaries, []int{16, 32, 32, 48, 128}) {
		t.Errorf("the copies are %v, and the primaries %v", copies, primaries)
	}
}

func TestAnyTableIsPlacedWholeAndApart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		label := rapid.SampledFrom([]string{"", "a", "b"})
		nodes := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Node {
			weight := rapid.SampledFrom([]float64{1, 1, 0.5, 3, 1e-9, math.MaxFloat32}).Draw(t, "weight")
			return Node{weight, label.Draw(t, "site"), label.Draw(t, "rack"), label.Draw(t, "machine")}
		}), 1, 9).Draw(t, "nodes")
		owners := rapid.IntRange(1, 4).Draw(t, "owners")
		previous := rapid.SliceOfN(rapid.SliceOfDistinct(rapid.IntRange(0, len(nodes)-1), rapid.ID), 1, 40).Draw(t, "previous")
		before := fmt.Sprint(previous)
		table := Place(previous, owners, nodes)

		all := make([]int, len(nodes))
		for i := range all {
			all[i] = i
		}
		for name, place := range map[string]func(int) any{
			"node":    func(i int) any { return i },
			"site":    func(i int) any { return nodes[i].Site },
			"rack":    func(i int) any { return [2]string{nodes[i].Site, nodes[i].Rack} },
			"machine": func(i int) any { return [3]string{nodes[i].Site, nodes[i].Rack, nodes[i].Machine} },
		} {
			count := func(indexes []int) int {
				distinct := map[any]bool{}
				for _, i := range indexes {
					distinct[place(i)] = true
				}
				return len(distinct)
			}
			for _, got := range table {
				if count(got) != min(owners, count(all)) || len(got) != min(owners, len(nodes)) {
					t.Fatalf("the owners %v are on %d of %d %ss", got, count(got), count(all), name)
				}
			}
		}
		if again := Place(table, owners, nodes); !slices.EqualFunc(again, table, slices.Equal) || fmt.Sprint(previous) != before {
			t.Fatalf("%v became %v, or the input was changed", table, again)
		}
	})
}

func BenchmarkJoin(b *testing.B) {
	for _, shape := range [][2]int{{256, 3}, {256, 100}, {32768, 100}} {
		table := Place(make([][]int, shape[0]), 2, even(shape[1]-1))
		b.Run(fmt.Sprintf("segments=%d/nodes=%d", shape[0], shape[1]), func(b *testing.B) {
			for b.Loop() {
				Place(table, 2, even(shape[1]))
			}
		})
	}
}
