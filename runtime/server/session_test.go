package server

import (
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

// session logs a user in, and returns the header of its later requests.
func (r *rig) session(user string) string {
	token := regexp.MustCompile(`"token":"(\w+)"`).FindStringSubmatch(string(r.as(user, "POST /gridform/v1/session", "")))
	if token == nil {
		r.t.Fatalf("%s has no session", user)
	}
	return "Authorization: Session " + token[1]
}

func TestASessionStandsForItsUser(t *testing.T) {
	r := secured(t, authorized+`<local-cache name="c"/>`).start()
	r.do("GET /gridform/v1/session").want(t, "200", `"login":true`, `"Digest realm=`, `"Basic realm=`)
	observer, deployer := r.session("observer"), r.session("deployer")
	r.do("GET /rest/v2/caches/c?action=size", observer).want(t, "200")
	r.do("DELETE /rest/v2/caches/c/k", observer).want(t, "403", `"observer" lacks WRITE`)
	r.do("POST /gridform/v1/session", observer).want(t, "409")
	r.do("DELETE /rest/v2/caches/c", deployer, "Origin: http://other.example").want(t, "403", "another origin")

	r.do("DELETE /gridform/v1/session", observer).want(t, "204")
	// A browser would answer any other challenge with a dialog.
	for _, got := range []reply{r.do("GET /rest/v2/caches", observer), r.do("POST /gridform/v1/session", basic("absent"), "X-Requested-With: test")} {
		if got.want(t, "401", "Www-Authenticate: Session"); strings.Contains(string(got), "realm=") {
			t.Error(got)
		}
	}

	r.do("GET /rest/v2/caches", deployer).want(t, "200")
	r.setUsers("admin")
	await(t, "the removed user's session to end", func() bool { return strings.HasPrefix(string(r.do("GET /rest/v2/caches", deployer)), "401") })
}

func TestAStreamEndsWithItsSession(t *testing.T) {
	r := secured(t, authorized+`<local-cache name="c"/>`).start()
	session := r.session("admin")
	request, err := http.NewRequest(http.MethodGet, "http://"+r.Addresses()[0].String()+"/rest/v2/caches/c?action=listen", nil)
	check(t, err)
	request.Header.Set("Authorization", strings.TrimPrefix(session, "Authorization: "))
	stream, err := r.client.Do(request)
	check(t, err)
	defer stream.Body.Close()
	r.do("DELETE /gridform/v1/session", session).want(t, "204")
	r.as("admin", "PUT /rest/v2/caches/c/k", "v").want(t, "204")
	if events, err := io.ReadAll(stream.Body); stream.StatusCode != http.StatusOK || len(events) > 0 || err != nil {
		t.Errorf("the stream had the status %d, and ended with %q, %v", stream.StatusCode, events, err)
	}
}

func TestInspectingKeepsToACachesRoles(t *testing.T) {
	r := secured(t, `<transport/>`+authorized+`<distributed-cache name="c" segments="3"><security><authorization roles="observer"/></security></distributed-cache>`)
	r.opts.Properties[PropertyNodeName] = "a"
	r.start()
	r.as("observer", "GET /gridform/v1/caches/c/entries", "").want(t, "200")
	r.as("observer", "GET /gridform/v1/caches/c/segments", "").want(t, "200", `{"members":[{"live":true,"name":"a"}],"owners":[[0],[0],[0]]}`)
	r.as("observer", "GET /gridform/v1/cluster/stats?cache=c", "").want(t, "200", `"caches":{"c":`)
	r.as("deployer", "GET /gridform/v1/caches/c/entries", "").want(t, "403")
	r.as("deployer", "GET /gridform/v1/caches/c/segments", "").want(t, "403")
	r.as("deployer", "GET /gridform/v1/cluster/stats?cache=c", "").want(t, "200", `"caches":{}`)
	r.as("deployer", "POST /gridform/v1/config/check/new", `<local-cache statistics="${infinispan.node.name}"/>`).want(t, "200", `"valid":false`, `"code":"permission-denied"`)
}
