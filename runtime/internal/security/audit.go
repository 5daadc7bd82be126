package security

import (
	"context"
	"log/slog"
)

// Audit records logins and decisions. The zero value records nothing.
type Audit struct{ Log *slog.Logger }

// maxAudited is the most of a name that is recorded, in bytes, since a stranger chooses it.
const maxAudited = 256

// Login records the outcome of one. user is the name that was claimed, or "".
func (a Audit) Login(p Peer, mechanism, user string, err error) {
	a.record("login", p, user, err, slog.String("mechanism", clip(mechanism)))
}

func (a Audit) record(event string, p Peer, user string, err error, more ...slog.Attr) {
	if a.Log == nil {
		return
	}
	level, outcome := slog.LevelInfo, "allowed"
	if err != nil {
		level, outcome, more = slog.LevelWarn, "denied", append(more, slog.String("reason", err.Error()))
	}
	a.Log.LogAttrs(context.Background(), level, "audit", append([]slog.Attr{
		slog.String("event", event), slog.String("outcome", outcome), slog.String("user", clip(user)),
		slog.String("client", p.Address), slog.String("protocol", p.Protocol),
	}, more...)...)
}

func clip(s string) string { return s[:min(len(s), maxAudited)] }
