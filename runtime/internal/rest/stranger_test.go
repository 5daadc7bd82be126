package rest

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridform/gridform/runtime/internal/security"
)

func TestAConnectionThatMakesNoLoginIsClosed(t *testing.T) {
	for user, want := range map[security.User]time.Duration{nil: security.LoginTime, struct{ security.User }{}: time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			ours, theirs := net.Pipe()
			h, began := &Handler{opts: Options{Gate: security.Gate{HTTP: struct{ security.HTTP }{}}}}, time.Now()
			r := &request{Request: httptest.NewRequestWithContext(h.ConnContext(t.Context(), ours), http.MethodGet, "/", nil)}
			r.client.User = user
			r.settle(security.Read)
			check(t, theirs.SetDeadline(began.Add(time.Hour)))
			if _, _ = io.ReadAll(theirs); time.Since(began) != want {
				t.Errorf("with the user %v, it lasts %v", user, time.Since(began))
			}
		})
	}
}

func TestAProbesConnectionIsClosedAndNotABrowsers(t *testing.T) {
	for mode, want := range map[string]string{"": "close", "cors": ""} {
		ours, _ := net.Pipe()
		h := &Handler{opts: Options{Gate: security.Gate{HTTP: struct{ security.HTTP }{}}}}
		r := &request{Request: httptest.NewRequestWithContext(h.ConnContext(t.Context(), ours), http.MethodGet, "/", nil), w: httptest.NewRecorder()}
		if r.ProtoMajor = 2; mode != "" {
			r.Header.Set("Sec-Fetch-Mode", mode)
		}
		if r.settle(security.Anyone); r.w.Header().Get("Connection") != want {
			t.Errorf("with the mode %q, it gets %v", mode, r.w.Header())
		}
	}
}
