package rest

import (
	"context"
	"net"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
)

type deadlineKey struct{}

// ConnContext is for the http.Server. If the connector asks for logins, it closes a connection that makes none in time.
func (h *Handler) ConnContext(ctx context.Context, conn net.Conn) context.Context {
	if !h.opts.Gate.AsksLogin() {
		return ctx
	}
	return context.WithValue(ctx, deadlineKey{}, time.AfterFunc(security.LoginTime, func() { _ = conn.Close() })) // a stranger is owed no more
}

// settle keeps a connection that has logged in. A probe's is closed now, so that the deadline never falls in its next request.
func (r *request) settle(need security.Permission) {
	deadline, limited := r.Context().Value(deadlineKey{}).(*time.Timer)
	switch {
	case !limited:
	case r.client.User != nil:
		deadline.Stop()
	case r.ProtoMajor >= 2 && r.has("Sec-Fetch-Mode"): // a browser has other requests on their way, which would fail
	case need == security.Anyone:
		r.w.Header().Set("Connection", "close")
	}
}
