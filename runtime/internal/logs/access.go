package logs

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"
)

// Access is the access log of one protocol. While it is off, a request costs it one atomic load. A nil one is always off.
type Access struct {
	on      atomic.Bool
	out     slog.Handler
	log     *slog.Logger
	failing atomic.Bool
}

// IsOn reports whether requests are being logged.
func (a *Access) IsOn() bool { return a != nil && a.on.Load() }

// Request is a line of the access log. It never has a value or a password.
type Request struct {
	Client, User, Protocol, Method string
	// Resource is a path, a cache or a counter.
	Resource, Key, Status string
	// In and Out are the bytes of the request and of its answer.
	In, Out int64

	access *Access
	began  time.Time
}

// Begin starts the clock of a request.
func (a *Access) Begin() *Request { return &Request{access: a, began: time.Now()} }

// longest is the most of a text that is logged, in bytes, since a stranger chooses it.
const longest = 256

// Clip copies what is logged of a client's bytes.
func Clip[Text ~string | ~[]byte](text Text) string { return string(text[:min(len(text), longest)]) }

// End writes the line.
func (r *Request) End() {
	now := time.Now()
	line := slog.NewRecord(now, slog.LevelInfo, "access", 0)
	for _, field := range [...][2]string{
		{"client", r.Client}, {"user", r.User}, {"protocol", r.Protocol}, {"method", r.Method}, {"resource", r.Resource}, {"key", r.Key}, {"status", r.Status},
	} {
		if field[1] != "" {
			line.AddAttrs(slog.String(field[0], Clip(field[1])))
		}
	}
	line.AddAttrs(slog.Int64("request_bytes", r.In), slog.Int64("response_bytes", r.Out), slog.Float64("duration_ms", float64(now.Sub(r.began).Microseconds())/1000))
	err := r.access.out.Handle(context.Background(), line)
	if was := r.access.failing.Swap(err != nil); err != nil && !was {
		r.access.log.Error("lines of the access log are being lost", "error", err)
	}
}
