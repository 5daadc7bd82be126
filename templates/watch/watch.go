// Package watch tells a server when its configuration files have changed.
//
// The server reads its files through a [Snapshot] and hands that to [Run].
// Content alone decides what is a change: events from the file system and a
// poll only say when to look.
package watch

import (
	"context"
	"log/slog"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	defaultPoll   = time.Second
	defaultSettle = 40 * time.Millisecond
	// restTime follows a look that found nothing, so that a stream of events
	// cannot keep the watcher busy.
	restTime = 20 * time.Millisecond
)

// Options tunes Run. The zero value is ready to use.
type Options struct {
	// Poll is how often the files are compared when there is no event, as on a
	// network file system. The default is one second.
	Poll time.Duration
	// Settle is how long changed content must stay the same before it is
	// reloaded. The default is 40 ms.
	Settle time.Duration
	// Force asks for a reload even if nothing has changed, as SIGHUP does.
	Force <-chan struct{}
	// Log gets one warning if events fail. If nil, nothing is logged.
	Log *slog.Logger
}

func (o Options) withDefaults() Options {
	if o.Poll <= 0 {
		o.Poll = defaultPoll
	}
	if o.Settle <= 0 {
		o.Settle = defaultSettle
	}
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	return o
}

// Run calls reload whenever something that seen read differs on disk and has
// settled, until ctx ends. That includes changes made before Run was called.
//
// reload runs on the calling goroutine. It must read the files through next,
// even if it then rejects them: from then on Run watches exactly what next read.
// next serves the content that settled, so a save that begins during reload is
// not seen half done; it causes another reload.
//
// On Linux, a file that is open for writing has not settled. Reading a file
// that is new to the set may therefore wait too. One reload waits three seconds
// at most for writers.
func Run(ctx context.Context, seen *Snapshot, opts Options, reload func(next *Snapshot)) {
	opts = opts.withDefaults()
	events := newNotifier(opts.Log, fsnotify.NewWatcher)
	defer events.close()
	run(ctx, seen, opts, events, reload)
}

// alarm says when files may have changed.
type alarm interface {
	// arm replaces the set of paths to ring for.
	arm(paths []string)
	rung() <-chan struct{}
}

func run(ctx context.Context, seen *Snapshot, opts Options, events alarm, reload func(*Snapshot)) {
	poll := time.NewTicker(opts.Poll)
	defer poll.Stop()

	for forced := false; ctx.Err() == nil; {
		// Arming comes first: then a change is either seen below or rings later.
		old := seen.readings()
		events.arm(old.paths())
		if now := old.again(); forced || len(now.changedFrom(old)) > 0 {
			s := newSettler(opts.Settle)
			if now, ok := s.await(ctx, old, now, forced); ok {
				seen = &Snapshot{source: s.source(ctx, now)}
				reload(seen)
				seen.detach()
			}
			forced = false
			continue
		}

		sleep(ctx, restTime)
		select {
		case <-ctx.Done():
		case <-poll.C:
		case <-events.rung():
		case _, forced = <-opts.Force:
			if !forced {
				opts.Force = nil // closed, and so ready for ever
			}
		}
	}
}

// sleep waits for d and reports whether ctx is still live.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
