package node

import (
	"cmp"
	"testing"

	"github.com/gridform/gridform/runtime/internal/cluster"
)

func TestJudge(t *testing.T) {
	same, reverted, other := []cluster.FilesVote{{Digest: "mine"}}, []cluster.FilesVote{{Digest: "mine", Reverted: true}}, []cluster.FilesVote{{Digest: "other"}}
	for name, tc := range map[string]struct {
		standing
		want FilesState
	}{
		"the cluster has it":                 {standing{seen: "old", current: "mine", passed: true}, Applied},
		"the cluster has no files":           {standing{seen: "old"}, Pending},
		"an edit":                            {standing{seen: "now", current: "now", watched: true}, Pending},
		"an edit while down":                 {standing{seen: "now", current: "now"}, Pending},
		"an undo":                            {standing{seen: "now", current: "now", passed: true, watched: true}, Pending},
		"catching up":                        {standing{seen: "old", current: "now", passed: true, watched: true}, Behind},
		"most are catching up":               {standing{seen: "old", current: "now", passed: true, votes: same}, Behind},
		"reverted while down":                {standing{seen: "now", current: "now", passed: true}, Behind},
		"and another never had the edit":     {standing{seen: "now", current: "now", passed: true, votes: same}, Behind},
		"most were reverted":                 {standing{seen: "now", current: "now", passed: true, votes: reverted}, Pending},
		"reverted, and alone":                {standing{seen: "now", current: "now", passed: true, members: 1, listed: 1}, Pending},
		"reverted, and the others have left": {standing{seen: "now", current: "now", passed: true, members: 1}, Behind},
		"a joiner with other files":          {standing{current: "now", votes: other}, Drift},
		"half have other files":              {standing{current: "now", votes: same, members: 4}, Drift},
		"most have other files":              {standing{current: "now", votes: same, listed: 6}, Pending},
		"an edit of files that were behind":  {standing{seen: "old", current: "now", watched: true}, Drift},
	} {
		s := tc.standing
		s.now, s.members, s.listed = "mine", cmp.Or(s.members, 3), cmp.Or(s.listed, 3)
		if got := s.judge(); got != tc.want {
			t.Errorf("%s: %s, want %s", name, got, tc.want)
		}
	}
}
