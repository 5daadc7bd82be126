package logs

import (
	"context"
	"log/slog"
	"runtime"
	"strings"
)

// handler finds a line's logger by the package that wrote it, so that all packages can share one slog.Logger.
type handler struct {
	logs *Logs
	next slog.Handler
}

func (h handler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.logs.levels.Load().least
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	frame, _ := runtime.CallersFrames([]uintptr{r.PC}).Next()
	name := loggerOf(frame.Function)
	if r.Level < h.logs.levels.Load().of[name] {
		return nil
	}
	r = r.Clone()
	r.AddAttrs(slog.String("logger", name))
	return h.next.Handle(ctx, r)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.logs, h.next.WithAttrs(attrs)}
}

func (h handler) WithGroup(name string) slog.Handler { return handler{h.logs, h.next.WithGroup(name)} }

// loggerOf takes the full name of a function.
func loggerOf(function string) string {
	folder := strings.TrimPrefix(strings.TrimPrefix(function, "github.com/gridform/gridform/"), "runtime/internal/")
	if end := strings.IndexAny(folder, "/."); end >= 0 {
		folder = folder[:end]
	}
	switch folder {
	case "hotrod", "memcached", "memory", "rest", "security":
		return folder
	case "cache", "counter", "local", "lock", "replica":
		return "cache"
	case "cluster", "netconf", "peer":
		return "cluster"
	case "node", "templates":
		return "config"
	case "raftmeta":
		return "raft"
	case "backing", "backup", "persistence", "stores":
		return "store"
	case "ledger", "tx":
		return "transactions"
	}
	return "server"
}
