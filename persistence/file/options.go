package file

import (
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
)

const (
	memTableSize = 4 << 20
	// largestTable also bounds a compaction, and so what a blown fuse holds in memory.
	largestTable = 8 << 20
)

func (d *database) options(f *fuse, readOnly bool) *pebble.Options {
	log := &pebbleLog{log: d.log.With("location", d.location)}
	o := &pebble.Options{
		FS: f, Lock: d.lock, ReadOnly: readOnly, Cache: d.blocks, FileCache: d.tables, Logger: log,
		// In the next format the log records how far it was synced. The fuse skips syncs,
		// so Pebble would take what a power cut leaves for corruption, and refuse to open.
		FormatMajorVersion:          pebble.FormatColumnarBlocks,
		MemTableSize:                memTableSize,
		MemTableStopWritesThreshold: 4,
		L0StopWritesThreshold:       24,
		FlushDelayDeleteRange:       10 * time.Second, // so that a cleared store gives its room back
		EventListener: &pebble.EventListener{
			BackgroundError: func(err error) { log.Errorf("%v", err) },
			// Pebble would end the process. The read that met the damage fails as well.
			DataCorruption: func(info pebble.DataCorruptionInfo) { log.Errorf("%s is damaged: %v", info.Path, info.Details) },
		},
	}
	for level := range o.Levels {
		o.Levels[level].FilterPolicy = bloom.FilterPolicy(10)
		o.TargetFileSizes[level] = min(int64(2<<20)<<level, largestTable)
	}
	return o
}

// pebbleLog reports one error in ten seconds, since Pebble retries without a pause.
type pebbleLog struct {
	log  *slog.Logger
	last atomic.Int64
}

func (*pebbleLog) Infof(string, ...any) {}

func (l *pebbleLog) Errorf(format string, args ...any) {
	if period := time.Now().Unix() / 10; l.last.Swap(period) != period {
		l.log.Error("the file store met an error", "error", fmt.Sprintf(format, args...))
	}
}

// Fatalf is left with Pebble's own invariants, and must not return.
func (*pebbleLog) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
