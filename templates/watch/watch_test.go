package watch

import (
	"context"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"
)

// promptly is the most that a finished save may take to be reloaded.
const promptly = 100 * time.Millisecond

// rig is an idle watcher of the file "main", which holds "v0", on a fake clock.
// Only its bell and force make it look.
type rig struct {
	*server
	*handBell
	force chan struct{}
}

func withRig(t *testing.T, fn func(t *testing.T, r rig)) {
	synctest.Test(t, func(t *testing.T) {
		d := newTree(t)
		d.write("main", "v0")
		r := rig{handBell: newHandBell(), force: make(chan struct{}, 1)}
		r.server = serve(d, "main", Options{Poll: never, Force: r.force}, r.handBell)
		r.after(time.Second)
		fn(t, r)
	})
}

func (r rig) save(name, content string) {
	r.write(name, content)
	r.ring()
}

func TestEmptyMomentIsNotReloaded(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		r.save("main", "")
		r.after(defaultSettle - time.Millisecond)
		r.save("main", "v1")
		r.after(promptly, "v1")
	})
}

func TestMissingMomentIsNotReloaded(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		r.remove("main")
		r.ring()
		r.after(defaultSettle - time.Millisecond)
		r.save("main", "v1")
		r.after(promptly, "v1")
	})
}

func TestSameContentIsNotReloaded(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		r.must(os.Chtimes(r.path("main"), time.Now(), time.Now()))
		r.ring()
		r.after(time.Minute)

		r.save("main", "")
		r.after(defaultSettle / 2)
		r.save("main", "v0")
		r.after(time.Minute)
	})
}

func TestContentThatKeepsChangingWaits(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		for n := 1; n <= 20; n++ {
			r.save("main", version(n))
			r.after(defaultSettle * 3 / 4)
		}
		r.after(promptly, "v20")
	})
}

// A file that is rewritten over and over can look the same at every look.
func TestFileThatIsStillBeingWrittenWaits(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		for range 20 {
			r.write("main", "")
			r.must(os.Chtimes(r.path("main"), time.Now(), time.Now()))
			r.ring()
			r.after(defaultSettle * 3 / 4)
		}
		r.save("main", "v1")
		r.after(promptly, "v1")
	})
}

func TestDroppedIncludeIsForgotten(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		r.write("part", "p0")
		r.save("main", "@part")
		r.after(promptly, "@p0")
		r.save("main", "v1")
		r.after(promptly, "v1")
		r.save("part", "p1")
		r.after(time.Minute)
	})
}

func TestStreamOfEventsNeitherSpinsNorDelays(t *testing.T) {
	withRig(t, func(t *testing.T, r rig) {
		noise := func(d time.Duration) {
			for range d / time.Millisecond {
				r.ring()
				time.Sleep(time.Millisecond)
			}
		}
		before := r.looks
		noise(time.Second)
		r.after(0)
		if looks, most := r.looks-before, int(time.Second/restTime)+1; looks > most {
			t.Errorf("looked %d times in a second, want at most %d", looks, most)
		}
		r.write("main", "v1")
		noise(promptly)
		r.after(0, "v1")
	})
}

func TestForce(t *testing.T) {
	withRig(t, func(_ *testing.T, r rig) {
		r.force <- struct{}{}
		r.after(0, "v0")
		r.after(time.Minute)

		r.write("main", "")
		r.force <- struct{}{}
		r.after(defaultSettle / 2)
		r.write("main", "v1")
		r.after(promptly, "v1")

		close(r.force)
		r.after(time.Minute)
		r.save("main", "v2")
		r.after(promptly, "v2")
	})
}

func TestChangeBeforeRunIsNotLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newTree(t)
		d.write("main", "v0")
		s, seen := newServer(d, "main")
		d.write("main", "v1")
		background(t, func(ctx context.Context) {
			run(ctx, seen, Options{Poll: never}.withDefaults(), newHandBell(), s.reload)
		})
		s.after(promptly, "v1")
	})
}

func TestSaveDuringReloadIsNeitherSeenNorLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newTree(t)
		d.write("main", "v0")
		s, seen := newServer(d, "main")
		d.write("main", "v1")
		proceed := make(chan struct{})
		background(t, func(ctx context.Context) {
			run(ctx, seen, Options{Poll: never}.withDefaults(), newHandBell(), func(next *Snapshot) {
				<-proceed
				s.reload(next)
			})
		})
		s.after(promptly)
		d.write("main", "")
		close(proceed)
		s.after(0, "v1")
		d.write("main", "v2")
		s.after(promptly, "v2")
	})
}

func TestRunLeavesNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	d := newTree(t)
	s, seen := newServer(d, "main")
	d.write("main", "v1")
	ctx, cancel := context.WithTimeout(t.Context(), stuck)
	defer cancel()
	Run(ctx, seen, Options{}, func(next *Snapshot) {
		s.reload(next)
		cancel()
	})
	s.await("v1")
}
