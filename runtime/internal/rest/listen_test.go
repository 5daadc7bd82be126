package rest

import (
	"bufio"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// listen returns a function that reads the next event of a stream, or "" at its end.
func (c *client) listen(path, accept string) func() string {
	server := httptest.NewServer(c.Handler)
	request, err := http.NewRequestWithContext(c.t.Context(), http.MethodGet, server.URL+"/rest/v2/"+path, http.NoBody)
	check(c.t, err)
	request.Header.Set("Accept", accept)
	response, err := server.Client().Do(request)
	check(c.t, err)
	c.t.Cleanup(func() { _ = response.Body.Close(); server.Close() })
	lines := bufio.NewScanner(response.Body)
	return func() string {
		var event []string
		for lines.Scan() && lines.Text() != "" {
			event = append(event, lines.Text())
		}
		return strings.Join(event, "|")
	}
}

func wantEvents(t *testing.T, next func() string, events ...string) {
	t.Helper()
	for _, want := range events {
		if got := next(); got != want {
			t.Errorf("the event is %q, want %q", got, want)
		}
	}
}

func TestStreamOfEntries(t *testing.T) {
	c := serve(t, plain)
	c.send("PUT caches/c/old", "v").want(204)
	asJSON, asText := c.listen("caches/c?action=listen&includeCurrentState=true", "text/event-stream"), c.listen("caches/c?action=listen", textPlain)
	wantEvents(t, asJSON, `event: cache-entry-created|data: "old"`)
	c.send("PUT caches/c/a%0Devent:%20forged%0A%0Ab", "v").want(204)
	c.send("PUT caches/c/old", "w").want(204)
	c.do("DELETE caches/c/old").want(204)
	wantEvents(t, asJSON, `event: cache-entry-created|data: "a\revent: forged\n\nb"`, `event: cache-entry-modified|data: "old"`, `event: cache-entry-removed|data: "old"`)
	wantEvents(t, asText, "event: cache-entry-created|data: a|data: event: forged|data: |data: b", "event: cache-entry-modified|data: old")

	c.do("DELETE caches/c").want(200)
	wantEvents(t, asJSON, "event: error|data: the cache has stopped", "")
}

func TestStreamOfDefinitions(t *testing.T) {
	c := serve(t, plain)
	next := c.listen("container/config?action=listen", appXML)
	c.send("POST caches/made", "<local-cache/>").want(200)
	if event := next(); !strings.HasPrefix(event, "event: create-cache|") || !strings.Contains(event, `name="made"`) {
		t.Errorf("the event is %q", event)
	}
	c.do("DELETE caches/made").want(200)
	wantEvents(t, next, "event: remove-cache|data: made")
	c.EndStreams()
	wantEvents(t, next, "")
}
