package watch

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

var errNotRegular = errors.New("not a regular file")

// subject is a file's content or a directory's listing. The path is kept as
// given, since cleaning "link/../x" would change its meaning.
type subject struct {
	path string
	dir  bool
}

// request is a read that can be repeated.
type request struct {
	subject
	limit int64
}

// reading is the outcome of a request. It is never modified.
type reading struct {
	request
	data  []byte
	names []string
	err   error
}

func (q request) read() reading {
	r := reading{request: q}
	if q.dir {
		r.names, r.err = readDir(q.path)
	} else {
		r.data, r.err = readFile(q.path, q.limit)
	}
	return r
}

func (r reading) equal(other reading) bool {
	if r.err != nil && other.err != nil {
		return r.err.Error() == other.err.Error()
	}
	return r.err == nil && other.err == nil && bytes.Equal(r.data, other.data) && slices.Equal(r.names, other.names)
}

// readings is the state of a set of subjects.
type readings map[subject]reading

func (rs readings) paths() []string {
	paths := make([]string, 0, len(rs))
	for s := range rs {
		paths = append(paths, s.path)
	}
	return paths
}

// again repeats every read.
func (rs readings) again() readings {
	now := make(readings, len(rs))
	for s, r := range rs {
		now[s] = r.read()
	}
	return now
}

func (rs readings) changedFrom(old readings) []subject {
	var changed []subject
	for s, r := range rs {
		if !r.equal(old[s]) {
			changed = append(changed, s)
		}
	}
	return changed
}

func readFile(path string, limit int64) ([]byte, error) {
	f, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, min(limit, math.MaxInt64-1)+1))
	if err != nil {
		return nil, err
	}
	return data, nil
}

// openRegular looks before it opens, because opening a device or a FIFO has
// effects, and again afterwards, because the path may have been replaced.
func openRegular(path string) (*os.File, error) {
	refusal := &fs.PathError{Op: "open", Path: path, Err: errNotRegular}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, refusal
	}
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = refusal
	}
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	return f, nil
}

func readDir(path string) ([]string, error) {
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return nil, &fs.PathError{Op: "open", Path: path, Err: errNotDir}
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), ".") && !leadsToDir(path, e) {
			names = append(names, e.Name())
		}
	}
	return names, nil
}

// leadsToDir is false for a dangling link, so that reading it reports the fault.
func leadsToDir(parent string, e fs.DirEntry) bool {
	if e.Type()&fs.ModeSymlink == 0 {
		return e.IsDir()
	}
	info, err := os.Stat(parent + string(filepath.Separator) + e.Name())
	return err == nil && info.IsDir()
}
