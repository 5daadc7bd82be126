package file

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// writeAndCrash copies the disk at several moments while four writers fill more than
// one log. The copy keeps a share of what was not synced. It returns how many
// acknowledged writes were lost in all, and fails if a copy does not open.
func writeAndCrash(t *testing.T, syncWrites string, unsyncedPercent int) (lost int) {
	disk := vfs.NewCrashableMem()
	c := config(filepath.Join(t.TempDir(), "new", "data"), "books", 16, "data.sync-writes", syncWrites)
	s := open(t, &Pool{fs: disk}, c)
	var (
		mu      sync.Mutex
		acked   = map[string]string{}
		writers sync.WaitGroup
	)
	type crash struct {
		disk  vfs.FS
		acked map[string]string
	}
	crashes := make(chan crash, 100)
	for w := range 4 {
		writers.Go(func() {
			for n := w; n < 400; n += 4 {
				value := strings.Repeat(key(n), 400)
				if err := s.put(key(n), value); err != nil {
					t.Error(err)
				}
				mu.Lock()
				acked[key(n)] = value
				before := maps.Clone(acked)
				mu.Unlock()
				if n%57 == 0 {
					crashes <- crash{disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: unsyncedPercent, RNG: rand.New(rand.NewPCG(1, uint64(n)))}), before}
				}
			}
		})
	}
	writers.Wait()
	close(crashes)
	for crash := range crashes {
		after := open(t, &Pool{fs: crash.disk}, c)
		got := after.all()
		for key, value := range crash.acked {
			if got[key] != value {
				lost++
			}
		}
		check(t, after.put("after", "the crash"))
		check(t, after.Close())
	}
	return lost
}

func TestSyncWritesSurviveAPowerCut(t *testing.T) {
	for _, percent := range []int{0, 50} {
		if lost := writeAndCrash(t, "true", percent); lost > 0 {
			t.Errorf("lost %d writes when %d%% of unsynced blocks were kept", lost, percent)
		}
	}
	// This shows that the others are not synced, and that the test can tell.
	if writeAndCrash(t, "false", 0) == 0 {
		t.Error("nothing was lost without sync-writes")
	}
	writeAndCrash(t, "false", 50)
}

// A killed process leaves all that the operating system was given.
func TestEveryWriteSurvivesTheProcess(t *testing.T) {
	if lost := writeAndCrash(t, "false", 100); lost > 0 {
		t.Errorf("lost %d writes", lost)
	}
}

// fillingDisk is full from one of its changes on, until it is given room.
type fillingDisk struct {
	left atomic.Int64
	// only limits the counting to files with this in their names.
	only string
}

func (d *fillingDisk) pool() *Pool {
	return &Pool{fs: errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
		switch op.Kind {
		case errorfs.OpCreate, errorfs.OpRename, errorfs.OpReuseForWrite, errorfs.OpFileWrite, errorfs.OpFileSync, errorfs.OpFileSyncData, errorfs.OpFilePreallocate:
			if strings.Contains(op.Path, d.only) {
				d.left.Add(-1)
			}
			if d.left.Load() < 0 {
				return &os.PathError{Op: "write", Path: op.Path, Err: syscall.ENOSPC}
			}
		}
		return nil
	}))}
}

func (d *fillingDisk) giveRoom() { d.left.Store(1 << 60) }

// putOnceItWorks waits for the store to try its disk again.
func putOnceItWorks(t *testing.T, s opened, key, value string) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); s.put(key, value) != nil; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the store did not recover: %v", s.put(key, value))
		}
	}
}

func TestAFullDiskFailsWritesUntilThereIsRoom(t *testing.T) {
	noise := make([]byte, 300<<10)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	// The disk fills in a write, a change of log, a flush, a compaction and a change of the manifest.
	for only, moments := range map[string][]int64{"": {0, 1, 5, 12, 13, 14, 15, 16, 17, 40, 150}, ".sst": {0, 1, 30, 300, 700}, "MANIFEST": {0, 1, 2, 3}} {
		for _, moment := range moments {
			t.Run(only+key(int(moment)), func(t *testing.T) {
				t.Parallel()
				disk := &fillingDisk{only: only}
				disk.giveRoom()
				c := config(t.TempDir(), "books", 16, "data.sync-writes", "true")
				pool := disk.pool()
				s := open(t, pool, c)
				disk.left.Store(moment)
				acked := map[string]string{}
				var err error
				for n := 0; err == nil; n++ {
					if n == 5000 {
						t.Fatal("no write failed")
					}
					value := string(noise[n : n+len(noise)/2])
					if err = s.put(key(n), value); err == nil {
						acked[key(n)] = value
					}
				}
				if !errors.Is(err, syscall.ENOSPC) || !errors.Is(s.put("more", "v"), syscall.ENOSPC) || !errors.Is(s.Clear(t.Context(), nil), syscall.ENOSPC) {
					t.Errorf("not every write names the full disk; the first gave %v", err)
				}
				s.wantAll(acked)

				// A node that starts on the full disk can read too.
				check(t, s.Close())
				s = open(t, pool, c)
				s.wantAll(acked)

				disk.giveRoom()
				putOnceItWorks(t, s, "again", "v")
				acked["again"] = "v"
				check(t, s.Close())
				open(t, pool, c).wantAll(acked)
			})
		}
	}
}

func TestADiskThatFillsDuringTheFirstStart(t *testing.T) {
	for moment := int64(0); ; moment++ {
		disk := &fillingDisk{}
		disk.left.Store(moment)
		c, pool := config(t.TempDir(), "books", 1), disk.pool()
		s, err := pool.Open(c)
		if err == nil {
			disk.giveRoom()
			_ = s.Close() // the disk may have filled just now
			return
		} else if !errors.Is(err, syscall.ENOSPC) {
			t.Fatalf("at change %d: %v", moment, err)
		}
		disk.giveRoom()
		check(t, open(t, pool, c).put("k", "v"))
	}
}

func TestAFailedRefilingLosesNothing(t *testing.T) {
	disk := &fillingDisk{}
	disk.giveRoom()
	dir, pool, want := t.TempDir(), disk.pool(), map[string]string{}
	other := open(t, pool, config(dir, "other", 1))
	s := open(t, pool, config(dir, "books", 7))
	for n := range 3 * pageRows {
		want[key(n)] = "v"
		check(t, s.put(key(n), "v"))
	}
	check(t, s.Close())
	disk.left.Store(3)
	if _, err := pool.Open(config(dir, "books", 9)); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("got %v", err)
	}
	disk.giveRoom()
	putOnceItWorks(t, other, "k", "v")
	if left := open(t, pool, config(dir, "new", 9)).all(); len(left) > 0 {
		t.Errorf("a new store has %d entries", len(left))
	}
	open(t, pool, config(dir, "books", 9)).wantAll(want)
}

func TestDamageIsAnError(t *testing.T) {
	var p Pool
	c := config(t.TempDir(), "books", 1)
	for range 2 { // the second opening moves the log to a table
		s := open(t, &p, c)
		for n := range 2000 {
			check(t, s.put(key(n), key(n)))
		}
		check(t, s.Close())
	}
	tables, err := filepath.Glob(filepath.Join(c.Dir, databaseDir, "*.sst"))
	check(t, err)
	content, err := os.ReadFile(tables[0])
	check(t, err)
	content[len(content)/2] ^= 1
	check(t, os.WriteFile(tables[0], content, 0o600))
	s, err := p.Open(c)
	if err == nil {
		for _, err = range s.Scan(t.Context(), nil) { //nolint:revive // the last error is wanted
		}
	}
	wantError(t, err, "checksum")
}
