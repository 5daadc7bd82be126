package node

import (
	"testing"

	"github.com/gridform/gridform/runtime/internal/wiretest"
)

func TestVersion1OfTheCalls(t *testing.T) {
	const share = `{"entries":1,"bytes":2,"counts":{"hits":3,"misses":4,"stores":5,"remove_hits":6,"remove_misses":7}}`
	wiretest.Call(t, methodAwait, "await", `7`, `{}`)
	wiretest.Call(t, methodShare, "share", `"c"`, share)
	wiretest.Call(t, methodLoad, "load", `["c"]`, `{"total":`+share+`,"caches_with_statistics":1,"caches":{"c":`+share+`},"memory_used":9}`)
	wiretest.Call(t, methodHeld, "held", `{"cache":"c","key":"aw=="}`,
		`{"Key":"aw==","Value":"dg==","Version":1,"Lifespan":2,"MaxIdle":3,"Created":4,"LastUsed":5,"Flags":6}`)
	wiretest.Call(t, methodReport, "report", `{}`, `{"revision":1,"files":"drift","error":"e","failed":{"c":"why"},
		"caches":{"c":{"degraded":true,"rebalancing":true,"copies":1,"to_send":2,"entries_sent":3,"keys_to_merge":4}},
		"restart_required":["s"],"version":"v1","memory_used":1,"memory_limit":2,"goroutines":3,"memory_full":"why"}`)
}
