package replica

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"

	"github.com/gridform/gridform/persistence"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/backing"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/events"
	"github.com/gridform/gridform/runtime/internal/ledger"
	"github.com/gridform/gridform/runtime/internal/local"
	"github.com/gridform/gridform/runtime/internal/memnet"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/placement"
	"github.com/gridform/gridform/runtime/internal/wiretest"
)

func TestVersion1OfTheCalls(t *testing.T) {
	const holder = `{"id":"n","incarnation":2}`
	wiretest.Call(t, methodLease, "lease", `{"from":`+holder+`,"of":`+holder+`,"index":7}`, `true`)
	wiretest.Call(t, methodApplied, "tables-applied", `7`, `{}`)
	wiretest.Call(t, methodSwitch, "switch", `{"cache":"c","rebalancing":false,"available":true}`, `7`)
	wiretest.Call(t, methodForce, "force", `"c"`, `{}`)
	wiretest.Call(t, methodCopied, "copied", `{"from":`+holder+`,"epochs":{"c":3}}`, `{}`)
}

// Each node works these out for itself, and they must agree.
func TestVersion1OfTheDigests(t *testing.T) {
	if got := (Identity{"books", 300, 2}).id(); got != 0x4e669a232167a96e {
		t.Errorf("the cache's id is %#x", got)
	}
	in := placement.Input{Segments: 4, Copies: 2, Durable: true, Members: []placement.Member{{
		Holder: raftmeta.Holder{ID: "n", Incarnation: 2}, Node: placement.Node{Weight: 0.5, Site: "s", Rack: "r", Machine: "m"}, Opened: true,
	}}}
	if got := in.Basis(); got != 0x4e28342f60123bcc {
		t.Errorf("the table's basis is %#x", got)
	}
}

func TestVersion1OfTheNumbers(t *testing.T) {
	for want, numbers := range map[string]any{
		"[7 9 10 11 12]": []requestKind{requestInvalidate, requestSubscribe, requestEvents, requestTransact, requestReadMemory},
		"[0 1 2 3]":      []local.Condition{local.Always, local.IfAbsent, local.IfPresent, local.IfVersion},
		"[1 2 3 4 5 6]":  []events.Kind{events.Created, events.Modified, events.Removed, events.Expired, events.Evicted, events.Gap},
		"[0 1 2 3 4 5]":  []answer{taken, differs, refused, refusedAll, short, storeFails},
	} {
		if got := fmt.Sprintf("%d", numbers); got != want {
			t.Errorf("the numbers of %T are %s", numbers, got)
		}
	}
	kinds := []error{errMalformed, errMoved, ErrUnavailable, ErrTimeout, container.ErrTooLarge, container.ErrFull, backing.ErrUnavailable, persistence.ErrRejected, ledger.ErrLocked}
	if !slices.Equal(wireErrors()[:len(kinds)], kinds) {
		t.Errorf("the kinds of error are %q", wireErrors())
	}
	// Each flag of a write has its bit.
	for bit, w := range map[uint64]local.Write{
		0: {Remove: true}, 1: {Stamp: true}, 2: {Previous: true}, 3: {Sync: true}, 4: {FromListener: true},
		5: {Quiet: true}, 6: {Created: 1}, 7: {SkipStore: true}, 8: {SkipLoad: true}, 9: {Async: true},
	} {
		if d := (decoder{rest: appendWrite(nil, &w)[1:]}); d.uint() != 1<<bit {
			t.Errorf("%+v is written as %x, want bit %d", w, appendWrite(nil, &w), bit)
		}
	}
}

func TestVersion1OfWholeRequests(t *testing.T) {
	e, _ := alone(t)
	port, err := peer.Listen(peer.Identity{ID: "self", ClusterID: "x"},
		peer.Options{Address: netip.MustParseAddrPort("127.0.0.1:7800"), Network: &memnet.Network{}, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	port.Serve(peer.Requests, e.serve)
	caller := port.NewCaller(peer.Requests)
	const minute = "808ece1c"
	for _, c := range []struct{ request, reply, text string }{
		{"02 07 00" + minute + "08 01 01  0161  0178 00 00 00 00 01 01", "00  01 8180808080 40", ""},
		{"00 07 00" + minute + "0161 00", "00  00 0178 8180808080 40 00 01 01 01 01", ""},
		{"00 63 00" + minute + "0161 00", "02", errMoved.Error()},
		{"7f 07 00" + minute, "01", errMalformed.Error()},
	} {
		reply, err := caller.Call(t.Context(), peer.Target{Address: port.Self().Address}, func(b []byte) []byte { return append(b, unhex(t, c.request)...) })
		if err != nil || string(reply) != string(unhex(t, c.reply))+c.text {
			t.Errorf("%s gives %x, %v; want %s", c.request, reply, err, c.reply)
		}
	}
}
