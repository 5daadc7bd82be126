package rest

import (
	"errors"
	"net/http"

	"github.com/gridform/gridform/runtime/internal/security"
)

// admit logs a request in, gives it its view, and checks that it may take a route.
func (h *Handler) admit(r *request, rt *route) (err error) {
	gate := &h.opts.Gate
	r.client.Gate, r.client.Peer = gate, security.PeerAt(r.RemoteAddr, "rest", r.TLS)
	if gate.HTTP != nil && rt.need != security.Anyone {
		r.client.User, err = h.authenticate(r)
	}
	if r.settle(rt.need); r.client.User != nil && h.opts.OnLogin != nil {
		h.opts.OnLogin(r.Context(), r.client.Name())
	}
	loginErr := err
	if r.view = h.node.View(); err == nil {
		action := security.Action{Need: rt.need, Operation: rt.name, Resource: r.name}
		if rt.onCache {
			action.Rule = r.view.RuleOf(r.name)
		}
		err = r.client.Check(r.view.Policy, action)
	}
	switch {
	case errors.Is(err, security.ErrThrottled):
		r.w.Header().Set("Retry-After", "1")
	case errors.Is(err, security.ErrRealmDown):
	case loginErr != nil, errors.Is(err, security.ErrNoLogin):
		h.challenge(r, loginErr)
		return refuse(http.StatusUnauthorized, "%v", err)
	}
	return err
}

// may reports whether the client has a permission on a cache, or for "" on the container.
func (r *request) may(need security.Permission, cache string) bool {
	return r.client.Granted(r.view.Policy, r.view.RuleOf(cache)).Has(need)
}
