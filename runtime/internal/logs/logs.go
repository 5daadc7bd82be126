// Package logs gives the parts of a server levels that can change while it runs, and has its access log.
package logs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"
)

// Options describe a server's logs.
type Options struct {
	// Main takes every line that its logger's level lets through. Its own level is only the root's first.
	Main slog.Handler
	// Levels are each a level, which is the root's, or LOGGER=LEVEL.
	Levels []string
	// AccessFile switches the access log on, and takes its lines in place of Main.
	AccessFile string
}

// Logs is safe for concurrent use.
type Logs struct {
	main   slog.Handler
	file   *os.File           // of the access log, if it has its own
	access map[string]*Access // by logger
	levels atomic.Pointer[levels]

	mu sync.Mutex
	// set are the loggers that have a level of their own, and first those that cannot be without one.
	set, first map[string]slog.Level
}

// Open returns logs that the caller must close.
func Open(opts Options) (_ *Logs, err error) {
	root := levelTrace
	for root < levelFatal && !opts.Main.Enabled(context.Background(), root) {
		root += slog.LevelInfo - slog.LevelDebug
	}
	l := &Logs{main: opts.Main, access: map[string]*Access{}, set: map[string]slog.Level{}, first: map[string]slog.Level{Root: root, accessLogger: slog.LevelInfo}}
	if opts.AccessFile != "" {
		l.set[accessLogger] = levelTrace
	}
	for _, setting := range opts.Levels {
		name, level, named := strings.Cut(setting, "=")
		if !named {
			name, level = Root, setting
		}
		if err := l.Set(name, level); err != nil {
			return nil, err
		}
	}
	out := opts.Main
	if opts.AccessFile != "" {
		if l.file, err = os.OpenFile(opts.AccessFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
			return nil, fmt.Errorf("access log: %w", err)
		}
		out = slog.NewJSONHandler(l.file, nil)
	}
	for _, name := range names() {
		if strings.HasPrefix(name, accessLogger+".") {
			l.access[name] = &Access{out: out, log: l.Logger()}
		}
	}
	l.publish()
	return l, nil
}

// Logger returns the log that follows the levels.
func (l *Logs) Logger() *slog.Logger { return slog.New(handler{l, l.main}) }

// Access returns the access log of "rest", "hotrod" or "memcached".
func (l *Logs) Access(protocol string) *Access { return l.access[accessLogger+"."+protocol] }

// Close may be called again.
func (l *Logs) Close() error {
	if l.file == nil {
		return nil
	}
	if err := l.file.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}
