package raftmeta

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
)

// verify reads all that a start would replay, and writes nothing. Raft writes
// before it replays, which would alter a directory that is then refused.
func verify(dir string, logger hclog.Logger) error {
	if m, err := readManifest(dir); err != nil || m.ID == "" {
		return err
	}
	// The log is made before the manifest, so no crash leaves one without the other.
	if info, err := os.Stat(filepath.Join(dir, logFile)); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return fmt.Errorf("%s is missing or empty; restore the directory from a backup, or remove it to start anew", logFile)
	}
	db, err := openLog(dir, true)
	if err != nil {
		return err
	}
	defer db.Close()
	covered, skipped, err := verifySnapshots(dir, logger)
	if err != nil {
		return err
	}
	last, err := db.LastIndex()
	for index := covered + 1; err == nil && index <= max(last, skipped); index++ {
		var entry raft.Log
		if err = db.GetLog(index, &entry); err != nil {
			err = fmt.Errorf("the log is damaged: entry %d is in no readable snapshot, and cannot be read: %w", index, err)
		} else if entry.Type == raft.LogCommand {
			_, err = decodeCommand(&entry)
		}
	}
	return err
}

// verifySnapshots returns the index of the newest snapshot that can be read, and
// that of any damaged one after it, which only the log can make up for.
func verifySnapshots(dir string, logger hclog.Logger) (covered, skipped uint64, err error) {
	store, err := openSnapshots(dir, logger)
	if err != nil {
		return 0, 0, err
	}
	newestFirst, err := store.List()
	for _, meta := range newestFirst {
		if err := verifySnapshot(store, meta.ID); err == nil || errors.Is(err, ErrNewerFormat) {
			return meta.Index, skipped, err
		}
		skipped = max(skipped, meta.Index)
	}
	if skipped > 0 {
		err = errors.New("every snapshot is damaged")
	}
	return 0, skipped, err
}

func verifySnapshot(store raft.SnapshotStore, id string) error {
	_, r, err := store.Open(id)
	if err != nil {
		return err
	}
	defer r.Close()
	data, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	_, err = decodeSnapshot(data)
	return err
}
