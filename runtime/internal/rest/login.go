package rest

import (
	"errors"
	"net/http"
	"path"
	"strings"

	"github.com/gridform/gridform/runtime/internal/security"
)

// sessionScheme is that of the Authorization header with a session's token. There is no cookie,
// so a browser has nothing to add to a request that another site's page makes.
const sessionScheme = "Session"

var errSessionOver = errors.New("the session has ended, or is of another node or address; log in again")

func (r *request) sessionToken() (token string, given bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return token, strings.EqualFold(scheme, sessionScheme)
}

func (h *Handler) authenticate(r *request) (security.User, error) {
	token, given := r.sessionToken()
	if !given {
		return h.opts.Gate.HTTP.Authenticate(r.Request)
	}
	if user := h.sessions.resume(token, r.client.Peer.Address, h.node.Now); user != nil {
		return user, nil
	}
	return nil, errSessionOver
}

// challenge offers a page's script only what its browser will not answer with a dialog of its own.
func (h *Handler) challenge(r *request, loginErr error) {
	if _, inSession := r.sessionToken(); inSession || r.has("X-Requested-With") {
		r.w.Header().Set("WWW-Authenticate", sessionScheme)
		return
	}
	h.opts.Gate.HTTP.Challenge(r.w.Header(), r.Request, loginErr)
}

// loginOptions tells a stranger what a 401 would, and where the rest of the API is.
func (h *Handler) loginOptions(r *request) error {
	asks, offered := h.opts.Gate.HTTP != nil, http.Header{}
	if asks {
		h.opts.Gate.HTTP.Challenge(offered, r.Request, nil)
	}
	r.w.Header().Set("Cache-Control", "no-store")
	return r.json(object{
		"login": asks, "challenges": append([]string{}, offered.Values("WWW-Authenticate")...),
		"certificate": asks && len(r.client.Peer.Chain) > 0, "api": path.Join("/", h.opts.ContextPath, "v2"),
	})
}

func (h *Handler) logIn(r *request) error {
	if _, inSession := r.sessionToken(); r.client.User == nil {
		return refuse(http.StatusConflict, "this endpoint asks for no login")
	} else if inSession {
		return refuse(http.StatusConflict, "a session cannot begin another; give the user's own credentials")
	}
	r.w.Header().Set("Cache-Control", "no-store")
	return r.json(object{"token": h.sessions.begin(&r.client, h.node.Now()), "user": r.client.Name()})
}

func (h *Handler) logOut(r *request) error {
	if token, inSession := r.sessionToken(); inSession {
		h.sessions.end(token)
	}
	return r.status(http.StatusNoContent)
}
