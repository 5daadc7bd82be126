package rest

import (
	"testing"
	"time"
)

func TestConfigStatus(t *testing.T) {
	const status = "GET /gridform/v1/config/status"
	c := serve(t, plain+`<local-cache name="old"/>`)
	save := func(content string) {
		c.write(content)
		_ = c.node.Reload(t.Context()) // the status tells
	}
	c.do(status).is(`{"revision":1,"source":"files","author":"node-1","time":"2027-01-15T08:00:00Z","summary":"created c, old","state":"applied"}`)

	c.advance(time.Minute)
	save(`<local-cache name="c" statistic="true"/>`)
	c.do(status).want(200, `"revision":1,`, `"state":"invalid"`, `"read_at":"2027-01-15T08:01:00Z"`, "main.xml:1:40: ",
		`"code":"unknown-attribute"`, `"line":1,"column":40,"hint":"did you mean statistics?"`)
	save(`<replicated-cache name="c"/>`)
	c.do(status).want(200, `"revision":1,`, `"state":"held"`, `"code":"would-lose-entries"`)

	save(`<infinispan><cache-container>` + plain + `<local-cache name="bad"><persistence><store class="org.example.Absent"/></persistence></local-cache></cache-container>
		<server><endpoints idle-timeout="5"/></server></infinispan>`)
	c.set("c", "statistics", "true").want(200)
	c.do(status).want(200, `"revision":3,"source":"rest","author":"192.0.2.1"`, `"state":"applied"`, `!"error"`, `"orphaned":["old"]`, `"overridden":["c"]`,
		`"failed":{"bad":"persistence.store is not supported`, `"restart_required":[{"path":"server.endpoints.idle-timeout","old":"0","new":"5"}]`)
}

func TestFailedCacheDegradesTheNode(t *testing.T) {
	c := serve(t, plain+`<local-cache name="bad"><persistence><store class="org.example.Absent"/></persistence></local-cache>`)
	c.do("GET container/health/status").is("DEGRADED")
	c.do("GET caches/bad?action=health").is("FAILED")
	c.do("GET container").want(200, `{"name":"bad","started":false}`, `"running_cache_count":1`)
	c.do("GET container/stats").want(200)
	c.do("PUT caches/bad/k").want(503, "names a Java class")
	c.do("PUT caches/c/k").want(204)
	c.do("DELETE caches/bad").want(200)
	c.do("GET container/health/status").is("HEALTHY")
}

func TestContainerSettings(t *testing.T) {
	const caches = `<local-cache name="a" statistics="true"/><local-cache name="b" statistics="true"/><local-cache name="c"/>`
	c := serve(t, caches)
	for _, name := range []string{"a", "b", "c"} {
		c.do("PUT caches/" + name + "/k").want(204)
		c.do("GET caches/" + name + "/k").want(200)
	}
	c.do("GET caches/c?action=stats").want(200, `"hits":-1`, `"approximate_entries":-1`)
	c.do("GET container/stats").want(200, `"statistics_enabled":false`, `"hits":-1`, `"hit_ratio":-1`)

	c.write(`<cache-container name="shop" statistics="true">` + caches + `</cache-container>`)
	check(t, c.node.Reload(t.Context()))
	c.do("GET container/stats?pretty=true").want(200, `"statistics_enabled": true`, `"hits": 2`, `"hit_ratio": 1`, `"number_of_entries": 3`)
	c.do("GET cache-managers/shop").want(200, `"name":"shop"`)
}
