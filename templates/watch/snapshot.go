package watch

import (
	"errors"
	"io/fs"
	"maps"
	"slices"
	"sync"
)

// errNotDir is what ReadDir wraps for a path that exists and is not a directory.
// Unlike syscall.ENOTDIR, it never means "missing", on any system.
var errNotDir = errors.New("not a directory")

var errCutShort = errors.New("file is larger than the limit it was first read with")

// Snapshot reads files and remembers what it saw, failures included. It is safe
// for concurrent use.
type Snapshot struct {
	mu     sync.Mutex
	seen   readings
	source func(request) reading // if nil, the disk
}

// NewSnapshot returns a snapshot that has read nothing.
func NewSnapshot() *Snapshot { return &Snapshot{} }

// ReadFile returns at most limit+1 bytes of a file, so that the caller can tell
// that it is too large. It follows symbolic links, and refuses anything but a
// regular file without blocking. Reading a path again gives the same result,
// whatever has happened on disk. The caller owns the bytes.
func (s *Snapshot) ReadFile(path string, limit int64) ([]byte, error) {
	limit = max(limit, 0)
	r := s.read(request{subject{path: path}, limit})
	switch size := int64(len(r.data)); {
	case size > limit:
		return slices.Clone(r.data[:limit+1]), nil
	case size > r.limit: // the caller would take a part for the whole
		return nil, &fs.PathError{Op: "read", Path: path, Err: errCutShort}
	}
	return slices.Clone(r.data), r.err
}

// ReadDir returns the sorted names in a directory, leaving out those that start
// with a dot and those that are, or link to, directories. Listing a path again
// gives the same result. A file is an error, and not one of a missing path.
func (s *Snapshot) ReadDir(path string) ([]string, error) {
	r := s.read(request{subject: subject{path: path, dir: true}})
	return slices.Clone(r.names), r.err
}

func (s *Snapshot) read(q request) reading {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, ok := s.seen[q.subject]
	if ok {
		return r
	}
	if s.source != nil {
		r = s.source(q)
	} else {
		r = q.read()
	}
	if s.seen == nil {
		s.seen = readings{}
	}
	s.seen[q.subject] = r
	return r
}

func (s *Snapshot) readings() readings {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.seen)
}

// detach sends later reads to the disk, as the source goes out of date.
func (s *Snapshot) detach() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.source = nil
}
