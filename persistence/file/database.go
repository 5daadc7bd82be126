package file

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	// retryPause is the least time between tries of a disk that failed, and longestPause the most.
	retryPause, longestPause = 100 * time.Millisecond, 10 * time.Second
	// probeSize is what a disk must take before the database is opened for writing again.
	probeSize = 1 << 20
)

// database is the Pebble database of one location. When a write to the disk fails it is
// opened again for reading, and a later write opens it for writing once there is room.
type database struct {
	location string
	fs       vfs.FS
	blocks   *pebble.Cache
	tables   *pebble.FileCache
	log      *slog.Logger
	lock     *pebble.Lock
	users    int // guarded by the pool
	catalogue

	// mu is shared by the calls that use db, and held alone to replace it.
	mu   sync.RWMutex
	db   *pebble.DB // nil if it cannot even be read
	fuse *fuse      // nil unless db can be written
	// failure is why it cannot, until retryAt at least.
	failure error
	retryAt time.Time
	closed  bool
}

func (d *database) dir() string { return filepath.Join(d.location, databaseDir) }

func (d *database) open() (err error) {
	formatted, err := checkFormat(d.fs, d.dir())
	if err != nil {
		return err
	}
	if err := makeDir(d.fs, d.dir()); err != nil {
		return err
	}
	// The lock is the operating system's, and ends with the process.
	if d.lock, err = pebble.LockDirectory(d.dir(), d.fs); err != nil {
		return fmt.Errorf("cannot lock it, so another node may be using it: %w", err)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !formatted {
		d.failure = writeFormat(d.fs, d.dir())
	}
	if d.failure == nil {
		d.openForWriting()
	}
	if d.db == nil {
		return errors.Join(d.failure, d.lock.Close())
	}
	return nil
}

func (d *database) openForWriting() {
	began, recovering := time.Now(), d.failure != nil
	f := &fuse{FS: d.fs, spill: vfs.NewMem()}
	f.onBlow = func() { go d.retire(f) }
	db, err := pebble.Open(d.dir(), d.options(f, false))
	d.db, d.fuse, d.failure = db, f, nil
	if err = cmp.Or(f.blown(), err); err != nil {
		d.openForReading(err, began)
	} else if recovering {
		d.log.Info("the file store can be written again", "location", d.location)
	}
}

// openForReading drops whatever did not reach the disk.
func (d *database) openForReading(cause error, began time.Time) {
	_ = d.closePebble() // the cause says more
	d.failure = cause
	d.db, _ = pebble.Open(d.dir(), d.options(&fuse{FS: d.fs, spill: vfs.NewMem(), onBlow: func() {}}, true))
	// Opening holds up reads, so it gets a tenth of the time, unless that would keep writes waiting for long.
	d.retryAt = time.Now().Add(min(max(retryPause, 9*time.Since(began)), longestPause))
	d.log.Error("the file store cannot be written", "location", d.location, "readable", d.db != nil, "error", cause)
}

// retire ends the opening whose fuse has blown, unless that has been done.
func (d *database) retire(f *fuse) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.fuse == f {
		d.openForReading(f.blown(), time.Now())
	}
}

// retry opens the database for writing, if it is time to and the disk has room.
func (d *database) retry() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.due() {
		return
	}
	probe := filepath.Join(d.dir(), "PROBE")
	err := writeFile(d.fs, probe, make([]byte, probeSize))
	_ = d.fs.Remove(probe) // it may not have been made
	if err != nil {
		d.failure, d.retryAt = err, time.Now().Add(retryPause)
		return
	}
	_ = d.closePebble() // nothing was written to it
	d.openForWriting()
}

func (d *database) due() bool { return d.failure != nil && !d.closed && !time.Now().Before(d.retryAt) }

// enter takes the shared lock if the database can be used.
func (d *database) enter(writing bool) error {
	usable := func() bool { return d.fuse != nil || !writing && d.db != nil }
	d.mu.RLock()
	if !usable() && d.due() {
		d.mu.RUnlock()
		d.retry()
		d.mu.RLock()
	}
	if usable() {
		return nil
	}
	defer d.mu.RUnlock()
	return d.failure
}

// read calls f, which must keep nothing of Pebble's and must not use d.
func (d *database) read(f func(*pebble.DB) error) error {
	err := d.enter(false)
	if err == nil {
		defer d.mu.RUnlock()
		err = f(d.db)
	}
	if err != nil {
		return fmt.Errorf("reading the file store in %s: %w", d.location, err)
	}
	return nil
}

// write applies a batch whole or not at all. It returns once the
// operating system has it or, if synced, once the disk has.
func (d *database) write(synced bool, fill func(*pebble.DB, *pebble.Batch) error) error {
	err := d.enter(true)
	if err == nil {
		f := d.fuse
		err = d.commit(synced, fill)
		d.mu.RUnlock()
		if cause := f.blown(); cause != nil {
			d.retire(f)
			err = cause
		}
	}
	if err != nil {
		return fmt.Errorf("writing the file store in %s: %w", d.location, err)
	}
	return nil
}

func (d *database) commit(synced bool, fill func(*pebble.DB, *pebble.Batch) error) error {
	batch := d.db.NewBatch()
	defer batch.Close()
	if err := cmp.Or(d.fuse.blown(), fill(d.db, batch)); err != nil {
		return err
	}
	if synced {
		d.fuse.syncing.Add(1)
		defer d.fuse.syncing.Add(-1)
	}
	return batch.Commit(pebble.Sync)
}

func (d *database) closePebble() (err error) {
	if d.db != nil {
		err = d.db.Close()
	}
	if d.fuse != nil {
		err = cmp.Or(d.fuse.blown(), err)
	}
	d.db, d.fuse = nil, nil
	return err
}

func (d *database) close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.closed, d.failure = true, errClosed
	if err := errors.Join(d.closePebble(), d.lock.Close()); err != nil {
		return fmt.Errorf("closing the file store in %s: %w", d.location, err)
	}
	return nil
}
