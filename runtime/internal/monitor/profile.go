package monitor

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"runtime/pprof"
	"runtime/trace"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/signal"
)

// This file does the work of net/http/pprof. Importing that would put the profiles, with
// no login, on the default mux of every program that has a server inside.

// The longest that a profile may run. A trace is held in memory, and grows by megabytes a second.
const longestProfile, longestTrace = 2 * time.Minute, 10 * time.Second

// Profiles names those that there are.
func Profiles() []string {
	names := []string{"profile", "trace"}
	for _, p := range pprof.Profiles() {
		names = append(names, p.Name())
	}
	return names
}

// Profile asks for one.
type Profile struct {
	Name string
	// Time is how long to sample for. Zero is the usual time, or none if the profile needs none.
	Time time.Duration
	// Debug is 0 for pprof's format, and 1 or 2 for text.
	Debug int
	// Collect runs the garbage collector first.
	Collect bool
}

// Profile takes one. If ctx ends, it has what was sampled until then.
func (m *Monitor) Profile(ctx context.Context, p Profile) ([]byte, error) {
	var out bytes.Buffer
	var err error
	stored := pprof.Lookup(p.Name)
	switch {
	case p.Name == "profile":
		err = m.sample(ctx, p.Time, 30*time.Second, longestProfile, func() error { return pprof.StartCPUProfile(&out) }, pprof.StopCPUProfile)
	case p.Name == "trace":
		err = m.sample(ctx, p.Time, time.Second, longestTrace, func() error { return trace.Start(&out) }, trace.Stop)
	case stored == nil:
		err = fmt.Errorf("%w: there is no profile %s; there are %s", ErrNotFound, configparse.Quote(p.Name), strings.Join(Profiles(), ", "))
	case p.Name == "mutex": // these two cost every request something, so they are sampled only while they are asked for
		var before int
		err = m.sample(ctx, p.Time, 10*time.Second, longestProfile,
			func() error { before = runtime.SetMutexProfileFraction(10); return nil }, func() { runtime.SetMutexProfileFraction(before) })
	case p.Name == "block":
		err = m.sample(ctx, p.Time, 10*time.Second, longestProfile,
			func() error { runtime.SetBlockProfileRate(int(10 * time.Microsecond)); return nil }, func() { runtime.SetBlockProfileRate(0) })
	case p.Time != 0:
		err = fmt.Errorf("%w: the profile %s is of one moment, and takes no seconds; compare two with pprof's -base", ErrInvalid, p.Name)
	case p.Collect:
		runtime.GC()
	}
	if err == nil && stored != nil {
		err = stored.WriteTo(&out, p.Debug)
	}
	return out.Bytes(), err
}

func (m *Monitor) sample(ctx context.Context, d, usual, longest time.Duration, start func() error, stop func()) error {
	if d == 0 {
		d = usual
	}
	if d < 0 || d > longest {
		return fmt.Errorf("%w: seconds must be from 1 to %d", ErrInvalid, longest/time.Second)
	}
	if !m.profiling.TryLock() {
		return ErrBusy
	}
	defer m.profiling.Unlock()
	if start() != nil { // by another part of the program
		return ErrBusy
	}
	defer stop()
	signal.Pause(ctx, d, nil)
	return nil
}
