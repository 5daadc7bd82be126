//go:build conformance && unix

package memcached

import (
	"net/netip"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/gridform/gridform/conformance/internal/harness"
)

// passes runs memccapable in both protocols, and returns the names of its tests, which must all pass.
func passes(t *testing.T, address netip.AddrPort) (names []string) {
	t.Helper()
	for _, protocol := range []string{"-a", "-b"} {
		out, err := exec.CommandContext(t.Context(), "memccapable", protocol, "-t", "20", "-h", address.Addr().String(), "-p", strconv.Itoa(int(address.Port()))).CombinedOutput()
		if err != nil {
			t.Fatalf("memccapable %s on %s: %v\n%s", protocol, address, err, out)
		}
		for _, match := range regexp.MustCompile(`(?m)^(.+?) +\[pass\]$`).FindAllSubmatch(out, -1) {
			names = append(names, string(match[1]))
		}
	}
	return names
}

func TestMemccapable(t *testing.T) {
	t.Parallel()
	want := passes(t, startMemcached(harness.New(t)))
	if t.Logf("memcached passes %d tests", len(want)); len(want) < 50 {
		t.Fatalf("that is too few: %q", want)
	}
	for name, tc := range map[string]struct {
		nodes  int
		caches string
	}{
		"one node":                         {1, `<local-cache name="other"/>`},
		"three nodes with the cache made":  {3, `<local-cache name="other"/>`},
		"three nodes with one owner a key": {3, `<distributed-cache name="memcachedCache" owners="1"/>`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got := passes(t, harness.New(t).Start(tc.nodes, tc.caches)[tc.nodes-1].REST); !slices.Equal(got, want) {
				t.Errorf("gridform passes %q, and memcached %q", got, want)
			}
		})
	}
}
