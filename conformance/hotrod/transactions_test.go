//go:build conformance && unix

package hotrod

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

const (
	modes    = "NON_XA NON_DURABLE_XA FULL_XA"
	lockings = "OPTIMISTIC PESSIMISTIC"
)

// transactional has two caches for each of the modes with each locking, and one that is not transactional.
func transactional(modes string) string {
	const pair = `
		<distributed-cache name="%[1]s-%[2]s-1" segments="16"><encoding media-type="application/x-protostream"/>%[3]s</distributed-cache>
		<replicated-cache name="%[1]s-%[2]s-2" segments="16"><expiration lifespan="3600000"/>%[3]s</replicated-cache>`
	var caches strings.Builder
	for mode := range strings.FieldsSeq(modes) {
		for locking := range strings.FieldsSeq(lockings) {
			settings := fmt.Sprintf(`<locking isolation="REPEATABLE_READ"/><transaction mode=%q locking=%q reaper-interval="200"/>`, mode, locking)
			fmt.Fprintf(&caches, pair, mode, locking, settings)
		}
	}
	return `<cache-container><distributed-cache name="plain" segments="16"/>` + caches.String() + `</cache-container>`
}

func says(answer string) func() string { return func() string { return answer } }

func TestTransactions(t *testing.T) {
	for _, count := range []int{1, 3} {
		t.Run(fmt.Sprint(count, " nodes"), func(t *testing.T) {
			_, j := startWith(t, count, transactional(modes))
			run := func(name, scenario, version string) {
				t.Run(name+" "+scenario+" "+version, func(t *testing.T) { j.run(t, scenario, version) })
			}
			j.answers["prepared"] = says("")
			for locking := range strings.FieldsSeq(lockings) {
				for mode := range strings.FieldsSeq(modes) {
					j.answers["setting"] = says(mode + " " + locking)
					run(mode+" "+locking, "transactions", "AUTO")
					run(mode+" "+locking, "transfers", "AUTO")
				}
				j.answers["locking"] = says(locking)
				run(locking, "inDoubt", "AUTO")
				run(locking, "abandoned", "AUTO")
			}
			run("FULL_XA PESSIMISTIC", "transactions", "3.0")
			run("PESSIMISTIC", "inDoubt", "3.0")
		})
	}
}

func TestRecoveryAfterTheLossOfTheNodeThatPrepared(t *testing.T) {
	nodes, j := startWith(t, 3, transactional("FULL_XA"))
	j.answers["locking"], j.answers["prepared"] = says("PESSIMISTIC"), func() string {
		harness.Kill(nodes[0])
		return ""
	}
	j.run(t, "inDoubt", "AUTO")
}
