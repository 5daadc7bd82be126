package raftmeta

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// ErrLocked refuses a directory that another process is using.
var ErrLocked = errors.New("in use by another process")

const (
	manifestFile = "node.json"
	raftDir      = "raft"
	logFile      = raftDir + "/log.db"

	keptSnapshots = 2
	lockWait      = 250 * time.Millisecond // lets a process that is being killed let go
)

// manifest marks a data directory as a node's.
type manifest struct {
	Format int    `json:"format"`
	ID     string `json:"id"`
}

type storage struct {
	id        string
	log       raft.LogStore
	stable    raft.StableStore
	snapshots raft.SnapshotStore
	close     func() error
}

func memoryStorage() *storage {
	store := raft.NewInmemStore()
	return &storage{rand.Text(), store, store, raft.NewInmemSnapshotStore(), func() error { return nil }}
}

// diskStorage opens a data directory. The lock on the log's file is the
// directory's: the kernel drops it with the process, so none is ever stale.
func diskStorage(dir string, logger hclog.Logger) (_ *storage, err error) {
	if err := verify(dir, logger); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Join(dir, raftDir), 0o700); err != nil {
		return nil, err
	}
	db, err := openLog(dir, false)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, db.Close())
		}
	}()
	s := &storage{log: db, stable: db, close: db.Close}
	if s.snapshots, err = openSnapshots(dir, logger); err != nil {
		return nil, err
	}
	s.id, err = s.identify(dir)
	return s, err
}

func openLog(dir string, readOnly bool) (*raftboltdb.BoltStore, error) {
	db, err := raftboltdb.New(raftboltdb.Options{
		Path:                    filepath.Join(dir, logFile),
		BoltOptions:             &bbolt.Options{Timeout: lockWait, ReadOnly: readOnly},
		MsgpackUseNewTimeFormat: true,
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, ErrLocked
	} else if _, system := errors.AsType[*fs.PathError](err); err != nil && !system {
		return nil, fmt.Errorf("%s is damaged: %w", logFile, err)
	}
	return db, err
}

func openSnapshots(dir string, logger hclog.Logger) (raft.SnapshotStore, error) {
	return raft.NewFileSnapshotStoreWithLogger(filepath.Join(dir, raftDir), keptSnapshots, logger)
}

// identify returns the node's id, and makes one for a new directory.
func (s *storage) identify(dir string) (string, error) {
	m, err := readManifest(dir)
	if err != nil || m.ID != "" {
		return m.ID, err
	}
	if used, err := raft.HasExistingState(s.log, s.stable, s.snapshots); err != nil {
		return "", err
	} else if used {
		return "", fmt.Errorf("%s is missing, and the log is no use without the id in it; restore it from a backup", manifestFile)
	}
	m = manifest{formatVersion, rand.Text()}
	data, err := json.Marshal(m)
	if err != nil {
		return "", err
	}
	syncDir(filepath.Join(dir, raftDir)) // the manifest promises that there is a log
	return m.ID, writeAtomically(filepath.Join(dir, manifestFile), append(data, '\n'))
}

// readManifest returns the zero manifest if there is none.
func readManifest(dir string) (m manifest, err error) {
	data, err := os.ReadFile(filepath.Join(dir, manifestFile))
	if errors.Is(err, fs.ErrNotExist) {
		return m, nil
	} else if err != nil {
		return m, err
	}
	if err = decode(manifestFile, data, &m); err == nil && m.ID == "" {
		err = fmt.Errorf("%s is damaged: it has no id", manifestFile)
	}
	return m, err
}

func writeAtomically(path string, data []byte) error {
	f, err := os.OpenFile(path+".tmp", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	syncDir(filepath.Dir(path))
	return nil
}

// syncDir reports no error, since not every system can sync a directory.
func syncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
}
