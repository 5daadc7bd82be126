// Package rest serves Infinispan's REST API, version 2, and gridform's own routes.
package rest

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/backup"
	"github.com/gridform/gridform/runtime/internal/container"
	"github.com/gridform/gridform/runtime/internal/encoding"
	"github.com/gridform/gridform/runtime/internal/monitor"
	"github.com/gridform/gridform/runtime/internal/node"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// Options describe one REST connector.
type Options struct {
	// ContextPath is what precedes /v2 in the API's paths, such as "rest".
	ContextPath string
	// MaxBody is the largest request body, in bytes. If it is not positive, that is the largest value.
	MaxBody         int64
	ExtendedHeaders bool
	// CompressionLevel is gzip's, or 0 for none. CompressionThreshold is the smallest reply to compress, in bytes.
	CompressionLevel, CompressionThreshold int
	// Address is where the connector listens.
	Address string
	// Version is reported to clients.
	Version string
	// Backups is the node's, which all its connectors share.
	Backups *backup.Service
	// Monitor is the node's too. With OpenMetrics, /metrics asks for no login.
	Monitor     *monitor.Monitor
	OpenMetrics bool
	Gate        security.Gate
	// OnLogin is told the user of each request that has one. It may be nil.
	OnLogin func(request context.Context, user string)
	// Users lists those of each realm. It may be nil.
	Users func() map[string][]string
	Log   *slog.Logger
}

// Handler serves one connector.
type Handler struct {
	node       *node.Node
	opts       Options
	streams    context.Context // ends at EndStreams
	endStreams context.CancelFunc
	routes     []route
	compressor compressor
	sessions   sessions
}

// New returns the handler of a connector.
func New(n *node.Node, opts Options) *Handler {
	if opts.MaxBody <= 0 || opts.MaxBody > container.MaxValueSize {
		opts.MaxBody = container.MaxValueSize
	}
	h := &Handler{node: n, opts: opts}
	h.compressor.level, h.compressor.threshold = opts.CompressionLevel, opts.CompressionThreshold
	h.streams, h.endStreams = context.WithCancel(context.Background())
	h.addRoutes()
	return h
}

// request is an HTTP request that has been matched to a route.
type request struct {
	*http.Request
	w      http.ResponseWriter
	query  url.Values
	view   *node.View
	client security.Client
	// name and key are the path's variables, unescaped.
	name, key  string
	legacy     bool
	compressor *compressor
}

// route is one method, path and ?action. In path, * stands for a variable.
type route struct {
	method, action string
	path           []string
	serve          func(*request) error
	// name is the method and the path, as the audit log has them.
	name string
	need security.Permission
	// onCache is set if the first variable is a cache, whose own roles then count.
	onCache bool
	// early routes are served while the node is still joining.
	early bool
	// legacy routes are the first API's. They come last, and take no path of another.
	legacy bool
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// Values are users' bytes: no browser may guess their type, or run them as this origin.
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; sandbox")
	req := &request{Request: r, w: w, compressor: &h.compressor}
	if err := h.dispatch(req); err != nil {
		h.fail(req, err)
	}
}

func (h *Handler) dispatch(r *request) error {
	segments, err := splitPath(r.Request)
	if err == nil {
		r.query, err = url.ParseQuery(r.URL.RawQuery)
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "the URL is malformed: %v", err)
	}
	action := r.query.Get("action")
	if last := len(segments) - 1; segments[last] == "" {
		// With $KEY unset, DELETE caches/name/$KEY must not delete the cache.
		if action == "" && (r.Method == http.MethodDelete || r.Method == http.MethodPut) {
			return refuse(http.StatusBadRequest, "the path ends in a slash: add the key, or remove the slash")
		}
		segments = segments[:last]
	}
	var methods, actions []string
	current := false // whether the path is one of the present API's
	for i := range h.routes {
		route := &h.routes[i]
		if !route.matches(segments) || route.legacy && (current || route.takesVersion(segments)) {
			continue
		}
		switch current = !route.legacy; {
		case route.action != action:
			actions = append(actions, route.action)
		case route.method != r.Method:
			if !slices.Contains(methods, route.method) {
				methods = append(methods, route.method)
			}
		default:
			notReady := h.node.Ready() // before the view is taken, which is empty until then
			route.bind(r, segments)
			if err := h.admit(r, route); err != nil {
				return err
			}
			if r.legacy = route.legacy; notReady != nil && !route.early {
				return notReady
			}
			return route.serve(r)
		}
	}
	switch {
	case methods != nil:
		r.w.Header().Set("Allow", strings.Join(methods, ", "))
		return refuse(http.StatusMethodNotAllowed, "this takes %s", strings.Join(methods, ", "))
	case actions != nil:
		return refuse(http.StatusBadRequest, "there is no action %s here. %s", configparse.Quote(action), schema.DidYouMean(action, actions))
	}
	return refuse(http.StatusNotFound, "there is no such path; write a slash in a name or key as %%2F")
}

// splitPath parts the path before unescaping it, so that a key may hold slashes
// and dots. URL.EscapedPath will not do: it forgets the escapes of a path that
// also has a character such as | unescaped.
func splitPath(r *http.Request) ([]string, error) {
	const mostSegments = 16
	path, _, _ := strings.Cut(r.RequestURI, "?")
	if !strings.HasPrefix(path, "/") {
		path = r.URL.EscapedPath()
	}
	segments := strings.SplitN(strings.TrimPrefix(path, "/"), "/", mostSegments)
	var errs error
	for i, s := range segments {
		var err error
		segments[i], err = url.PathUnescape(s)
		errs = errors.Join(errs, err)
	}
	return segments, errs
}

func (rt *route) matches(segments []string) bool {
	return slices.EqualFunc(rt.path, segments, func(want, got string) bool { return want == got || want == "*" && got != "" })
}

// takesVersion reports whether the route would take the version of an API for a cache.
func (rt *route) takesVersion(segments []string) bool {
	i := slices.Index(rt.path, "*")
	return i >= 0 && !slices.Contains(rt.path, encoding.MetadataCache) && (segments[i] == "v2" || segments[i] == "v3")
}

func (rt *route) bind(r *request, segments []string) {
	if i := slices.Index(rt.path, "*"); i >= 0 {
		if r.name = segments[i]; rt.path[len(rt.path)-1] == "*" && i < len(segments)-1 {
			r.key = segments[len(segments)-1]
		}
	}
}
