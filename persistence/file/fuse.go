package file

import (
	"io"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// fuse is the file system of one opening of a database.
//
// Pebble ends the process when it cannot write its log or manifest, and retries a failed
// flush for ever. So it is never told of a failed write. The first one blows the fuse: the
// disk stays as a crash at that moment would have left it, and what Pebble still
// writes goes to memory, where it can finish its work and close.
//
// Pebble also hands a write to the operating system at once only if it is to be synced.
// So every write asks for that, and the log is really synced only while one needs it.
type fuse struct {
	vfs.FS
	spill *vfs.MemFS
	// onBlow is called once, and must not wait.
	onBlow func()
	cause  atomic.Pointer[error]
	// syncing counts the writes under way that wait for the disk.
	syncing atomic.Int64
}

// blown returns the error that blew the fuse, or nil.
func (f *fuse) blown() error {
	if cause := f.cause.Load(); cause != nil {
		return *cause
	}
	return nil
}

// try changes the disk unless the fuse has blown, and reports whether it did.
func (f *fuse) try(change func() error) bool {
	if f.blown() != nil {
		return false
	}
	err := change()
	if err != nil && f.cause.CompareAndSwap(nil, new(err)) {
		f.onBlow()
	}
	return err == nil
}

func (f *fuse) create(name string, onDisk func() (vfs.File, error)) (vfs.File, error) {
	var file vfs.File
	if !f.try(func() (err error) { file, err = onDisk(); return err }) {
		return f.spill.Create(filepath.Base(name), vfs.WriteCategoryUnspecified)
	}
	return &fusedFile{File: file, fuse: f, name: name, isLog: filepath.Ext(name) == ".log"}, nil
}

func (f *fuse) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return f.create(name, func() (vfs.File, error) { return f.FS.Create(name, category) })
}

func (f *fuse) ReuseForWrite(old, name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return f.create(name, func() (vfs.File, error) { return f.FS.ReuseForWrite(old, name, category) })
}

func (f *fuse) OpenDir(name string) (vfs.File, error) {
	dir, err := f.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return &fusedFile{File: dir, fuse: f, name: name}, nil
}

// holder returns the file system that has a file, and its name there.
func (f *fuse) holder(name string) (vfs.FS, string) {
	if _, err := f.spill.Stat(filepath.Base(name)); err == nil {
		return f.spill, filepath.Base(name)
	}
	return f.FS, name
}

func (f *fuse) Open(name string, opts ...vfs.OpenOption) (vfs.File, error) {
	holder, name := f.holder(name)
	return holder.Open(name, opts...)
}

func (f *fuse) Stat(name string) (vfs.FileInfo, error) {
	holder, name := f.holder(name)
	return holder.Stat(name)
}

// Remove may fail, which Pebble only logs. Once the fuse has blown, what
// Pebble takes to be obsolete may be the only copy on the disk.
func (f *fuse) Remove(name string) error {
	if f.blown() == nil {
		return f.FS.Remove(name)
	}
	_ = f.spill.Remove(filepath.Base(name)) // it may not be there
	return nil
}

func (f *fuse) Rename(old, name string) error {
	f.try(func() error { return f.FS.Rename(old, name) })
	return nil
}

// MkdirAll has nothing to do, since the directory was made for its format file.
func (f *fuse) MkdirAll(string, os.FileMode) error { return nil }

// fusedFile is a directory, or a file that is written from its start.
type fusedFile struct {
	vfs.File
	fuse    *fuse
	name    string
	isLog   bool
	written int64
	// spilt has the whole of a table that could not be finished on the disk.
	spilt vfs.File
}

func (f *fusedFile) Write(p []byte) (int, error) {
	if f.fuse.try(func() error { _, err := f.File.Write(p); return err }) {
		f.written += int64(len(p))
		return len(p), nil
	}
	if filepath.Ext(f.name) != ".sst" {
		return len(p), nil // only tables are read back
	}
	if f.spilt == nil {
		if err := f.spillTable(); err != nil {
			return 0, err
		}
	}
	return f.spilt.Write(p)
}

// spillTable moves an unfinished table to memory. No manifest on the disk names it.
func (f *fusedFile) spillTable() error {
	start, err := f.fuse.FS.Open(f.name)
	if err != nil {
		return err
	}
	defer start.Close()
	if f.spilt, err = f.fuse.spill.Create(filepath.Base(f.name), vfs.WriteCategoryUnspecified); err != nil {
		return err
	}
	_, err = io.CopyN(f.spilt, start, f.written)
	_ = f.fuse.FS.Remove(f.name) // or else the next opening does
	return err
}

func (f *fusedFile) Sync() error { return f.sync(f.File.Sync) }

func (f *fusedFile) SyncData() error { return f.sync(f.File.SyncData) }

func (f *fusedFile) sync(sync func() error) error {
	if !f.isLog || f.fuse.syncing.Load() > 0 {
		f.fuse.try(sync)
	}
	return nil
}

func (f *fusedFile) SyncTo(length int64) (full bool, _ error) {
	f.fuse.try(func() (err error) { full, err = f.File.SyncTo(length); return err })
	return full, nil
}

// Preallocate is a hint, and a disk with no room for it may have enough for the writes.
func (f *fusedFile) Preallocate(offset, length int64) error {
	if f.fuse.blown() == nil {
		_ = f.File.Preallocate(offset, length)
	}
	return nil
}

func (f *fusedFile) Close() error {
	if f.isLog {
		// Only the newest log may have a torn end.
		f.fuse.try(f.File.SyncData)
	}
	err := f.File.Close()
	f.fuse.try(func() error { return err })
	if f.spilt != nil {
		return f.spilt.Close()
	}
	return nil
}
