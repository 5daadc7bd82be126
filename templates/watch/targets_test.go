package watch

import (
	"maps"
	"path/filepath"
	"slices"
	"testing"
)

func TestTargets(t *testing.T) {
	d := newTree(t)
	d.write("a/b/file", "")
	d.write("a/file", "")
	d.link("links/dir", "../a/b")
	d.link("links/dangling", "../a/nowhere/file")
	d.link("links/loop", "loop")
	configMap(d, "volume", 0)
	t.Chdir(d.root)

	for path, want := range map[string][]string{
		"a/b/file":          {"a/b", "a/b/file"},
		"a/b/":              {"a/b"},
		"a/no/such/file":    {"a"},
		"absent":            {"."},
		"links/dir/file":    {"a/b", "a/b/file", "links"},
		"links/dir/../file": {"a", "a/file", "links"},
		"links/dangling":    {"a", "links"},
		"links/loop":        {"links"},
		"volume/main":       {"volume", "volume/..v0", "volume/..v0/main"},
	} {
		got := slices.Sorted(maps.Keys(targetsOf([]string{path})))
		if !slices.EqualFunc(got, want, func(g, w string) bool { return filepath.ToSlash(g) == w }) {
			t.Errorf("%s: got %q, want %q", path, got, want)
		}
	}
}
