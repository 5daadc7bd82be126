package rest

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"slices"
	"sync"
)

// leastCompressed is the size, in bytes, below which gzip costs time and saves no packet.
const leastCompressed = 512

// compressor keeps a connector's gzip writers, each of which takes most of a megabyte to make.
type compressor struct {
	level, threshold int
	writers          sync.Pool
}

// compresses reports whether a reply that is large enough goes out in gzip.
func (r *request) compresses() bool {
	if r.compressor.level == 0 {
		return false
	}
	r.w.Header().Add("Vary", "Accept-Encoding")
	return r.Method != http.MethodHead &&
		slices.ContainsFunc(r.preferences("Accept-Encoding"), func(coding string) bool { return baseType(coding) == "gzip" })
}

// open returns a writer that compresses to out, and the function that ends its stream.
func (c *compressor) open(out io.Writer) (io.Writer, func()) {
	w, ok := c.writers.Get().(*gzip.Writer)
	if ok {
		w.Reset(out)
	} else {
		w, _ = gzip.NewWriterLevel(out, c.level) // the schema has checked the level
	}
	return w, func() {
		_ = w.Close() // only a client that has gone makes it fail
		c.writers.Put(w)
	}
}

// compressed returns the body to send in place of a whole reply's.
func (r *request) compressed(body []byte) []byte {
	if len(body) < max(r.compressor.threshold, leastCompressed) || !r.compresses() {
		return body
	}
	var packed bytes.Buffer
	w, end := r.compressor.open(&packed)
	_, _ = w.Write(body) // a Buffer does not fail
	if end(); packed.Len() >= len(body) {
		return body
	}
	r.w.Header().Set("Content-Encoding", "gzip")
	return packed.Bytes()
}
