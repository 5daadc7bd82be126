package backup

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/gridform/gridform/configparse"
)

const (
	// defaultDir is below the server root.
	defaultDir = "data/backups"
	// Extension ends the name of an archive.
	Extension = ".gfbackup"
	// partial ends the name of a file that is of no use once its process has ended.
	partial = ".partial"
	// maxUpload bounds what a client can make the node keep on its disk.
	maxUpload = 1 << 40
)

// below returns a path that a client gave as one from the server root.
// Links are left to os.Root, which follows none out of it.
func (s *Service) below(path string) (string, error) {
	relative := path
	if root, err := filepath.Abs(s.root); err == nil && filepath.IsAbs(path) {
		relative, _ = filepath.Rel(root, path) // "" is refused
	}
	if !filepath.IsLocal(relative) {
		return "", fmt.Errorf("%w: the path %s is not inside the server root", ErrRefused, configparse.Quote(path))
	}
	return relative, nil
}

func (s *Service) inRoot(do func(*os.Root) error) error {
	root, err := os.OpenRoot(s.root)
	if err != nil {
		return err
	}
	defer root.Close()
	return do(root)
}

func (s *Service) remove(path string) error {
	return s.inRoot(func(root *os.Root) error { return root.Remove(path) })
}

// open returns a file below the root for reading.
func (s *Service) open(path string) (f *os.File, err error) {
	err = s.inRoot(func(root *os.Root) error {
		if info, err := root.Stat(path); err != nil {
			return err
		} else if !info.Mode().IsRegular() {
			return errors.New("it is not a file")
		}
		f, err = root.Open(path)
		return err
	})
	return f, err
}

// draft is a file that is removed when it is closed, unless it was given a name.
type draft struct {
	*os.File
	service *Service
	path    string
}

func (s *Service) newDraft(dir string) (*draft, error) {
	d := &draft{service: s, path: filepath.Join(dir, "."+rand.Text()+partial)}
	return d, s.inRoot(func(root *os.Root) (err error) {
		if err = root.MkdirAll(dir, 0o700); err == nil {
			d.File, err = root.OpenFile(d.path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
		}
		return err
	})
}

func (d *draft) Close() error {
	err := d.File.Close()
	_ = d.service.remove(d.path) // it is gone if it was named
	return err
}

// save writes a backup, and gives it its name only once it is whole and on the disk.
func (d *draft) save(ctx context.Context, b *Backup, path string) error {
	out := bufio.NewWriter(d)
	if err := b.Write(ctx, out); err != nil {
		return err
	}
	if err := errors.Join(out.Flush(), d.Sync()); err != nil {
		return err
	}
	return d.service.inRoot(func(root *os.Root) error {
		if err := root.Rename(d.path, path); err != nil {
			return err
		}
		if dir, err := root.Open(filepath.Dir(path)); err == nil {
			_ = dir.Sync() // not every system can
			_ = dir.Close()
		}
		return nil
	})
}

// Source is an archive on the node's disk, where it can be read
// twice: to see that it is whole, and only then to restore it.
type Source struct {
	file interface {
		io.ReaderAt
		io.Closer
	}
	verified *verified // nil until it has been
}

// Close ends the use of the source, and removes an upload.
func (src *Source) Close() error { return src.file.Close() }

func (src *Source) reader() io.Reader { return io.NewSectionReader(src.file, 0, 1<<62) }

// Receive keeps an upload. It stops at the first sign that it is not a whole archive.
func (s *Service) Receive(ctx context.Context, upload io.Reader) (*Source, error) {
	d, err := s.newDraft(defaultDir)
	if err != nil {
		return nil, fmt.Errorf("keeping the upload: %w", err)
	}
	limited := &io.LimitedReader{R: upload, N: maxUpload}
	v, err := verify(ctx, io.TeeReader(limited, d))
	if limited.N == 0 {
		err = fmt.Errorf("%w: the upload is over the limit of %d bytes; put the file on the node", ErrRefused, int64(maxUpload))
	}
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return &Source{d, &v}, nil
}

// Locate opens an archive that is inside the server root.
func (s *Service) Locate(location string) (*Source, error) {
	path, err := s.below(location)
	if err != nil {
		return nil, err
	}
	f, err := s.open(path)
	if err != nil {
		return nil, fmt.Errorf("%w: cannot open %s: %w", ErrRefused, configparse.Quote(location), err)
	}
	return &Source{file: f}, nil
}

// findEarlier lists the archives that earlier runs left in the default directory.
func (s *Service) findEarlier() {
	s.mu.Lock()
	defer s.mu.Unlock()
	files, _ := os.ReadDir(filepath.Join(s.root, defaultDir)) // there may have been none
	for _, f := range files {
		path := filepath.Join(defaultDir, f.Name())
		if name, ok := strings.CutSuffix(f.Name(), Extension); ok && f.Type().IsRegular() {
			s.jobs[jobKey{Backups, name}] = &job{path: path, ended: true, cancel: func() {}}
		}
	}
}

// removeDrafts gives back the room of the backups and uploads that a crash cut short.
func (s *Service) removeDrafts() {
	files, _ := os.ReadDir(filepath.Join(s.root, defaultDir)) // there may have been none
	for _, f := range files {
		if strings.HasSuffix(f.Name(), partial) {
			_ = s.remove(filepath.Join(defaultDir, f.Name())) // it only takes room
		}
	}
}
