package storetest

import (
	"io/fs"
	"path/filepath"
	"strings"
)

func reopening(r *rig) {
	reopen := func() {
		r.Helper()
		r.close()
		r.open()
		r.check()
	}
	r.fill(50)
	r.write(r.withMetadata()...)
	r.write(remove(r.key(20)))
	r.clear([]int{segmentOf(r.key(21))})
	reopen()
	r.clear(nil)
	reopen()
}

// cachesAreApart uses names that a store might confuse, cut short or take for code.
func cachesAreApart(r *rig) {
	long := strings.Repeat("n", 254)
	var rigs []*rig
	for i, name := range []string{"a", "A", "ab", "a.b", "a_b", "a-b", "a/b", "a b", "a\x00", ".", "..", "../../escaped", `..\escaped`,
		"日本語", "中文字", `a"; DROP TABLE books; --`, "a'`", "%", long + "1", long + "2"} {
		other := r.forCache(name)
		other.check()
		other.write(put(r.key(0), r.value(i)), put(r.key(i+1), r.value(i)))
		rigs = append(rigs, other)
	}
	for i := 0; i < len(rigs); i += 2 {
		rigs[i].check()
		rigs[i].clear(nil)
	}
	for _, other := range rigs {
		if !r.Volatile {
			other.close()
			other.open()
		}
		other.check()
	}
	r.check()

	dir := r.config.Dir
	r.must("listing files", filepath.WalkDir(filepath.Dir(filepath.Dir(dir)), func(path string, _ fs.DirEntry, err error) error {
		if path == dir {
			return fs.SkipDir
		}
		if !strings.HasPrefix(dir, path+string(filepath.Separator)) {
			r.Errorf("%s is outside the store's directory, %s", path, dir)
		}
		return err
	}))
}
