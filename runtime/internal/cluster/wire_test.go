package cluster

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
	"github.com/gridform/gridform/runtime/internal/wiretest"
)

func TestVersion1OfTheCalls(t *testing.T) {
	const member = `{"id":"n","incarnation":2,"phase":"active","name":"one","address":"127.0.0.2:7800","endpoints":{"rest":"127.0.0.2:11222"},
		"site":"s","rack":"r","machine":"m","zeroCapacity":true,"capacities":{"c":0.5},"stores":{"c":true},"failed":["d"]}`
	wiretest.Call(t, methodApply, "apply", `"e30="`, `{"index":7,"stale":true}`)
	wiretest.Call(t, methodStanding, "standing", `{}`, `{"id":"n","incarnation":2,"phase":"joining","clusterId":"x","leader":"l","term":3,"index":4}`)
	wiretest.Call(t, methodPledge, "pledge", `"n"`, `true`)
	wiretest.Call(t, methodRegister, "register", member, `7`)
	wiretest.Call(t, methodSponsor, "sponsor", member, `7`)
	wiretest.Call(t, methodResign, "resign", member, `7`)
	wiretest.Call(t, methodRemove, "remove", `"n"`, `7`)
	wiretest.Call(t, methodStopAll, "stop-all", `{}`, `7`)
	wiretest.Call(t, methodStop, "stop", `true`, `{}`)
	wiretest.Call(t, methodAdopt, "adopt", `"x"`, `{}`)
	wiretest.Call(t, methodRecover, "recover", `["n"]`, `{}`)

	kinds := []error{raftmeta.ErrStale, raftmeta.ErrNotLeader, raftmeta.ErrUncertain, ErrNoQuorum, ErrRefused}
	if !slices.Equal(wireErrors()[:len(kinds)], kinds) {
		t.Errorf("the kinds of error are %q", wireErrors())
	}
	channels := []peer.Channel{peer.Control, peer.Raft, peer.Packets, peer.Gossip, peer.Requests, peer.Replication}
	if !slices.Equal(channels, []peer.Channel{"control", "raft", "packets", "gossip", "requests", "replication"}) {
		t.Errorf("the channels are %q", channels)
	}
}

func TestVersion1OfAnAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := founded(t)
		Method[int, int]("half").Handle(c, func(_ context.Context, n int) (int, error) {
			if n%2 != 0 {
				return 0, ErrRefused
			}
			return n / 2, nil
		})
		for call, want := range map[string]string{
			"half\n4":   `{"result":2}`,
			"half\n3":   `{"error":"refused","kind":5}`,
			"later\n{}": `{"error":"this release has no method \"later\""}`,
		} {
			if got := c.answer(t.Context(), []byte(call)); string(got) != want {
				t.Errorf("%q is answered with %s, want %s", call, got, want)
			}
		}
	})
}

// This is memberlist's message that a node is alive, with our name for its run and our metadata.
const version1Alive = "\x04\x86" + "\xa4Addr\xa4\x7f\x00\x00\x02" + "\xabIncarnation\x01" + "\xa4Meta\xbe" + `{"digest":"d","reverted":true}` +
	"\xa4Node\xa3n/3" + "\xa4Port\xcd\x1e\x78" + "\xa3Vsn\xa6\x01\x05\x02\x00\x00\x00"

func TestVersion1OfGossip(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := founded(t)
		conn, err := c.endpoint.Dial(t.Context(), c.endpoint.Self().Address, "", peer.Packets)
		if err == nil {
			_, err = conn.Write(peer.AppendFrame(nil, func(b []byte) []byte { return append(b, version1Alive...) }))
		}
		if err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		g := c.gossip.Load()
		if seen, _ := g.snapshot(); seen["n"] != (presence{3, "127.0.0.2:7800", FilesVote{"d", true}}) {
			t.Errorf("gossip has %+v", seen)
		}
		if self := g.list.LocalNode(); self.PMin != 1 || self.PCur != 2 {
			t.Errorf("memberlist speaks its version %d, and reads from %d on", self.PCur, self.PMin)
		}
	})
}
