package server

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
)

func TestHostAndOrigin(t *testing.T) {
	for _, tc := range []struct {
		host, origin          string
		onLoopback, elsewhere bool
	}{
		{"127.0.0.1:11222", "", true, true},
		{"LOCALHOST.:9000", "", true, true},
		{"[::1]", "", true, true},
		{"grid.test:11222", "", true, true},
		{"", "", true, true},
		{"other.test:11222", "", false, true},
		{"localhost.other.test", "", false, true},
		{"127.0.0.1.other.test", "", false, true},
		{"0.0.0.0:11222", "", false, true},
		{"other.test:11222", "http://other.test:11222", false, true},
		{"localhost:11222", "http://localhost:11222", true, true},
		{"localhost:11222", "http://127.0.0.1:11222", true, false},
		{"localhost:11222", "http://localhost:3000", false, false},
		{"localhost:11222", "http://other.test:11222", false, false},
		{"localhost:11222", "null", false, false},
	} {
		for loopback, want := range map[bool]bool{true: tc.onLoopback, false: tc.elsewhere} {
			r, w := httptest.NewRequest(http.MethodPost, "/", nil), httptest.NewRecorder()
			r.Host, r.Header["Origin"] = tc.host, []string{tc.origin}
			passed := false
			guard{loopback, "grid.test", nil, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { passed = true })}.ServeHTTP(w, r)
			if passed != want || (w.Code == http.StatusForbidden) == want {
				t.Errorf("Host %q and Origin %q, with loopback %t: passed is %t, with %d", tc.host, tc.origin, loopback, passed, w.Code)
			}
		}
	}
}

func TestEndpointIsGuarded(t *testing.T) {
	r := serve(t, `<interfaces><interface name="i"><loopback/></interface></interfaces>`)
	r.do("DELETE /rest/v2/caches/c", "Host: other.test").want(t, "403", "Host header")
	r.do("DELETE /rest/v2/caches/c", "Origin: http://other.test").want(t, "403", "another origin")
	r.do("DELETE /rest/v2/caches/c", "Host: localhost").want(t, "200")
}

func TestIPFilter(t *testing.T) {
	filter := func(rules string) string { return "<ip-filter>" + rules + "</ip-filter>" }
	const rejectAll, acceptLocal = `<reject from="/0"/>`, `<accept from="127.0.0.0/8"/>`
	for _, tc := range []struct{ endpoint, connector, want string }{
		{filter(acceptLocal + rejectAll), "", "200"},
		{filter(rejectAll + acceptLocal), "", "no answer"},
		{filter(`<reject from="10.0.0.0/8"/><reject from="::/0"/>`), "", "200"},
		{"", filter(`<reject from="127.0.0.1"/>`), "no answer"},
		{filter(rejectAll), filter(acceptLocal), "no answer"},
	} {
		serve(t, `<endpoints><endpoint>`+tc.endpoint+`<rest-connector>`+tc.connector+`</rest-connector></endpoint></endpoints>`).
			do("GET /rest/v2/caches").want(t, tc.want)
	}
}

func TestFilterOfIPv6(t *testing.T) {
	connectors, err := planned(t, `<endpoints><ip-filter><accept from="2001:db8::/32"/><reject from="/0"/></ip-filter></endpoints>`, false)
	check(t, err)
	f := connectors[0].filters[1]
	if !f.admits(netip.MustParseAddr("2001:db8::9")) || f.admits(netip.MustParseAddr("2001:db9::9")) {
		t.Errorf("the filter is %v", f)
	}
}
