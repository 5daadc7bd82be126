package tx

import (
	"fmt"
	"testing"

	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/wiretest"
)

func TestVersion1OfTheCalls(t *testing.T) {
	const (
		owner  = `"owner":{"id":"n","incarnation":2}`
		party  = `"tx":"t",` + owner
		place  = `{"name":"c","created":3,"segment":4}`
		home   = `"tx":"t","home":` + place
		part   = `{"name":"c","created":3,"segments":[4],"node":"n","stores":true}`
		record = `{"state":2,` + owner + `,"parts":[` + part + `],"xid":"x","recoverable":true,"began":1,"deadline":9,"stored":true,"done":true,"split":true}`
		step   = `{"from":1,"to":2,"join":` + record + `,"stored":true,"done":true,"split":true}`
		items  = `"items":[{"key":"aw==","op":1,"value":"dg==","lifespan":5,"max_idle":-1,"skip_store":true,"seen":{"found":true,"version":7},"held":true}]`
		entry  = `{"Key":"aw==","Value":"dg==","Version":1,"Lifespan":2,"MaxIdle":3,"Created":4,"LastUsed":5,"Flags":6}`

		// A segment's primary is sent these two as well.
		request = `{"verb":4,` + party + `,` + items + `,"home":` + place + `,"room":{"count":1,"bytes":40},"release":true,"record":` + record +
			`,"forget":true,"step":` + step + `,"wait":1000,"heard":true}`
		reply = `{"blocker":{` + party + `},"conflict":"why","entries":[null,` + entry + `],` + items + `,"record":` + record + `}`
	)
	wiretest.Call(t, methodActivity, "transaction", `"t"`, `{"active":true,"waits_for":{`+party+`}}`)
	wiretest.Call(t, methodBequest, "bequeathed-transaction", `{`+home+`}`, record)
	wiretest.Call(t, methodStore, "store-transaction", `{`+home+`,"part":`+part+`}`, `{"written":1,"rejection":"why"}`)
	wiretest.Call(t, methodFind, "find-transactions", `"x"`, `[{`+home+`,"record":`+record+`,"node":"n"}]`)
	wiretest.Call(t, methodConclude, "conclude-transaction", `{`+home+`,"step":`+step+`,"forget":true}`, record)
	wiretest.Call(t, methodErrand, "tell-transaction", `{"at":`+place+`,"request":`+request+`}`, reply)

	for want, numbers := range map[string]any{
		"[0 1 2 3 4 5 6 7]": []ledger.Verb{ledger.Acquire, ledger.Await, ledger.Advance, ledger.Writes, ledger.Commit, ledger.Release, ledger.Lapse, ledger.Forget},
		// The journal has these too.
		"[0 1 2 3 4]": []ledger.State{ledger.Undecided, ledger.Preparing, ledger.Prepared, ledger.Committed, ledger.Aborted},
		"[0 1 2]":     []ledger.Op{ledger.Lock, ledger.Put, ledger.Remove},
	} {
		if got := fmt.Sprintf("%d", numbers); got != want {
			t.Errorf("the numbers of %T are %s", numbers, got)
		}
	}
}
