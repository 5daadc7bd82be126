package logs

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"strconv"
	"strings"
)

type requestKey struct{}

// Wrap logs a handler's requests. The sizes are those of the bodies.
func (a *Access) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !a.IsOn() {
			next.ServeHTTP(w, r)
			return
		}
		line := a.Begin()
		line.Client, line.Protocol, line.Method = r.RemoteAddr, r.Proto, r.Method
		if line.Resource, _, _ = strings.Cut(r.RequestURI, "?"); !strings.HasPrefix(line.Resource, "/") {
			line.Resource = r.URL.EscapedPath() // a whole URL may have a password
		}
		if action := r.URL.Query().Get("action"); action != "" { // and so may the other parameters
			line.Resource += "?action=" + action
		}
		r = r.WithContext(context.WithValue(r.Context(), requestKey{}, line))
		r.Body = countedBody{r.Body, line}
		defer line.End() // also of one that is aborted
		next.ServeHTTP(countedReply{w, line}, r)
		line.Status = cmp.Or(line.Status, "200")
	})
}

// NoteUser names the user of the HTTP request that has a context.
func (a *Access) NoteUser(ctx context.Context, user string) {
	if a.IsOn() {
		if line, ok := ctx.Value(requestKey{}).(*Request); ok {
			line.User = user
		}
	}
}

type countedBody struct {
	io.ReadCloser
	line *Request
}

func (b countedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.line.In += int64(n)
	return n, err
}

type countedReply struct {
	http.ResponseWriter
	line *Request
}

func (w countedReply) WriteHeader(status int) {
	w.line.Status = strconv.Itoa(status)
	w.ResponseWriter.WriteHeader(status)
}

func (w countedReply) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p)
	w.line.Out += int64(n)
	return n, err
}

// Unwrap is for http.ResponseController.
func (w countedReply) Unwrap() http.ResponseWriter { return w.ResponseWriter }
