package server

import "strings"

func addTransactionProofs(all map[string]string) {
	for test, paths := range map[string]string{
		"TestASecondReadByIsolation":            "locking.isolation",
		"TestWhenKeysAreLocked":                 "locking.acquire-timeout transaction.locking",
		"TestStriping":                          "locking.striping locking.concurrency-level",
		"TestBatches":                           "transaction.mode",
		"TestAutoCommit":                        "transaction.auto-commit",
		"TestCompleteTimeout":                   "transaction.complete-timeout transaction.reaper-interval",
		"TestStopTimeout":                       "transaction.stop-timeout",
		"TestATransactionalStoreTakesAllOrNone": "persistence.store.transactional",
	} {
		for path := range strings.FieldsSeq(paths) {
			all["cache."+path] = "grid." + test
		}
	}
}
