package server

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
)

func restConnector(attributes, content string) string {
	return `<endpoints><endpoint><rest-connector ` + attributes + `>` + content + `</rest-connector></endpoint></endpoints>`
}

func (got reply) lacks(t *testing.T, text string) {
	t.Helper()
	if strings.Contains(string(got), text) {
		t.Errorf("want no %q, got\n%.500s", text, got)
	}
}

func TestCORS(t *testing.T) {
	r := serve(t, restConnector("", `<cors-rules>
		<cors-rule name="readers" allowed-origins="http://a.test,http://b.test"/>
		<cors-rule name="writers" allowed-origins="http://b.test http://c.test" allowed-methods="GET put" allowed-headers="Key-Content-Type"
			expose-headers="ETag" allow-credentials="true" max-age-seconds="60"/>
		<cors-rule name="admins" allowed-origins="http://d.test" allowed-methods="*" allowed-headers="*"/></cors-rules>`))
	const entry = " /rest/v2/caches/c/k"
	r.do("OPTIONS"+entry, "Origin: http://c.test", "Access-Control-Request-Method: PUT").want(t, "200", "Allow-Origin: http://c.test",
		"Allow-Methods: GET, PUT", "Allow-Headers: Key-Content-Type", "Allow-Credentials: true", "Max-Age: 60")
	r.do("OPTIONS"+entry, "Origin: http://d.test", "Access-Control-Request-Method: DELETE", "Access-Control-Request-Headers: flags").
		want(t, "200", "Allow-Methods: DELETE", "Allow-Headers: flags")
	r.send(0, "PUT"+entry, "v", "Origin: http://c.test").want(t, "204", "Allow-Origin: http://c.test", "Expose-Headers: ETag")

	read := r.do("GET"+entry, "Origin: http://b.test")
	read.want(t, "200", "Allow-Origin: http://b.test", "Vary: Origin")
	read.lacks(t, "Credentials")
	r.do("OPTIONS"+entry, "Origin: http://b.test", "Access-Control-Request-Method: PUT").want(t, "403", "only GET, HEAD")
	r.do("POST /rest/v2/caches/c?action=clear", "Origin: http://a.test").want(t, "403")
	r.do("GET"+entry, "Origin: http://a.test.other.test").want(t, "403", "another origin")
	r.do("GET"+entry, "Origin: http://a.test", "Host: other.test").want(t, "403", "Host header")
	r.do("GET"+entry).want(t, "200")
}

func TestCORSAllowProperty(t *testing.T) {
	r := prepare(t, `<cache-container><local-cache name="c"/></cache-container>`)
	r.opts.Properties[propertyCORSAllow] = "http://a.test,http://b.test"
	r.start().do("DELETE /rest/v2/caches/c", "Origin: http://c.test").want(t, "403")
	r.do("DELETE /rest/v2/caches/c", "Origin: http://b.test").want(t, "200", "Allow-Origin: http://b.test")
}

func TestCompression(t *testing.T) {
	const entry, accept, compressed = " /rest/v2/caches/c/k", "Accept-Encoding: br, gzip", "Content-Encoding: gzip"
	var value strings.Builder
	for i := 0; value.Len() < 50_000; i++ {
		fmt.Fprint(&value, i*i%1000, " ")
	}
	sizes := map[int]bool{}
	for attributes, want := range map[string]bool{
		`compression-level="1"`: true, `compression-level="9"`: true, `compression-level="0"`: false, `compression-threshold="60000"`: false,
	} {
		r := serve(t, restConnector(attributes, ""))
		r.send(0, "PUT"+entry, value.String()).want(t, "204")
		if got := r.do("GET"+entry, accept); want {
			got.want(t, "200", compressed, "Vary: Accept-Encoding")
			sizes[len(got)] = true
			r.do("GET /rest/v2/caches/c?action=entries", accept).want(t, "200", compressed)
		} else {
			got.lacks(t, compressed)
		}
		r.do("GET"+entry, "Accept-Encoding: gzip;q=0").lacks(t, compressed)
		// Given no header, Go's client asks for gzip and undoes it.
		r.do("GET"+entry).want(t, "200", value.String())
		r.do("GET /rest/v2/caches/c?action=entries").want(t, "200", value.String()+`"}]`)
	}
	if len(sizes) != 2 {
		t.Error("the level makes no difference")
	}
}

func TestHTTP2WithPriorKnowledgeAndUpgrade(t *testing.T) {
	r := serve(t, "")
	// A client that offers the upgrade goes on in HTTP/1.1 when that is not taken up.
	r.send(0, "PUT /rest/v2/caches/c/k", "hello", "Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAMAAABk").
		want(t, "204 No Content HTTP/1.1")
	r.client.CloseIdleConnections()
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	r.client.Transport = transport
	r.send(0, "PUT /rest/v2/caches/c/a%2Fb", "two", "timeToLiveSeconds: 60").want(t, "204 No Content HTTP/2.0")
	r.do("GET /rest/v2/caches/c/a%2Fb").want(t, "200 OK HTTP/2.0", "Timetoliveseconds: 60", "two")
	r.do("GET /rest/v2/caches/c/k").want(t, "200 OK HTTP/2.0", "hello")
}
