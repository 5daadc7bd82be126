package rest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
)

func TestListedEntries(t *testing.T) {
	c := serve(t, plain+`<local-cache name="json"><encoding><key media-type="text/plain"/><value media-type="application/json"/></encoding></local-cache>`)
	c.do("GET caches/c?action=entries").is("[]")
	tag := c.send("PUT caches/c/%FF", `a"b`, "timeToLiveSeconds: 10").etag()
	c.do("GET caches/c?action=keys").is(`["0xff"]`)
	c.do("GET caches/c?action=entries&metadata=true").is(`[{"key":"0xff","value":"a\"b","timeToLiveSeconds":10,"maxIdleTimeSeconds":-1,` +
		`"created":1800000000000,"lastUsed":-1,"expireTime":1800000010000,"version":` + strings.Trim(tag, `"`) + `}]`)
	c.do("GET caches/c?action=entries&content-negotiation=true").is(`[{"key":"0xff","value":"0x612262"}]`).want(200, "encoding=hex")

	c.send("PUT caches/json/1", `{"a": 1}`).want(204)
	c.do("GET caches/json?action=entries").is(`[{"key":"1","value":"{\"a\": 1}"}]`)
	c.do("GET caches/json?action=entries&content-negotiation=true").is(`[{"key":"1","value":{"a":1}}]`).want(200, "Value-Content-Type: application/json")
}

func (c *client) fill(n int) {
	for i := range n {
		c.do(fmt.Sprintf("PUT caches/c/%0100d", i)).want(204)
	}
}

func TestListLimit(t *testing.T) {
	c := serve(t, plain)
	c.fill(1000)
	for query, want := range map[string]int{"": 1000, "limit=-1": 1000, "limit=0": 0, "limit=3&batch=1": 3, "limit=5000": 1000} {
		var keys []string
		check(t, json.Unmarshal(c.do("GET caches/c?action=keys&"+query).Body.Bytes(), &keys))
		if slices.Sort(keys); len(keys) != want || len(slices.Compact(keys)) != want {
			t.Errorf("%q gives %d keys, want %d different ones", query, len(keys), want)
		}
	}
	c.do("GET caches/c?action=keys&limit=few").want(400, "whole number")
	c.do("GET caches/c?action=entries&batch=1.5").want(400, "whole number")
}

// onWrite calls a function in place of sending.
type onWrite struct {
	http.ResponseWriter
	call func()
}

func (w onWrite) Write(b []byte) (int, error) {
	w.call()
	return len(b), nil
}

// That the cache can be deleted midway also shows that the list is streamed.
func TestListThatIsCutShortBreaksTheConnection(t *testing.T) {
	c := serve(t, plain)
	c.fill(1000)
	defer func() {
		if cause := recover(); cause != any(http.ErrAbortHandler) {
			t.Errorf("the handler ended with %v, want http.ErrAbortHandler", cause)
		}
	}()
	c.ServeHTTP(onWrite{httptest.NewRecorder(), func() { c.do("DELETE caches/c") }}, newRequest("GET caches/c?action=keys", ""))
}
