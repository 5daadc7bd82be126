package watch

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// maxLinks ends a loop of symbolic links where Linux does.
const maxLinks = 40

// targets are the places where a change to some paths would raise an event, by
// names free of links. The FileInfo tells when a name has a new owner.
type targets map[string]fs.FileInfo

func targetsOf(paths []string) targets {
	t := targets{}
	for _, path := range paths {
		t.follow(path)
	}
	return t
}

// follow resolves a path as the system would. It adds the directory of each link
// on the way, and the last directory reached, even if the path goes no further.
// It adds a file too: when that is mounted into a container by itself, or has
// another hard link, writing to it raises no event in this directory.
func (t targets) follow(path string) {
	dir, rest := start(".", path)
	for links := 0; len(rest) > 0 && links <= maxLinks; {
		next := filepath.Join(dir, rest[0])
		rest = rest[1:]
		info, err := os.Lstat(next)
		if err != nil {
			break
		}
		if info.IsDir() {
			dir = next
			continue
		}
		if info.Mode().IsRegular() {
			t[next] = info
			break
		}
		link, err := os.Readlink(next)
		if err != nil {
			break
		}
		t.addDir(dir)
		links++
		var hops []string
		dir, hops = start(dir, link)
		rest = append(hops, rest...)
	}
	t.addDir(dir)
}

// start returns the directory in which resolving path begins, given the current
// one, and the names that lead on from there.
func start(current, path string) (dir string, names []string) {
	volume := filepath.VolumeName(path)
	rest := filepath.ToSlash(path[len(volume):])
	if strings.HasPrefix(rest, "/") {
		current = volume + string(filepath.Separator)
	}
	return current, strings.Split(rest, "/")
}

func (t targets) addDir(dir string) {
	if t[dir] != nil {
		return
	}
	if info, err := os.Lstat(dir); err == nil {
		t[dir] = info
	}
}
