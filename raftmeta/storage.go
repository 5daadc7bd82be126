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
	Format int `json:"format"`
	Self
}

// Self is what a node knows of itself without its log.
type Self struct {
	ID string `json:"id"`
	// Incarnation counts the node's starts.
	Incarnation uint64 `json:"incarnation,omitempty"`
	// ClusterID is "" until the node founds or joins a cluster.
	ClusterID string `json:"clusterId,omitempty"`
	// Peers are where the other members last were, to find them after a restart.
	Peers []Peer `json:"peers,omitempty"`
	// Files is the digest of the content that the node last saw in its files.
	Files string `json:"files,omitempty"`
	// StaleFiles is that of an earlier content, if the node has since found its files put back to it.
	StaleFiles string `json:"staleFiles,omitempty"`
}

// Peer is another member.
type Peer struct {
	ID      string `json:"id"`
	Name    string `json:"name"`
	Address string `json:"address"`
}

type storage struct {
	dir       string // "" in memory
	self      Self
	log       raft.LogStore
	stable    raft.StableStore
	snapshots raft.SnapshotStore
	close     func() error
}

func memoryStorage() *storage {
	store := raft.NewInmemStore()
	return &storage{"", Self{ID: rand.Text()}, store, store, raft.NewInmemSnapshotStore(), func() error { return nil }}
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
	s := &storage{dir: dir, log: db, stable: db, close: db.Close}
	if s.snapshots, err = openSnapshots(dir, logger); err != nil {
		return nil, err
	}
	err = s.identify()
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

// identify reads who the node is, and makes an id for a new directory.
func (s *storage) identify() error {
	m, err := readManifest(s.dir)
	if s.self = m.Self; err != nil || m.ID != "" {
		return err
	}
	if used, err := s.used(); err != nil {
		return err
	} else if used {
		return fmt.Errorf("%s is missing, and the log is no use without the id in it; restore it from a backup", manifestFile)
	}
	syncDir(filepath.Join(s.dir, raftDir)) // the manifest promises that there is a log
	s.self.ID = rand.Text()
	return nil
}

func (s *storage) used() (bool, error) { return raft.HasExistingState(s.log, s.stable, s.snapshots) }

func (s *storage) save(self Self) error {
	if s.dir != "" {
		data, err := json.Marshal(manifest{formatVersion, self})
		if err == nil {
			err = writeAtomically(filepath.Join(s.dir, manifestFile), append(data, '\n'))
		}
		if err != nil {
			return err
		}
	}
	s.self = self
	return nil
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
