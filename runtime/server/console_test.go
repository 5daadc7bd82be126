package server

import "testing"

func TestTheConsoleIsServedWhereThingsMayBeManaged(t *testing.T) {
	r := serve(t, "")
	r.do("GET /").want(t, "200", "<title>gridform</title>", "Content-Security-Policy: default-src 'none'; script-src 'self';")
	r.do("GET /console/", "Host: rebound.example").want(t, "403")
	secured(t, authorized).start().do("GET /console/").want(t, "200")
	serve(t, `<endpoints><endpoint socket-binding="default" admin="false"/></endpoints>`).do("GET /console/").want(t, "404")
}
