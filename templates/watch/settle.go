package watch

import (
	"context"
	"os"
	"slices"
	"time"
)

// patience bounds the wait for writers, so that one who never closes a file
// cannot block reloads.
const patience = 3 * time.Second

// settler waits, on behalf of one reload, for saves to finish. It goes by the
// files alone and not by events, so other files cannot delay it.
type settler struct {
	interval time.Duration
	deadline time.Time
}

func newSettler(interval time.Duration) settler {
	return settler{interval: interval, deadline: time.Now().Add(patience)}
}

func (s settler) overdue() bool { return !time.Now().Before(s.deadline) }

// await reads the files until they have settled, and returns them with true if
// a reload is due. It is not if they are back as they were, or ctx has ended.
func (s settler) await(ctx context.Context, old, now readings, forced bool) (readings, bool) {
	for stable := false; ; {
		changed := now.changedFrom(old)
		switch {
		case forced && len(changed) == 0:
			return now, true
		case stable && len(changed) == 0:
			return nil, false
		case stable && !slices.ContainsFunc(changed, s.busy):
			return now, true
		}
		if !sleep(ctx, s.interval) {
			return nil, false
		}
		previous := now
		now = previous.again()
		stable = len(now.changedFrom(previous)) == 0
	}
}

// source answers from what has settled. A file that is new to the set, such as
// a fresh include, gets its own wait.
func (s settler) source(ctx context.Context, settled readings) func(request) reading {
	return func(q request) reading {
		if r, ok := settled[q.subject]; ok && r.request == q {
			return r
		}
		for {
			if r := q.read(); !s.busy(q.subject) {
				return r
			}
			if !sleep(ctx, s.interval) {
				return reading{request: q, err: ctx.Err()}
			}
		}
	}
}

// busy reports whether what was just read of a file may be part of a save.
func (s settler) busy(file subject) bool {
	if file.dir || s.overdue() {
		return false
	}
	// The age comes second, to catch a writer who finished since the read.
	return openForWriting(file.path) || s.justWritten(file.path)
}

// justWritten ignores a time far ahead, which comes from another clock.
func (s settler) justWritten(path string) bool {
	info, err := os.Stat(path)
	return err == nil && time.Since(info.ModTime()).Abs() < s.interval
}
