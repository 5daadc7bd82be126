package rest

import (
	"cmp"
	"context"
	"mime"
	"net/http"
	"slices"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/monitor"
	"github.com/gridform/gridform/runtime/internal/security"
	"github.com/gridform/gridform/schema"
)

// addServerRoutes adds those that look into the process.
func (h *Handler) addServerRoutes(api string, add func(need security.Permission, methods, target string, serve func(*request) error)) {
	server, loggers := api+"/server", api+"/logging/loggers"
	add(security.Some, "GET", server+"/cache-managers", func(r *request) error { return r.json([]string{r.view.ContainerName()}) })
	add(security.Some, "GET", server+"/caches/defaults", cacheDefaults)
	add(security.Admin, "GET", server+"/config", func(r *request) error { return r.config(shown(h.opts.Monitor.Settings.Find("server"))) })
	add(security.Admin, "GET", server+"/env", func(r *request) error { return r.json(h.opts.Monitor.Properties()) })
	add(security.Admin, "GET", server+"/memory", func(r *request) error { return r.json(h.opts.Monitor.Memory()) })
	add(security.Admin, "GET", server+"/connections", h.connections)
	add(security.Admin, "GET", server+"/report", h.report)
	add(security.Admin, "GET", server+"/report/*", h.report)

	add(security.Admin, "GET", api+"/logging/appenders", h.appenders)
	add(security.Admin, "GET", loggers, func(r *request) error { return r.json(h.opts.Monitor.Logs.Loggers()) })
	add(security.Admin, "PUT", loggers, h.setLogger)
	add(security.Admin, "PUT", loggers+"/*", h.setLogger)
	add(security.Admin, "DELETE", loggers+"/*", func(r *request) error {
		return r.done(h.opts.Monitor.SetLevel(r.Context(), r.name, "", r.flag("local")))
	})
}

// addEarlyServerRoutes adds those that tell why a node does not get ready.
func (h *Handler) addEarlyServerRoutes(api string, add func(need security.Permission, methods, target string, serve func(*request) error)) {
	if h.opts.OpenMetrics {
		add(security.Anyone, "GET", "/metrics", h.metrics)
	} else {
		add(security.Monitor, "GET", "/metrics", h.metrics)
	}
	add(security.Admin, "GET", api+"/server/threads", func(r *request) error { return h.sendProfile(r, monitor.Profile{Name: "goroutine", Debug: 2}) })
	add(security.Admin, "GET", "/debug/pprof", func(r *request) error { return r.json(monitor.Profiles()) })
	add(security.Admin, "GET", "/debug/pprof/*", h.profile)
}

// cacheDefaults has those of a distributed cache, whose settings are nearly all that there are.
func cacheDefaults(r *request) error {
	current := func(t schema.Traits) bool { return t.Deprecated == 0 && t.Removed == 0 }
	var defaults func(e *schema.Element) object
	defaults = func(e *schema.Element) object {
		all := object{}
		for _, a := range e.Attributes {
			if a.Default != "" && current(a.Traits) {
				all[a.Name] = a.Default
			}
		}
		for _, child := range e.Children {
			if child.Optional || !current(child.Traits) {
				continue
			}
			if inner := defaults(child); len(inner) > 0 {
				all[child.Name] = inner
			}
		}
		return all
	}
	return r.json(defaults(schema.Language().Child("cache-container").Child("distributed-cache")))
}

func (h *Handler) connections(r *request) error {
	all, err := h.opts.Monitor.Connections(r.Context(), r.flag("global"))
	if err != nil {
		return err
	}
	return r.json(all)
}

func (h *Handler) report(r *request) error {
	archive, err := h.opts.Monitor.Report(r.Context(), cmp.Or(r.name, h.node.Cluster().Member().ID))
	if err != nil {
		return err
	}
	name := "gridform-" + cmp.Or(r.name, h.node.Name()) + "-report.tar.gz"
	r.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	return r.send(http.StatusOK, "application/gzip", archive)
}

func (h *Handler) appenders(r *request) error {
	all := object{}
	for _, logger := range h.opts.Monitor.Logs.Loggers() {
		for _, name := range logger.Appenders {
			all[name] = object{"name": name}
		}
	}
	return r.json(all)
}

func (h *Handler) setLogger(r *request) error {
	logger, err := h.opts.Monitor.Logs.Find(r.name)
	if err != nil {
		return err
	}
	for _, name := range r.query["appender"] {
		if !slices.Contains(logger.Appenders, name) {
			return refuse(http.StatusBadRequest, "this logger cannot write to %s: its appender is %s, which the flags of gridform serve decide", configparse.Quote(name), logger.Appenders[0])
		}
	}
	level := r.query.Get("level")
	if level == "" {
		return refuse(http.StatusBadRequest, "the parameter level is missing")
	}
	return r.done(h.opts.Monitor.SetLevel(r.Context(), r.name, level, r.flag("local")))
}

func (h *Handler) profile(r *request) error {
	seconds, err := r.count("seconds")
	debug, debugErr := r.count("debug")
	collect, collectErr := r.count("gc")
	if err := cmp.Or(err, debugErr, collectErr); err != nil {
		return err
	}
	p := monitor.Profile{Name: r.name, Debug: int(min(max(debug, 0), 2)), Collect: collect > 0}
	if r.query.Has("seconds") {
		const day = 24 * 60 * 60 // beyond every limit, and short of an overflow
		if p.Time = time.Duration(min(seconds, day)) * time.Second; seconds < 1 {
			return refuse(http.StatusBadRequest, "seconds must be 1 or more")
		}
	}
	return h.sendProfile(r, p)
}

func (h *Handler) sendProfile(r *request, p monitor.Profile) error {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	defer context.AfterFunc(h.streams, cancel)() // a shutdown does not wait for it
	profile, err := h.opts.Monitor.Profile(ctx, p)
	if err != nil {
		return err
	}
	if p.Debug > 0 && p.Name != "profile" && p.Name != "trace" {
		return r.send(http.StatusOK, textUTF8, profile)
	}
	return r.send(http.StatusOK, octetStream, profile)
}
