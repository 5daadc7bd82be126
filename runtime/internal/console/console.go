// Package console serves the web console. That is only files: its pages use the REST API, as any client does.
//
// The files in assets are built from those in web, by npm run build.
package console

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"
)

//go:embed assets
var assets embed.FS

const (
	root = "/console"

	// policy lets a page load and call only its own origin. It can neither turn a string into markup or code, nor be framed.
	policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"
)

// Handler serves the console, and passes every other request on.
type Handler struct {
	next http.Handler
	// brief closes a connection after each file. One that has not logged in has a deadline, which must not fall in a later request.
	brief bool
	files func() map[string]file
}

type file struct {
	contentType, digest string
	plain, packed       []byte
}

// New returns the handler of a connector whose API is next.
func New(next http.Handler, asksLogin bool) *Handler {
	return &Handler{next: next, brief: asksLogin, files: sync.OnceValue(load)}
}

// load runs at the first request, so that a node whose console nobody opens pays nothing.
func load() map[string]file {
	// Not package mime's, which the system can change.
	types := map[string]string{
		".html": "text/html; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8",
		".svg": "image/svg+xml", ".txt": "text/plain; charset=utf-8",
	}
	files := map[string]file{}
	entries, _ := assets.ReadDir("assets") // neither embedded files nor a Buffer can fail
	for _, e := range entries {
		plain, _ := assets.ReadFile("assets/" + e.Name())
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, _ = w.Write(plain)
		_ = w.Close()
		files[e.Name()] = file{types[path.Ext(e.Name())], fmt.Sprintf("%.12x", sha256.Sum256(plain)), plain, packed.Bytes()}
	}
	files[""] = files["index.html"]
	return files
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name, inside := strings.CutPrefix(r.URL.Path, root+"/")
	if r.Method != http.MethodGet && r.Method != http.MethodHead || !inside && r.URL.Path != "/" && r.URL.Path != root {
		h.next.ServeHTTP(w, r)
		return
	}
	f, exists := h.files()[name]
	if inside && !exists { // the API's context-path may be "console" too
		h.next.ServeHTTP(w, r)
		return
	}
	header := w.Header()
	if h.brief && r.ProtoMajor < 2 { // HTTP/2 has the page's other requests on their way, which would fail
		header.Set("Connection", "close")
	}
	if !inside {
		header.Set("Location", "."+root+"/") // relative, since a proxy may add a prefix
		w.WriteHeader(http.StatusFound)
		return
	}
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "same-origin") // with no-referrer, a browser may send its own pages' Origin as null
	header.Set("Cache-Control", "no-cache")
	header.Set("Content-Type", f.contentType)
	header.Add("Vary", "Accept-Encoding")
	body, tag := f.plain, f.digest
	if acceptsGzip(r) {
		body, tag = f.packed, tag+"-gzip"
		header.Set("Content-Encoding", "gzip")
	}
	header.Set("Etag", `"`+tag+`"`)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
}

// acceptsGzip takes gzip with a weight for a no, which is always safe. Browsers give it none.
func acceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if strings.TrimSpace(coding) == "gzip" {
			return true
		}
	}
	return false
}
