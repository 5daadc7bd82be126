package server

import "strings"

func addCounterProofs(all map[string]string) {
	for test, paths := range map[string]string{
		"grid.TestCountersOfTheFiles": `counters.strong-counter.name counters.strong-counter.initial-value counters.strong-counter.storage
			counters.strong-counter.lower-bound counters.strong-counter.upper-bound counters.strong-counter.lifespan
			counters.weak-counter.name counters.weak-counter.initial-value counters.weak-counter.storage`,
		"internal/counter.TestNumOwners":                       "counters.num-owners",
		"internal/counter.TestReliability":                     "counters.reliability",
		"grid.TestClusteredLockOnALoneNode":                    "clustered-locks.clustered-lock.name",
		"internal/lock.TestTokensRiseThroughTheLossOfTheEntry": "clustered-locks.num-owners",
		"internal/lock.TestAnAvailableLockNeedsNoQuorum":       "clustered-locks.reliability",
	} {
		for path := range strings.FieldsSeq(paths) {
			all["cache-container."+path] = test
		}
	}
}
