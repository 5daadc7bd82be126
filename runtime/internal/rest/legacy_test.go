package rest

import "testing"

func TestFirstAPI(t *testing.T) {
	c := serve(t, plain+`<local-cache name="v2"/>`)
	c.send("PUT /rest/c/a<b", "v", "performAsync: true", "timeToLiveSeconds: 5").want(200)
	c.send("POST /rest/c/a<b", "w").want(409)
	c.do("GET /rest/c/a<b?extended").is("v").want(200, "Cluster-Node-Name", "Expires")
	c.do("GET caches/c/a<b").is("v")
	c.do("GET /rest/c").is("a<b")
	c.do("GET /rest/c?global", "Accept: application/json").is(`["a\u003cb"]`)
	c.do("GET /rest/c", "Accept: application/xml").want(200, "<keys><key>a&lt;b</key></keys>")
	c.do("GET /rest/c", "Accept: image/png").want(406)
	c.do("DELETE /rest/c/a<b").want(200)
	c.do("DELETE /rest/c/a<b").want(404)

	c.send("PUT /rest/c/a%0Ab", "v").want(200)
	c.do("DELETE /rest/c/").want(400, "ends in a slash")
	c.do("GET /rest/c").is("0x610a62")
	c.do("DELETE /rest/c").want(200)
	c.do("GET caches/c?action=size").is("0")

	c.do("GET /rest/none/k").want(404, "no such cache")
	c.send("PUT /rest/v2/typo", "v").want(404, "no such path")
	c.send("PUT /rest/health/live", "v").want(405)
}
