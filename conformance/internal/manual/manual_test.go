package manual

import "testing"

func TestOnlyWhatThePageShowsMatches(t *testing.T) {
	for output, want := range map[string]bool{"a.b   1\nend\n": true, "a.b 1 2 end": true, "axb 1 end": false, "a.b 1 end more": false, "": false} {
		if matches(output, "a.b …\nend") != want {
			t.Errorf("%q: want %v", output, want)
		}
	}
}
