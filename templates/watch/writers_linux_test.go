package watch

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func needLeases(t *testing.T) {
	d := newTree(t)
	d.write("probe", "")
	f, err := os.Open(d.path("probe"))
	d.must(err)
	defer f.Close()
	if _, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_RDLCK); err != nil || remote(f.Fd()) {
		t.Skipf("the temporary directory has no local leases: %v", err)
	}
}

func (r rig) finish(f *os.File, content string) {
	_, err := f.WriteString(content)
	r.must(err)
	r.must(f.Close())
}

func TestOpenWriterHoldsTheReloadBack(t *testing.T) {
	needLeases(t)
	withRig(t, func(_ *testing.T, r rig) {
		f := r.begin("main", "half")
		r.ring()
		r.after(patience / 2)
		r.finish(f, " and half")
		r.after(promptly, "half and half")
	})
}

func TestOpenWriterOfANewFileHoldsTheReloadBack(t *testing.T) {
	needLeases(t)
	withRig(t, func(_ *testing.T, r rig) {
		r.mkdir("dir")
		r.save("main", "@dir")
		r.after(promptly, "@[]")

		f := r.begin("dir/new", "half")
		r.ring()
		r.after(patience / 2)
		r.finish(f, " and half")
		r.after(promptly, "@[new=half and half]")
	})
}

func TestWriterWhoNeverClosesIsNotWaitedForEver(t *testing.T) {
	needLeases(t)
	withRig(t, func(_ *testing.T, r rig) {
		r.begin("main", "v1")
		r.ring()
		r.after(patience - time.Millisecond)
		r.after(promptly, "v1")
	})
}

func TestOpenWriterOfAnUnchangedFileDelaysNothing(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		r.write("part", "p0")
		r.save("main", "@part")
		r.after(promptly, "@p0")

		r.begin("main", "@part")
		r.save("part", "p1")
		r.after(promptly, "@p1")
	})
}

func TestWriterInAnotherProcessIsSeen(t *testing.T) {
	needLeases(t)
	d := newTree(t)
	f := d.begin("f", "")
	cat := exec.CommandContext(t.Context(), "cat")
	cat.Stdout = f
	input, err := cat.StdinPipe()
	d.must(err)
	d.must(cat.Start())
	d.must(f.Close())

	during := openForWriting(d.path("f"))
	d.must(input.Close())
	d.must(cat.Wait())
	if after := openForWriting(d.path("f")); !during || after {
		t.Errorf("open for writing: %v while the process ran, %v after it", during, after)
	}
}

// A writer that does not block is refused just when it breaks a lease, which
// shows that the signal was raised.
func TestBrokenLeaseRaisesNoSIGIO(t *testing.T) {
	needLeases(t)
	d := newTree(t)
	d.write("f", "")
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, unix.SIGIO)

	var prober sync.WaitGroup
	done := make(chan struct{})
	prober.Go(func() {
		for {
			select {
			case <-done:
				return
			default:
				openForWriting(d.path("f"))
			}
		}
	})
	broken := 0
	for i := 0; i < 200_000 && broken < 10; i++ {
		if fd, err := unix.Open(d.path("f"), unix.O_WRONLY|unix.O_NONBLOCK, 0); err == nil {
			_ = unix.Close(fd)
		} else if errors.Is(err, unix.EWOULDBLOCK) {
			broken++
		}
	}
	close(done)
	prober.Wait()
	signal.Stop(signals) // waits for signals on their way
	if broken == 0 {
		t.Skip("no writer met a lease")
	}
	if len(signals) > 0 {
		t.Error("got SIGIO")
	}
}

func TestFIFOIsRefusedWithoutBlocking(t *testing.T) {
	d, s := newTree(t), NewSnapshot()
	d.must(unix.Mkfifo(d.path("fifo"), 0o600))
	d.link("link", "fifo")
	if _, err := s.ReadFile(d.path("link"), testLimit); !errors.Is(err, errNotRegular) {
		t.Errorf("ReadFile: got %v", err)
	}
	if _, err := s.ReadDir(d.path("link")); !errors.Is(err, errNotDir) {
		t.Errorf("ReadDir: got %v", err)
	}
}
