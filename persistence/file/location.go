package file

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// databaseDir is the one name that gridform takes in a location.
const databaseDir = "gridform-store"

// locate returns the real directory that a store's path names, which need not exist yet.
func locate(dir, path string) (string, error) {
	if dir == "" {
		return "", errors.New("a file store needs the node to have a persistent location")
	}
	root, err := realPath(dir)
	if err != nil {
		return "", err
	}
	location := path
	if !filepath.IsAbs(path) {
		location = filepath.Join(root, path)
	}
	if location, err = realPath(location); err != nil {
		return "", err
	}
	below, err := filepath.Rel(root, location)
	if err != nil || !filepath.IsLocal(below) {
		return "", fmt.Errorf("the store's path %q leads outside the persistent location, %s: "+
			"give a path below that, or move it with global-state's persistent-location", path, root)
	}
	if slices.Contains(strings.Split(below, string(filepath.Separator)), databaseDir) {
		return "", fmt.Errorf("the store's path %q has the name %s, which is kept for the store's own files", path, databaseDir)
	}
	return location, refuseLinks(filepath.Join(location, databaseDir))
}

// realPath makes a path absolute, and follows the links in as much of it as exists.
func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) && path != filepath.Dir(path) {
		parent, err := realPath(filepath.Dir(path))
		return filepath.Join(parent, filepath.Base(path)), err
	}
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", fmt.Errorf("following the store's path %s: %w", path, err)
	}
	return resolved, nil
}

// refuseLinks keeps Pebble, which follows links, inside its directory.
func refuseLinks(dir string) error {
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err == nil && entry.Type()&fs.ModeSymlink != 0:
			return fmt.Errorf("%s is a symbolic link, which a store does not follow: link or mount the persistent location instead", path)
		}
		return err
	})
}

var (
	// Infinispan replaces these when it names a directory after a cache.
	notInDirectoryName = regexp.MustCompile(`[^a-zA-Z0-9_.-]`)
	softIndexFile      = regexp.MustCompile(`^ispn\d*\.\d+$`)
	oldSoftIndexFile   = regexp.MustCompile(`^\d+$`)
)

// refuseForeign looks wherever Infinispan would have kept a cache's entries.
// Starting empty beside them would look like the loss of them all.
func refuseForeign(location, cache string) error {
	dirs := []string{location}
	name := notInDirectoryName.ReplaceAllString(cache, "_")
	if strings.Trim(name, ".") != "" && name != databaseDir {
		dirs = append(dirs, filepath.Join(location, name), filepath.Join(location, name, "data"), filepath.Join(location, "data", name, "data"))
	}
	for i, dir := range dirs {
		files, _ := os.ReadDir(dir) // most are not there
		for _, f := range files {
			path, format := filepath.Join(dir, f.Name()), ""
			switch {
			case !f.Type().IsRegular():
			case softIndexFile.MatchString(f.Name()), i > 1 && oldSoftIndexFile.MatchString(f.Name()):
				format = "Infinispan's soft-index file store"
			case (f.Name() == cache+".dat" || f.Name() == name+".dat") && startsWith(path, "FCS"):
				format = "Infinispan's single file store"
			case f.Name() == "CURRENT" && startsWith(path, "MANIFEST-"):
				format = "a RocksDB or LevelDB store"
			}
			if format != "" {
				return fmt.Errorf("%s belongs to %s, whose format gridform cannot read, and is left as it is: "+
					"move it away, or give the store another path", path, format)
			}
		}
	}
	return nil
}

func startsWith(path, magic string) bool {
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	start := make([]byte, len(magic))
	_, err = io.ReadFull(f, start)
	return err == nil && string(start) == magic
}
