package file

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func plant(t *testing.T, path, content string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(content), 0o600))
}

// listing returns each path below dir, with its file's content.
func listing(t *testing.T, dir string) (all []string) {
	t.Helper()
	check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		content, _ := os.ReadFile(path) // a directory has none
		all = append(all, path+" "+string(content))
		return err
	}))
	return all
}

func TestNoPathLeavesThePersistentLocation(t *testing.T) {
	top := t.TempDir()
	dir, outside := filepath.Join(top, "data"), filepath.Join(top, "data-outside")
	plant(t, filepath.Join(outside, "file"), "mine")
	plant(t, filepath.Join(dir, "locked", databaseDir, "other"), "")
	plant(t, filepath.Join(dir, "linked", "other"), "")
	for link, target := range map[string]string{
		"out": outside, "dangling": filepath.Join(outside, "new"), "linked/" + databaseDir: outside,
		"locked/" + databaseDir + "/LOCK": filepath.Join(outside, "file"), "in": "linked/..",
	} {
		check(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	before := listing(t, top)
	for path, want := range map[string]string{
		"..": "leads outside", "a/../../data-outside": "leads outside", outside: "leads outside", "out": "leads outside", "out/new/deeper": "leads outside",
		"dangling": "following", "linked": "symbolic link", "locked": "symbolic link", databaseDir + "/a": "kept for the store's own files",
	} {
		for _, setting := range []string{"path", "data.path"} {
			_, err := new(Pool).Open(config(dir, "books", 1, setting, path))
			wantError(t, err, want)
		}
	}
	if after := listing(t, top); !slices.Equal(before, after) {
		t.Errorf("the files changed from %q to %q", before, after)
	}

	// Links that stay inside are followed, as is one to the location itself.
	var p Pool
	check(t, os.Symlink(dir, filepath.Join(top, "link")))
	check(t, open(t, &p, config(filepath.Join(top, "link"), "books", 1, "path", "in/sub")).put("k", "v"))
	open(t, &p, config(dir, "books", 1, "path", "sub")).wantAll(map[string]string{"k": "v"})
}

func TestInfinispansFilesAreRefusedAndLeft(t *testing.T) {
	for _, tc := range []struct{ file, content, want string }{
		{"my_books/data/ispn12.0", "", "soft-index file store"},
		{"my_books/data/0", "", "soft-index file store"},
		{"ispn.3", "", "soft-index file store"},
		{"my books.dat", "FCS4", "single file store"},
		{"my_books/data/CURRENT", "MANIFEST-000005\n", "RocksDB or LevelDB"},
		{"CURRENT", "MANIFEST-000005\n", "RocksDB or LevelDB"},
	} {
		dir := t.TempDir()
		plant(t, filepath.Join(dir, "store", tc.file), tc.content)
		before := listing(t, dir)
		_, err := new(Pool).Open(config(dir, "my books", 1, "path", "store"))
		wantError(t, err, tc.want)
		wantError(t, err, tc.file)
		if after := listing(t, dir); !slices.Equal(before, after) {
			t.Errorf("the files changed from %q to %q", before, after)
		}
	}

	dir := t.TempDir()
	plant(t, filepath.Join(dir, "other.dat"), "FCS4")
	plant(t, filepath.Join(dir, "other", "data", "ispn12.0"), "")
	check(t, open(t, new(Pool), config(dir, "books", 1)).put("k", "v"))
}
