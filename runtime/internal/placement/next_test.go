package placement

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridform/gridform/raftmeta"
)

// members are letters. A capital is one that is leaving.
func input(members string) Input {
	in := Input{Segments: 3, Copies: 2}
	for _, name := range strings.Split(members, "") {
		m := Member{Holder: raftmeta.Holder{ID: strings.ToLower(name)}}
		if m.ID == name {
			m.Weight = 1
		}
		in.Members = append(in.Members, m)
	}
	return in
}

// text shows each segment's owners, then any target after > and any reset after @.
func text(t *raftmeta.Table) string {
	if t == nil {
		return "same"
	}
	names := func(indexes []int) (all string) {
		for _, i := range indexes {
			all += t.Holders[i].ID
		}
		return all
	}
	var segments []string
	for s, owners := range t.Owners {
		segment := names(owners)
		if len(t.Target) > s && names(t.Target[s]) != segment {
			segment += ">" + names(t.Target[s])
		}
		if t.Resets[s] != 0 {
			segment += fmt.Sprint("@", t.Resets[s])
		}
		segments = append(segments, segment)
	}
	return strings.Join(segments, " ")
}

func TestNext(t *testing.T) {
	copied, guarded, frozen := func(in *Input) { in.Copied = true }, func(in *Input) { in.Guarded = true }, func(in *Input) { in.Frozen = true }
	type step struct {
		members string
		with    func(*Input)
		want    string
	}
	for name, steps := range map[string][]step{
		"a joiner counts once it has its copies": {
			{"a", nil, "a a a"}, {"ab", nil, "a>ab a>ab a>ba"}, {"ab", nil, "same"}, {"ab", copied, "ab ab ba"}, {"ab", copied, "same"},
		},
		"a report from before a change is void":      {{"a", nil, "a a a"}, {"ab", nil, "a>ab a>ab a>ba"}, {"abc", copied, "a>bc a>ab a>ca"}},
		"a leaver owns until the others have copies": {{"ab", nil, "ab ab ba"}, {"Abc", nil, "ab>bc ab>bc ba>cb"}, {"Abc", copied, "bc bc cb"}},
		"when all are leaving nothing moves":         {{"ab", nil, "ab ab ba"}, {"AB", nil, "ab ab ba"}},
		"a lost segment begins again":                {{"ab", nil, "ab ab ba"}, {"c", nil, "c@2 c@2 c@2"}},
		"a guarded one waits for an owner":           {{"ab", guarded, "ab ab ba"}, {"c", guarded, "ab ab ba"}, {"bc", guarded, "b>bc b>bc b>cb"}},
		"a frozen table only drops the lost":         {{"abc", nil, "ac ba cb"}, {"abd", frozen, "a ba b"}},
		"a cache that nobody can own has no table":   {{"A", nil, "same"}},
	} {
		var last *raftmeta.Table
		for i, s := range steps {
			in := input(s.members)
			if s.with != nil {
				s.with(&in)
			}
			next := Next(last, in, uint64(i+1))
			if got := text(next); got != s.want {
				t.Errorf("%s: step %d gives %q, want %q", name, i+1, got, s.want)
			}
			if next != nil {
				last = next
			}
		}
	}
}
