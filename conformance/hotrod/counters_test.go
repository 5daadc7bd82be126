//go:build conformance && unix

package hotrod

import (
	"fmt"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

func TestCounters(t *testing.T) {
	for _, count := range []int{1, 3} {
		t.Run(fmt.Sprint(count, " nodes"), func(t *testing.T) {
			nodes, j := start(t, count)
			for _, scenario := range []string{"counters", "counterListeners"} {
				for _, version := range versions() {
					t.Run(scenario+" "+version, func(t *testing.T) { j.run(t, scenario, version) })
				}
			}
			if count > 1 {
				j.answers["kill"] = func() string { harness.Kill(nodes[0]); return "killed" }
				j.run(t, "counterFailover", "AUTO")
			}
		})
	}
}
