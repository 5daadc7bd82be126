package cluster

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/peer"
)

// The node that decides is "m". A probe is an id, or one of the words below, and optional after a question mark.
func TestDecide(t *testing.T) {
	for _, tc := range []struct{ probes, patient, impatient string }{
		{"", "found with 0", "found with 0"},
		{"x y", "found with 2", "found with 1"},
		{"a y", "wait", "found with 1"},
		{"x down", "wait for down", "found with 1"},
		{"down", "wait for down", "wait for down"},
		{"x down down", "wait for down, down", "wait for down, down"},
		{"x y down down", "wait for down, down", "found with 2"},
		{"unresolved", "wait for unresolved (the name has no address)", ""},
		{"x down formed", "join", "join"},
		{"?formed", "join", "join"},
		{"?down ?a", "found with 0", "found with 0"},
		{"x stranger", "fail", "fail"},
		{"stranger formed", "join", "join"},
		{"?stranger", "found with 0", "found with 0"},
		{"unformed-stranger", "wait for unformed-stranger (no)", ""},
	} {
		var probes []probe
		for word := range strings.FieldsSeq(tc.probes) {
			word, optional := strings.CutPrefix(word, "?")
			p := probe{address: word, name: word, optional: optional}
			switch word {
			case "down":
				p.err = errors.New("connection refused")
			case "unresolved":
				p.address, p.err = "", errors.New("no such host")
			case "stranger", "unformed-stranger":
				p.err = &peer.RefusedError{Reason: "no", Lasting: true, Formed: word == "stranger"}
			case "formed":
				p.ClusterID = "id"
			}
			p.ID = word
			probes = append(probes, p)
		}
		for impatient, want := range map[bool]string{false: tc.patient, true: cmp.Or(tc.impatient, tc.patient)} {
			got := "wait"
			switch v := decide("m", probes, impatient); {
			case v.join != "":
				got = "join"
			case v.fatal != nil:
				got = "fail"
			case v.found:
				got = fmt.Sprint("found with ", v.needed)
			case v.missing != nil:
				got += " for " + strings.Join(v.missing, ", ")
			}
			if got != want {
				t.Errorf("%q, impatient %t: %s, want %s", tc.probes, impatient, got, want)
			}
		}
	}
}

// Each letter is a node, and "a" the leader. A member is active, in its first run, at an address of its own.
func TestNextMove(t *testing.T) {
	for name, tc := range map[string]struct {
		members, voters, followers, down string
		since                            time.Duration
		edit                             func([]raftmeta.Member)
		want                             move
	}{
		"all is well":                     {members: "abcdef", voters: "abcde", followers: "f"},
		"a seat is free":                  {members: "abc", voters: "ab", followers: "c", want: move{promote: "c"}},
		"not for one that is joining":     {members: "ab", voters: "a", followers: "b", edit: func(m []raftmeta.Member) { m[1].Phase = raftmeta.Joining }},
		"nor leaving":                     {members: "ab", voters: "a", followers: "b", edit: func(m []raftmeta.Member) { m[1].Phase = raftmeta.Leaving }},
		"nor down":                        {members: "ab", voters: "a", followers: "b", down: "b", since: time.Second},
		"a voter is down briefly":         {members: "abcd", voters: "abcd", down: "d", since: replaceAfter},
		"a voter stays down":              {members: "abcd", voters: "abcd", down: "d", since: time.Minute, want: move{drop: "d"}},
		"one of three stays down":         {members: "abc", voters: "abc", down: "c", since: 2 * forgetAfter},
		"its successor comes first":       {members: "abcd", voters: "abc", followers: "d", down: "c", since: time.Minute, want: move{promote: "d"}},
		"a follower stays down":           {members: "ab", voters: "a", followers: "b", down: "b", since: time.Minute, want: move{drop: "b"}},
		"a member with no seat is kept":   {members: "ab", voters: "a", down: "b", since: forgetAfter},
		"and in the end forgotten":        {members: "ab", voters: "a", down: "b", since: 2 * forgetAfter, want: move{forget: "b"}},
		"a new node has a voter's place":  {members: "abc", voters: "abc", down: "b", since: time.Second, edit: func(m []raftmeta.Member) { m[2].Address = "b" }, want: move{drop: "b"}},
		"an old node has a voter's place": {members: "abc", voters: "abc", down: "b", since: time.Second, edit: func(m []raftmeta.Member) { m[2].Address, m[2].Incarnation = "b", 2 }},
		"a seat has no member":            {members: "a", voters: "a", followers: "b", want: move{drop: "b"}},
		"the founder is not listed yet":   {voters: "a"},
	} {
		now, ids := time.Now(), func(letters string) []string { return strings.Split(letters, "") }
		r := &Roster{
			State: &raftmeta.State{}, Self: raftmeta.Holder{ID: "a", Incarnation: 1}, down: map[raftmeta.Holder]time.Time{},
			Raft: raftmeta.View{Leader: "a", Voters: ids(tc.voters), Followers: ids(tc.followers)},
		}
		for _, id := range ids(tc.members) {
			r.Members = append(r.Members, raftmeta.Member{Holder: raftmeta.Holder{ID: id, Incarnation: 1}, Phase: raftmeta.Active, Address: id})
		}
		for _, id := range ids(tc.down) {
			r.down[r.Member(id).Holder] = now.Add(-tc.since)
		}
		if tc.edit != nil {
			tc.edit(r.Members)
		}
		if got := nextMove(r, now); got != tc.want {
			t.Errorf("%s: %+v, want %+v", name, got, tc.want)
		}
	}
}
