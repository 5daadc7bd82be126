package rest

import (
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
)

// Each route is called once here, and the other files go into detail.
func TestEveryRoute(t *testing.T) {
	c := serve(t, `<cache-container statistics="true"><local-cache-configuration name="t"/>
		<distributed-cache name="c" statistics="true" aliases="nick"><memory max-count="5"/></distributed-cache></cache-container>`)
	called := make([]bool, len(c.routes))
	doc, _ := documentOf(t, c.Handler)
	documented := doc.statuses()
	for i, route := range c.routes {
		c.routes[i].serve = func(r *request) error {
			called[i] = true
			err := route.serve(r)
			if w, ok := r.w.(*httptest.ResponseRecorder); ok && err == nil && documented[route.name][strconv.Itoa(w.Code)] == nil {
				t.Errorf("%s answered %d, which openapi.yaml does not give it", route.name, w.Code)
			}
			return err
		}
	}

	c.send("POST caches/c/k", "first").want(204)
	c.send("PUT caches/nick/k", "v").want(204)
	c.do("GET caches/c/k").is("v")
	c.do("HEAD caches/c/k").is("").want(200, "Content-Length: 1\r")
	c.do("DELETE caches/c/absent").want(404)
	c.do("GET caches/c/k?action=distribution").is(`{"contains_key":true,"owners":[{"node_addresses":["127.0.0.1:11222"],"node_name":"node-1","primary":true}]}`)

	c.do("HEAD caches/c").want(204)
	c.do("GET caches/c").want(200, `"size":1`, `"mode":"DIST_SYNC"`, `"bounded":true`, `"aliases":["nick"]`, `"stores":2`, `"max-count"`)
	c.do("GET caches/c?action=config").want(200, "Content-Type: application/json", "distributed-cache")
	c.do("HEAD caches/c?action=config").is("")
	c.do("GET caches/c?action=size").is("1")
	c.do("GET caches/c?action=keys").is(`["k"]`)
	c.do("GET caches/c?action=entries").is(`[{"key":"k","value":"v"}]`)
	c.do("GET caches/c?action=stats").want(200, `"hits":2`, `"misses":0`, `"stores":2`, `"remove_misses":1`, `"approximate_entries":1`)
	c.do("POST caches/c?action=stats-reset").want(204)
	c.do("GET caches/c?action=health").is("HEALTHY")
	c.do("GET caches/c?action=distribution").want(200, `"memory_entries":1`)
	c.do("GET caches/c?action=get-availability").is("AVAILABLE")
	c.do("POST caches/c?action=set-availability&availability=AVAILABLE").want(204)
	c.do("POST caches/c?action=disable-rebalancing").want(204)
	c.do("POST caches/c?action=enable-rebalancing").want(204)
	c.do("GET caches/c?action=get-mutable-attributes").want(200, `"memory.max-count"`)
	c.do("POST caches/c?action=set-mutable-attribute&attribute-name=memory.max-count&attribute-value=6").is("")
	c.do("POST caches/c?action=set-mutable-attributes&attribute-name=memory.max-count&attribute-value=7").is("")
	c.do("GET caches/c?action=get-mutable-attribute&attribute-name=memory.max-count").is(`"7"`)
	c.do("POST caches/c?action=assign-alias&alias=other").want(200)
	c.do("POST caches/other?action=clear").want(204)
	c.do("GET caches/c").want(200, `"size":0`, `"stores":0`)

	c.do("POST caches/made?template=t").is("")
	c.send("PUT caches/made", `<local-cache statistics="true"/>`).is("")
	c.do("GET caches/").is(`["c","made"]`)
	c.do("DELETE caches/made").is("")
	c.do("GET caches?action=detailed").want(200, `"name":"c"`, `"status":"RUNNING"`, "!made")
	c.send("POST caches?action=convert", "<local-cache/>", "Accept: application/yaml").want(200, "localCache")
	c.send("POST caches?action=toJSON", "<local-cache/>", "Accept: application/yaml").want(200, `"local-cache"`)
	c.compare("", "<local-cache/>", "localCache: {}").want(204)
	c.do("GET cache-configs/templates").want(200, `"name":"t"`, `!"name":"c"`)

	c.EndStreams()
	c.do("GET caches/c?action=listen").want(200, "text/event-stream")
	for _, container := range []string{"container", "cache-managers/default"} {
		c.do("GET "+container+"?action=listen&includeCurrentState=true").want(200, "event: member-joined\ndata: node-1\n\n")
		c.do("GET "+container+"/config?action=listen&includeCurrentState=true").want(200, "event: create-template\n", "!member-joined")
		c.do("GET "+container).want(200, `"name":"default"`, `"cluster_name":"blue"`, `"cluster_members":["node-1"]`, `"running_cache_count":1`, `"version":"v1"`)
		c.do("GET "+container+"/health").want(200, `"health_status":"HEALTHY"`, `{"cache_name":"c","status":"HEALTHY"}`)
		c.do("HEAD " + container + "/health").is("")
		c.do("GET " + container + "/health/status").is("HEALTHY")
		c.do("HEAD " + container + "/health/status").is("")
		c.do("GET "+container+"/config", "Accept: application/xml").want(200, "<cache-container", `statistics="true"`)
		c.do("GET "+container+"/caches").want(200, `"type":"distributed-cache"`)
		c.do("GET "+container+"/cache-configs").want(200, `"name":"t"`, `"name":"c"`)
		c.do("GET "+container+"/cache-configs/templates").want(200, `"name":"t"`, `!"name":"c"`)
		c.do("GET caches/c/absent").want(404)
		c.do("GET "+container+"/stats").want(200, `"misses":1`)
		c.do("POST " + container + "/stats?action=reset").want(204)
		c.do("POST " + container + "?action=disable-rebalancing").want(204)
		c.do("POST " + container + "?action=enable-rebalancing").want(204)
	}
	c.do("GET /gridform/v1/config/status").want(200, `"state":"applied"`)
	c.do("GET /gridform/v1/config/history").want(200, `{"revisions":[{"number":1,`, `"summary":"removed made"`)
	exported := c.do("GET /gridform/v1/config/export", "Accept: application/xml").want(200, `<local-cache-configuration name="t"`, `max-count="7"`).Body.String()
	c.send("POST /gridform/v1/config/plan", exported).is(`{"revision":7,"changes":[]}`)
	c.send("POST /gridform/v1/config/apply", exported).is(`{"revision":8,"changes":[]}`)
	c.do("POST /gridform/v1/config/rollback?revision=2").want(200, `"revision":9`, `{"path":"memory.max-count","old":"7","new":"6"}`)

	for _, probe := range []string{"/health/live", "/health/ready", "/rest/health/live", "/rest/health/ready"} {
		c.do("GET " + probe).is(probe[strings.LastIndex(probe, "/")+1:])
		c.do("HEAD " + probe).is("")
	}
	for _, path := range []string{"schemas/a", "caches/___protobuf_metadata/a.proto", "/rest/___protobuf_metadata/a.proto", "/rest/c/a"} {
		c.send("POST "+path, "message A {}")
		c.do("GET " + path).is("message A {}")
		c.send("PUT "+path, "message B {}")
		c.do("HEAD "+path).is("").want(200, "Content-Length: 12")
		c.do("GET " + path).is("message B {}")
		c.do("DELETE " + path)
		c.do("GET " + path).want(404)
	}
	for _, path := range []string{"schemas", "schemas?action=types", "caches/___protobuf_metadata?action=keys", "caches/___protobuf_metadata?action=entries"} {
		c.do("GET " + path).is("[]")
	}
	c.do("HEAD caches/___protobuf_metadata").want(204)
	c.do("POST caches/___protobuf_metadata?action=clear").want(204)
	c.do("GET caches/___protobuf_metadata?action=size").is("0")
	c.do("DELETE /rest/c").is("")
	c.do("GET /rest/c").is("")
	c.callBackupRoutes()
	c.do("GET /gridform/v1/transactions").is("[]")
	c.do("POST /gridform/v1/transactions/x?action=commit").want(404, "no such transaction")
	c.do("POST /gridform/v1/transactions/x?action=rollback").want(404)
	c.do("GET server").is(`{"version":"gridform v1"}`)
	c.do("GET cluster/members").want(200, `"node_address":"node-1"`, `"cache_manager_status":"RUNNING"`, `"rolling_upgrade":false`)
	c.do("GET cluster?action=distribution").want(200, `"node_name":"node-1"`, `"memory_used":`)
	c.do("GET /gridform/v1/cluster/status").want(200, `"cluster":"blue"`, `"leader":"node-1","quorum":true,"revision":18`, `"state":"active"`, `"files":"behind"`, `"goroutines":`)
	c.do("DELETE /gridform/v1/cluster/members/other").want(409, `no member matches "other"`)
	c.do("POST /gridform/v1/cluster/recover").want(409, "has not joined a cluster of several nodes")
	c.do("POST cluster?action=stop&server=other").want(409, "no member matches")
	c.callCounterRoutes()
	c.callInspectingRoutes()
	c.callServerRoutes()
	c.do("POST server?action=stop").want(204)
	c.do("POST /gridform/v1/cluster/stop").want(204)
	<-c.node.Cluster().Stopped()

	for i, route := range c.routes {
		if !called[i] && !strings.Contains(route.name, "/security/") { // those need logins, and package server has them
			t.Errorf("nothing calls %s %s?action=%s", route.method, strings.Join(route.path, "/"), route.action)
		}
	}
}

func TestEveryRouteOfACacheKnowsWhenThereIsNone(t *testing.T) {
	c := serve(t, `<local-cache name="failed"><persistence><store class="org.example.Absent"/></persistence></local-cache>`)
	for _, route := range c.routes {
		path := "/" + strings.Join(route.path, "/") + "?action=" + route.action + "&attribute-name=statistics&attribute-value=true&alias=a"
		if defines := route.action == "" && strings.HasPrefix(route.method, "P") && len(route.path) == 4; defines || !strings.Contains(path, "/caches/*") {
			continue
		}
		c.do(route.method + " " + strings.ReplaceAll(path, "*", "absent")).want(404)
		if route.method != "DELETE" {
			if got := c.do(route.method + " " + strings.ReplaceAll(path, "*", "failed")); got.Code == 404 || got.Code == 500 {
				t.Errorf("%s: %d", got.request, got.Code)
			}
		}
	}
}

func TestRequestsThatFitNoRoute(t *testing.T) {
	c := serve(t, plain)
	c.do("GET /").want(404)
	c.do("GET caches/c/a/b").want(404, "%2F")
	c.do("GET caches//k").want(404)
	c.do("GET caches/c" + strings.Repeat("/a", 100)).want(404)
	c.do("GET cache-managers/other").want(404, `no container named "other"`)
	c.do("PATCH caches/c/k").want(405, "Allow: GET, HEAD, PUT, POST, DELETE")
	c.do("GET caches/c?action=clear").want(405, "Allow: POST")
	c.do("DELETE caches/c?action=clear").want(405)
	c.do("GET caches/c?action=siz").want(400, "did you mean size?")
	c.do("GET caches/c?action=%zz").want(400, "malformed")
	// As from a script whose $KEY is unset.
	c.do("DELETE caches/c/").want(400, "ends in a slash")
	c.send("PUT caches/c/", `<local-cache statistics="true"/>`).want(400, "ends in a slash")
	c.do("GET /gridform/v1/config/status").want(200, `"revision":1,`)
}
