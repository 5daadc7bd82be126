package rest

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestEntryLifecycle(t *testing.T) {
	c := serve(t, plain)
	c.do("GET caches/c/k").want(404)
	first := c.send("POST caches/c/k", "one").want(204).etag()
	c.send("POST caches/c/k", "two").want(409)
	c.do("GET caches/c/k").is("one").want(200, "Etag: "+first, "Last-Modified: Fri, 15 Jan 2027 08:00:00 GMT", "nosniff", "sandbox", "!Expires", "!Cluster-")
	c.send("PUT caches/c/k", "one").want(204, "!"+first)
	c.do("GET caches/c/k?extended").want(200, "Cluster-Primary-Owner: node-1", "Cluster-Physical-Address: 127.0.0.1:11222")
	c.do("PUT caches/c/k", "Flags: skip_cache_load, IGNORE_RETURN_VALUES").want(204)
	c.do("GET caches/c/k").is("")
	c.do("DELETE caches/c/k", "Flags: SKIP_LOCKIN").want(400, "did you mean SKIP_LOCKING?")
	c.do("DELETE caches/c/k").want(204)
	c.do("HEAD caches/c/k").want(404)
}

func TestExpiryHeaders(t *testing.T) {
	c := serve(t, `<local-cache name="c"><expiration lifespan="100s" max-idle="50s"/></local-cache>`)
	for _, tc := range []struct {
		lifespan, maxIdle string
		want              []string
	}{
		{"", "", []string{"timeToLiveSeconds: 100\r", "maxIdleTimeSeconds: 50\r", "created: 1800000000000", "lastUsed: 1800000000000", "08:00:50 GMT"}},
		{"0", "0", []string{"timeToLiveSeconds: 100\r", "maxIdleTimeSeconds: 50\r"}},
		{"7", "-1", []string{"timeToLiveSeconds: 7\r", "!maxIdle", "Expires: Fri, 15 Jan 2027 08:00:07 GMT"}},
		{"-5", "9", []string{"!timeToLive", "maxIdleTimeSeconds: 9\r"}},
		{"-1", "-1", []string{"!timeToLive", "!maxIdle", "!Expires"}},
		{"999999999999", "-1", []string{"Expires: Fri, 31 Dec 9999"}},
		{"9223372036854775807", "9223372036854775807", []string{"!Expires"}},
	} {
		c.do("PUT caches/c/k", "timeToLiveSeconds: "+tc.lifespan, "maxIdleTimeSeconds: "+tc.maxIdle).want(204)
		c.do("GET caches/c/k").want(200, tc.want...)
	}
	c.do("PUT caches/c/k", "timeToLiveSeconds: 1.5").want(400, "whole number")
	c.do("PUT caches/c/k", "maxIdleTimeSeconds: soon").want(400, "whole number")

	c.do("PUT caches/c/k", "timeToLiveSeconds: 10").want(204)
	c.do("GET caches/c/k", "Cache-Control: no-store, min-fresh=5").want(200)
	c.do("GET caches/c/k", "Cache-Control: min-fresh=20").want(404)
	c.advance(11 * time.Second)
	c.do("GET caches/c/k").want(404)
}

func TestConditionalRequests(t *testing.T) {
	const earlier, written = "Fri, 15 Jan 2027 07:59:59 GMT", "Fri, 15 Jan 2027 08:00:00 GMT"
	c := serve(t, plain)
	// The statuses are those of GET, PUT, POST and DELETE, when the key has an entry and when it has none.
	for _, tc := range []struct{ headers, present, absent string }{
		{`If-Match: "TAG"`, "200 204 409 204", "404 412 412 404"},
		{`If-Match: TAG`, "200 204 409 204", "404 412 412 404"},
		{`If-Match: "1", "TAG"`, "200 204 409 204", "404 412 412 404"},
		{`If-Match: *`, "200 204 409 204", "404 412 412 404"},
		{`If-Match: "0"`, "412 412 409 412", "404 412 412 404"},
		{`If-Match:`, "412 412 409 412", "404 412 412 404"},
		{`If-None-Match: W/"TAG"`, "304 304 409 204", "404 204 204 404"},
		{`If-None-Match: "1"`, "200 204 409 412", "404 204 204 404"},
		{`If-None-Match: *`, "304 412 409 412", "404 204 204 404"},
		{"If-Modified-Since: " + written, "304 204 409 204", "404 204 204 404"},
		{"If-Modified-Since: " + earlier, "200 204 409 204", "404 204 204 404"},
		{"If-Unmodified-Since: " + written, "200 204 409 204", "404 204 204 404"},
		{"If-Unmodified-Since: " + earlier, "412 412 409 412", "404 204 204 404"},
		{"If-Unmodified-Since: Fri, 1 Jan 2027 00:00:00 GMT", "412 412 409 412", "404 204 204 404"},
		{"If-Unmodified-Since: no date", "200 204 409 204", "404 204 204 404"},
		{"If-Match: TAG|If-Unmodified-Since: " + earlier, "200 204 409 204", "404 412 412 404"},
		{"If-None-Match: 1|If-Modified-Since: " + written, "200 204 409 412", "404 204 204 404"},
	} {
		for setUp, want := range map[string]string{"PUT": tc.present, "DELETE": tc.absent} {
			for i, method := range []string{"GET", "PUT", "POST", "DELETE"} {
				tag := strings.Trim(c.do(setUp+" caches/c/k").etag(), `"`)
				before := c.do("GET caches/c/k").etag()
				status, _ := strconv.Atoi(strings.Fields(want)[i])
				got := c.do(method+" caches/c/k", strings.Split(strings.ReplaceAll(tc.headers, "TAG", tag), "|")...).want(status)
				if changed := c.do("GET caches/c/k").etag() != before; changed != (status == 204) {
					t.Errorf("%s: with the status %d, changed is %t", got.request, status, changed)
				}
			}
		}
	}
}

func TestIfMatchLosesNoUpdate(t *testing.T) {
	c := serve(t, plain)
	c.send("PUT caches/c/n", "0").want(204)
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for added := 0; added < 100; {
				old := c.do("GET caches/c/n")
				n, _ := strconv.Atoi(old.Body.String())
				if c.send("PUT caches/c/n", strconv.Itoa(n+1), "If-Match: "+old.etag()).Code != 412 {
					added++
				}
			}
		})
	}
	wg.Wait()
	c.do("GET caches/c/n").is("400")
}

func TestAnyBytesInAKey(t *testing.T) {
	c := serve(t, plain)
	keys := []string{"a/b", "/", "//", ".", "..", "../..", "a b", "a+b", "%2F", "?action=clear", "#", "*", "ключ", "\xff\xfe", strings.Repeat("\x00", 65535)}
	for b := range 256 {
		keys = append(keys, string([]byte{'k', byte(b)}))
	}
	for i, key := range keys {
		value := strconv.Itoa(i)
		c.send("POST caches/c/"+url.PathEscape(key), value).want(204)
		for encoded, keyType := range map[string]string{
			url.PathEscape(key):                                            "text/plain",
			"0x" + hex.EncodeToString([]byte(key)):                         "application/octet-stream; encoding=hex",
			fmt.Sprintf("%X", key):                                         "application/x-java-object;type=Bytes",
			url.PathEscape(base64.StdEncoding.EncodeToString([]byte(key))): "application/octet-stream",
			base64.RawURLEncoding.EncodeToString([]byte(key)):              "application/octet-stream; encoding=base64",
		} {
			c.do("GET caches/c/"+encoded, "Key-Content-Type: "+keyType).is(value)
		}
	}
	c.send("PUT caches/c/a|b%2Fc", "half escaped").want(204)
	c.do("GET caches/c/a%7Cb%2Fc").is("half escaped")
	c.do("GET caches/c/zz", "Key-Content-Type: application/octet-stream; encoding=hex").want(400, "it is not hex")
	c.do("GET caches/c/k", "Key-Content-Type: application/octet-stream; encoding=rot13").want(400, "hex or base64")
}

func TestValueTypes(t *testing.T) {
	c := serve(t, "")
	for _, tc := range []struct{ storage, value, accept, want string }{
		{"", "\xff", "", "application/octet-stream \xff"},
		{"", "v", "text/*", "text/plain v"},
		{"", `{"a":1}`, "application/json", `application/json {"a":1}`},
		{"", "<a/>", "application/xml", "application/xml <a/>"},
		{"", "<script>", "text/html", "406"},
		{"", "\xff", "application/json", "406"},
		{"text/plain; charset=UTF-8", "v", "*/*", "text/plain; charset=UTF-8 v"},
		{"text/plain", "v", "text/plain;q=0.1, application/json", `application/json "v"`},
		{"text/plain", "v", "text/plain;q=0", "406"},
		{"application/json", "[1]", "", "application/json [1]"},
		{"text/plain; charset=ISO-8859-1", "\xe9", "application/json", `application/json "é"`},
		{"text/plain", "é", "text/plain; charset=ISO-8859-1", "text/plain; charset=ISO-8859-1 \xe9"},
		{"text/plain", "v", "text/html,application/xml;q=0.9,*/*;q=0.8", "text/plain v"},
		{"text/plain", "v", "application/x-protostream", "application/x-protostream J\x01v"},
		{"application/octet-stream", "\xff", "application/octet-stream; encoding=hex", "application/octet-stream; encoding=hex 0xff"},
		{"application/x-protostream", "J\x01v", "", `application/json {"_type":"string","_value":"v"}`},
		{"application/x-protostream", "J\x01v", "text/plain", "text/plain v"},
		{"application/x-protostream", "\xff", "", "application/x-protostream \xff"},
		{"application/x-protostream", "\xff", "application/json", "406"},
		{"application/x-java-object", "J\x01v", "", "text/plain v"},
		{"application/x-java-serialized-object", "\xac\xed", "", "application/x-java-serialized-object \xac\xed"},
		{"application/x-java-serialized-object", "\xac\xed", "application/json", "406"},
	} {
		encoding := ""
		if tc.storage != "" {
			encoding = `<encoding media-type="` + tc.storage + `"/>`
		}
		c.send("POST caches/c", "<local-cache>"+encoding+"</local-cache>").want(200)
		c.send("PUT caches/c/k", tc.value).want(204)
		if got := c.do("GET caches/c/k", "Accept: "+tc.accept); tc.want == "406" {
			got.want(406)
		} else if got := got.Header().Get("Content-Type") + " " + got.Body.String(); got != tc.want {
			t.Errorf("%q stored as %q and asked for as %q is %q, want %q", tc.value, tc.storage, tc.accept, got, tc.want)
		}
		c.do("DELETE caches/c").want(200)
	}
}

func TestLimits(t *testing.T) {
	c := serve(t, plain+`<local-cache name="small"><encoding media-type="text/plain"/><memory max-size="1KB"/></local-cache>`)
	largest := strings.Repeat("v", int(c.opts.MaxBody))
	c.send("PUT caches/c/k", largest).want(204)
	c.send("PUT caches/c/k", largest+"v").want(413, "limit of 2097152 bytes")
	c.send("PUT caches/small/k", largest[:1000]).want(413, "the whole cache may take 1000")
	c.do("PUT caches/c/"+largest[:65536]).want(414, "65535")
	c.send("PUT caches/c/k", "v", "Content-Encoding: gzip").want(415)
	for _, line := range []string{"POST caches/made", "POST caches?action=convert"} {
		c.send(line, largest[:maxConfigSize+1]).want(413, "limit of 1048576 bytes")
	}
	c.compare("", largest, "").want(413)

	chunked, w := newRequest("PUT caches/c/k", largest+"v"), httptest.NewRecorder()
	chunked.ContentLength = -1
	if c.ServeHTTP(w, chunked); w.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a body of unknown length gets %d", w.Code)
	}
	c.do("HEAD caches/c/k").want(200, "Content-Length: 2097152")
}
