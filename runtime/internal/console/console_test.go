package console

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
)

func request(method, path string, headers ...string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, path, nil)
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Set(name, value)
	}
	New(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusTeapot) }), false).ServeHTTP(w, r)
	return w
}

func TestPaths(t *testing.T) {
	for line, want := range map[string]int{
		"GET /": http.StatusFound, "GET /console": http.StatusFound, "GET /console/": http.StatusOK, "HEAD /console/console.js": http.StatusOK,
		"GET /console/v2/caches": http.StatusTeapot, "GET /console/../console.go": http.StatusTeapot, "GET /consoles": http.StatusTeapot,
		"POST /console/": http.StatusTeapot, "GET /rest/v2/caches": http.StatusTeapot,
	} {
		method, path, _ := strings.Cut(line, " ")
		if got := request(method, path); got.Code != want || want == http.StatusFound && got.Header().Get("Location") != "./console/" {
			t.Errorf("%s: %d %v", line, got.Code, got.Header())
		}
	}
}

func TestThePageHasAllThatItLoads(t *testing.T) {
	page := request("GET", "/console/")
	if got := page.Header().Get("Content-Security-Policy"); !strings.HasPrefix(got, "default-src 'none';") || strings.Contains(got, "unsafe") {
		t.Errorf("the policy is %q", got)
	}
	links := regexp.MustCompile(`(?:src|href)="([^"]*)"`).FindAllStringSubmatch(page.Body.String(), -1)
	if len(links) == 0 {
		t.Error("the page loads nothing")
	}
	for _, link := range links {
		if got := request("GET", "/console/"+link[1]); got.Code != http.StatusOK || got.Header().Get("Content-Type") == "" {
			t.Errorf("%s: %d %v", link[1], got.Code, got.Header())
		}
	}
}

func TestFilesAreCompressedAndRevalidated(t *testing.T) {
	const path = "/console/console.js"
	plain, packed := request("GET", path, "Accept-Encoding: gzip;q=0"), request("GET", path, "Accept-Encoding: br, gzip")
	reader, err := gzip.NewReader(packed.Body)
	if err != nil {
		t.Fatal(err)
	}
	if unpacked, err := io.ReadAll(reader); err != nil || string(unpacked) != plain.Body.String() {
		t.Errorf("the two forms differ: %v", err)
	}
	for tag, want := range map[string]int{plain.Header().Get("Etag"): http.StatusNotModified, packed.Header().Get("Etag"): http.StatusOK} {
		if got := request("GET", path, "If-None-Match: "+tag).Code; got != want {
			t.Errorf("with the tag %s: %d", tag, got)
		}
	}
}

// Over HTTP/2, closing the connection would fail the requests for the page's other files.
func TestAFileEndsAStrangersConnectionUnlessThatIsShared(t *testing.T) {
	for major, want := range map[int]string{1: "close", 2: ""} {
		r, w := httptest.NewRequest(http.MethodGet, "/console/", nil), httptest.NewRecorder()
		r.ProtoMajor = major
		if New(http.NotFoundHandler(), true).ServeHTTP(w, r); w.Header().Get("Connection") != want {
			t.Errorf("HTTP/%d gets %v", major, w.Header())
		}
	}
}
