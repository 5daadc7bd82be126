package rest

import (
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/runtime/internal/node"
)

// target returns the cache and key that an entry's route names.
func (r *request) target() (*node.Cache, []byte, error) {
	c, err := r.cache()
	if err != nil {
		return nil, nil, err
	}
	key, err := r.entryKey(c)
	return c, key, err
}

func (h *Handler) getEntry(r *request) error {
	c, key, err := r.target()
	if err != nil {
		return err
	}
	e, found, err := r.reader(c).Get(r.Context(), key, nil)
	if err != nil {
		return err
	}
	if !found || !r.isFresh(e, h.node.Now()) {
		return r.status(http.StatusNotFound)
	}
	contentType, body, err := r.represent(c, e.Value)
	if err != nil {
		return err
	}
	describe(r.w.Header(), e)
	if status := r.precondition(e, true); status != 0 {
		return r.status(status)
	}
	if h.opts.ExtendedHeaders && r.query.Has("extended") {
		h.describeOwners(r.w.Header(), c, key)
	}
	return r.send(http.StatusOK, contentType, body)
}

// isFresh applies Cache-Control: min-fresh.
func (r *request) isFresh(e cache.Entry, now time.Time) bool {
	seconds, err := strconv.ParseInt(parameterOf(strings.ReplaceAll(r.Header.Get("Cache-Control"), ",", ";"), "min-fresh"), 10, 64)
	expires := cache.Expires(e)
	return err != nil || expires < 0 || seconds < (expires-now.UnixMilli())/1000
}

// describe sets the headers of an entry's metadata. Infinispan's own keep its
// spelling, for the clients that match case.
func describe(header http.Header, e cache.Entry) {
	date := func(ms int64) string {
		const latest = 253402300799 // the end of the year 9999
		return time.Unix(min(ms/1000, latest), 0).UTC().Format(http.TimeFormat)
	}
	header.Set("Etag", etag(e.Version))
	header.Set("Cache-Control", "no-cache")
	header.Add("Vary", "Accept, Key-Content-Type")
	if e.Created >= 0 {
		header.Set("Last-Modified", date(e.Created))
	}
	if expires := cache.Expires(e); expires >= 0 {
		header.Set("Expires", date(expires))
	}
	if e.Lifespan >= 0 {
		header["timeToLiveSeconds"] = []string{strconv.FormatInt(e.Lifespan/1000, 10)}
		header["created"] = []string{strconv.FormatInt(e.Created, 10)}
	}
	if e.MaxIdle >= 0 {
		header["maxIdleTimeSeconds"] = []string{strconv.FormatInt(e.MaxIdle/1000, 10)}
		header["lastUsed"] = []string{strconv.FormatInt(e.LastUsed, 10)}
	}
}

// millis reads a header in seconds, in which 0 is the cache's default and less is never.
func (r *request) millis(header string) (int64, error) {
	if !r.has(header) {
		return 0, nil
	}
	seconds, err := strconv.ParseInt(r.Header.Get(header), 10, 64)
	if err != nil {
		return 0, refuse(http.StatusBadRequest, "%s is %s, and must be a whole number of seconds", header, configparse.Quote(r.Header.Get(header)))
	}
	return max(min(seconds, math.MaxInt64/1000), -1) * 1000, nil
}

func (h *Handler) putEntry(r *request) error {
	c, key, err := r.target()
	if err != nil {
		return err
	}
	w := cache.Write{Stamp: true}
	if w.Lifespan, err = r.millis("timeToLiveSeconds"); err != nil {
		return err
	}
	if w.MaxIdle, err = r.millis("maxIdleTimeSeconds"); err != nil {
		return err
	}
	if w.Value, err = r.entryValue(c, h.opts.MaxBody); err != nil {
		return err
	}
	if r.Method == http.MethodPost {
		w.If = cache.IfAbsent
	}
	result, status, err := r.write(c, key, w)
	switch {
	case err != nil:
		return err
	case status != 0:
		return r.status(status)
	case !result.Applied:
		return refuse(http.StatusConflict, "the key already has an entry; PUT replaces one")
	}
	r.w.Header().Set("Etag", etag(result.Version))
	return r.written()
}

func (h *Handler) deleteEntry(r *request) error {
	c, key, err := r.target()
	if err != nil {
		return err
	}
	result, status, err := r.write(c, key, cache.Write{Remove: true})
	switch {
	case err != nil:
		return err
	case status != 0:
		return r.status(status)
	case !result.Applied:
		return r.status(http.StatusNotFound)
	}
	return r.written()
}

// write applies w atomically with the request's preconditions, or returns the status of the one that fails.
func (r *request) write(c *node.Cache, key []byte, w cache.Write) (result cache.Result, status int, err error) {
	if err := r.applyFlags(c, &w); err != nil {
		return result, 0, err
	}
	if !r.isConditional() {
		result, err = c.Write(r.Context(), key, w)
		return result, 0, err
	}
	result, err = c.Compute(r.Context(), key, func(old cache.Entry, found bool) (cache.Write, bool) {
		if status = 0; found && w.If == cache.IfAbsent || !found && w.Remove {
			return w, false // it fails whatever the preconditions say
		}
		status = r.precondition(old, found)
		return w, status == 0
	})
	return result, status, err
}
