package rest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/archive"
	"github.com/gridform/gridform/runtime/internal/backup"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/cluster"
	"github.com/gridform/gridform/runtime/internal/counter"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/logs"
	"github.com/gridform/gridform/runtime/internal/metrics"
	"github.com/gridform/gridform/runtime/internal/monitor"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/runtime/internal/tx"
)

const (
	textPlain   = "text/plain"
	textUTF8    = "text/plain; charset=UTF-8"
	octetStream = "application/octet-stream"
	appJSON     = "application/json"
	appXML      = "application/xml"
	appYAML     = "application/yaml"
)

// object is a JSON object of a reply.
type object = map[string]any

// refusal is an error that knows its status.
type refusal struct {
	status  int
	message string
}

func (r *refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, strings.TrimSpace(fmt.Sprintf(format, args...))}
}

func statusOf(err error) int {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.status
	}
	switch is := func(target error) bool { return errors.Is(err, target) }; {
	case is(security.ErrDenied), is(security.ErrNoLogin):
		return http.StatusForbidden
	case is(security.ErrThrottled):
		return http.StatusTooManyRequests
	case is(security.ErrRealmDown):
		return http.StatusServiceUnavailable
	case is(node.ErrFixed), is(counter.ErrLowerBound), is(counter.ErrUpperBound):
		return http.StatusConflict
	case is(node.ErrNoCache), is(node.ErrNoRole), is(backup.ErrNotFound), is(counter.ErrNotFound):
		return http.StatusNotFound
	case is(node.ErrInvalid), is(node.ErrExists), is(node.ErrDataLoss):
		return http.StatusBadRequest // as Infinispan answers all three
	case is(encoding.ErrMalformed), is(archive.ErrInvalid), is(backup.ErrRefused):
		return http.StatusBadRequest
	case is(encoding.ErrUnsupported):
		return http.StatusUnsupportedMediaType
	case is(cache.ErrTooLarge):
		return http.StatusRequestEntityTooLarge
	case is(cache.ErrFull):
		return http.StatusInsufficientStorage
	case is(node.ErrRevision), is(cluster.ErrRefused), is(backup.ErrExists):
		return http.StatusConflict
	case is(node.ErrStarting), is(node.ErrBusy), is(backup.ErrBusy), is(cluster.ErrNoQuorum), is(raftmeta.ErrUncertain):
		return http.StatusServiceUnavailable
	case is(monitor.ErrNotFound), is(logs.ErrNoLogger), is(metrics.ErrOff):
		return http.StatusNotFound
	case is(monitor.ErrInvalid), is(logs.ErrLevel):
		return http.StatusBadRequest
	case is(monitor.ErrBusy):
		return http.StatusConflict
	case is(monitor.ErrMember):
		return http.StatusBadGateway
	case is(tx.ErrUnknown):
		return http.StatusNotFound
	case is(cache.ErrLocked), is(cache.ErrNeedsTransaction), is(tx.ErrCommitted), is(tx.ErrRolledBack):
		return http.StatusConflict
	case is(tx.ErrInDoubt):
		return http.StatusGatewayTimeout
	case is(cache.ErrRejected), is(counter.ErrWeak):
		return http.StatusBadRequest
	case is(cache.ErrUnavailable), is(cache.ErrStore):
		return http.StatusServiceUnavailable
	case is(cache.ErrTimeout):
		return http.StatusGatewayTimeout // unlike 503, a write may have been applied
	case is(node.ErrFailed), is(node.ErrClosed), is(cache.ErrStopped), is(context.Canceled):
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

func (h *Handler) fail(r *request, err error) {
	status := statusOf(err)
	if status == http.StatusInternalServerError {
		h.opts.Log.Error("request failed", "method", r.Method, "error", err)
	} else if h.opts.Log.Enabled(r.Context(), slog.LevelDebug) {
		h.opts.Log.Debug("request refused", "client", r.RemoteAddr, "method", r.Method, "status", status, "error", logs.Clip(err.Error()))
	}
	message := []byte(err.Error() + "\n")
	if diags, ok := errors.AsType[configparse.Diagnostics](err); ok && status == http.StatusBadRequest {
		message = diagnosticsText(diags)
	}
	_ = r.send(status, textUTF8, message)
}

func diagnosticsText(diags configparse.Diagnostics) []byte {
	var text bytes.Buffer
	_ = diags.WriteText(&text) // a Buffer does not fail
	return text.Bytes()
}

// send writes a whole reply. It returns nil, so that a route can end with it: a
// client that has gone cannot be told so.
func (r *request) send(status int, contentType string, body []byte) error {
	body = r.compressed(body)
	r.w.Header().Set("Content-Type", contentType)
	r.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	r.w.WriteHeader(status)
	if r.Method != http.MethodHead {
		_, _ = r.w.Write(body)
	}
	return nil
}

func (r *request) status(status int) error {
	r.w.WriteHeader(status)
	return nil
}

func (r *request) text(text string) error { return r.send(http.StatusOK, textPlain, []byte(text)) }

func (r *request) json(v any) error { return r.jsonWith(http.StatusOK, v) }

func (r *request) jsonWith(status int, v any) error {
	body, err := json.Marshal(v)
	if r.flag("pretty") {
		body, err = json.MarshalIndent(v, "", "  ")
	}
	if err != nil {
		return err
	}
	return r.send(status, appJSON, body)
}

func (r *request) flag(name string) bool { return strings.EqualFold(r.query.Get(name), "true") }

// parameter returns a query parameter that the route cannot do without.
func (r *request) parameter(name string) (string, error) {
	if !r.query.Has(name) {
		return "", refuse(http.StatusBadRequest, "the parameter %s is missing", name)
	}
	return strings.Join(r.query[name], " "), nil
}

// body reads the request's body, of at most limit bytes.
func (r *request) body(limit int64) ([]byte, error) {
	if coding := r.Header.Get("Content-Encoding"); coding != "" && coding != "identity" {
		return nil, refuse(http.StatusUnsupportedMediaType, "the body cannot have the Content-Encoding %s", configparse.Quote(coding))
	}
	var data []byte
	var err error = &http.MaxBytesError{}
	if r.ContentLength <= limit {
		data, err = io.ReadAll(http.MaxBytesReader(r.w, r.Body, limit))
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, refuse(http.StatusRequestEntityTooLarge, "the body is larger than the limit of %d bytes", limit)
	} else if err != nil {
		return nil, refuse(http.StatusBadRequest, "cannot read the body: %v", err)
	}
	return data, nil
}
