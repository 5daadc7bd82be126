package rest

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gridform/gridform/runtime/internal/cache"
)

// etag is the entry's version, so If-Match is a true compare-and-set.
func etag(version uint64) string { return `"` + strconv.FormatUint(version, 10) + `"` }

// namesVersion reports whether a header's list of tags has the entry's. Quotes
// are optional, because Infinispan's tags have none and its clients may add none.
func (r *request) namesVersion(header string, e cache.Entry) bool {
	want := strconv.FormatUint(e.Version, 10)
	for tag := range strings.SplitSeq(strings.Join(r.Header.Values(header), ","), ",") {
		if tag = strings.Trim(strings.TrimPrefix(strings.TrimSpace(tag), "W/"), `"`); tag == want || tag == "*" {
			return true
		}
	}
	return false
}

func (r *request) has(header string) bool { return r.Header.Get(header) != "" }

// mustMatch is true also of an empty If-Match, so that a client that has lost its tag overwrites nothing.
func (r *request) mustMatch() bool { return len(r.Header.Values("If-Match")) > 0 }

func (r *request) isConditional() bool {
	return r.mustMatch() || r.has("If-None-Match") || r.has("If-Unmodified-Since")
}

// modifiedSince compares the entry with a header's date. It is not known if either has none.
func (r *request) modifiedSince(header string, e cache.Entry) (modified, known bool) {
	if !r.has(header) || e.Created < 0 {
		return false, false
	}
	since, err := http.ParseTime(r.Header.Get(header))
	if err != nil {
		// Java writes a day of one digit.
		if since, err = time.Parse("Mon, 2 Jan 2006 15:04:05 GMT", r.Header.Get(header)); err != nil {
			return false, false
		}
	}
	return e.Created/1000 > since.Unix(), true
}

// precondition returns the status that ends the request, or 0 if it may go on.
// It follows RFC 9110, section 13.2.2, but for two uses of If-None-Match that
// Infinispan's clients rely on.
func (r *request) precondition(e cache.Entry, found bool) int {
	if r.mustMatch() {
		if !found || !r.namesVersion("If-Match", e) {
			return http.StatusPreconditionFailed
		}
	} else if modified, _ := r.modifiedSince("If-Unmodified-Since", e); found && modified {
		return http.StatusPreconditionFailed
	}
	reading := r.Method == http.MethodGet || r.Method == http.MethodHead
	switch named := r.namesVersion("If-None-Match", e); {
	case !found:
	case !r.has("If-None-Match"):
		if modified, known := r.modifiedSince("If-Modified-Since", e); reading && known && !modified {
			return http.StatusNotModified
		}
	case !reading && r.Header.Get("If-None-Match") == "*":
		return http.StatusPreconditionFailed
	case r.Method == http.MethodDelete: // Infinispan deletes only the entry that the tag names
		if !named {
			return http.StatusPreconditionFailed
		}
	case named: // and answers a put as it does a get
		return http.StatusNotModified
	}
	return 0
}
