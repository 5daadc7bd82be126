package rest

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

func (c *client) callInspectingRoutes() {
	c.do("GET /gridform/v1/config/history/1").want(200, `"number":1,`)
	c.do("GET /gridform/v1/config/definitions").want(200, `"name":"t"`)
	c.do("GET /gridform/v1/config/definitions/t").want(200, `"template":true`)
	c.send("POST /gridform/v1/config/check", "<cache-container/>").want(200, `"valid":true`)
	c.send("POST /gridform/v1/config/check/new", "<local-cache/>").want(200, `"valid":true`)
	c.do("GET /gridform/v1/cluster/stats").want(200, `"name":"node-1"`)
	c.do("GET /gridform/v1/caches/c/segments").is(`{"members":[],"owners":[]}`)
	c.do("GET /gridform/v1/caches/c/entries").is(`{"complete":true,"entries":[],"searched":0}`)
	c.do("GET /gridform/v1/session").is(`{"api":"/rest/v2","certificate":false,"challenges":[],"login":false}`)
	c.do("POST /gridform/v1/session").want(409, "asks for no login")
	c.do("DELETE /gridform/v1/session").want(204)
}

const family = `<local-cache-configuration name="base" statistics="true"><expiration lifespan="10m"/></local-cache-configuration>
	<local-cache name="c" configuration="base"><memory max-count="5"/></local-cache>`

func TestCheckingChangesNothing(t *testing.T) {
	c := serve(t, family)
	const cache, whole = "POST /gridform/v1/config/check/", "POST /gridform/v1/config/check"
	c.send(cache+"new", `<local-cache configuration="base"/>`).is(`{"diagnostics":[],"valid":true}`)
	c.send(cache+"new", "<local-cache\n statistic='true'/>").want(200, `"valid":false`, `"line":2,"column":2`, "did you mean statistics?")
	c.send(cache+"new", "localCache:\n  configuration: bas").want(200, `"valid":false`, "did you mean base?")
	c.send(cache+"new", `<local-cache unreliable-return-values="true"/>`).want(200, `"valid":true`, `"code":"no-effect"`)
	c.send(cache+"new", `<local-cache><memory max-count="${env.X}"/></local-cache>`).want(200, `"valid":false`, "!"+secret)
	c.send(cache+"new", "").want(200, `"valid":false`)
	c.send(cache+"c", "<local-cache/>").want(200, `"valid":false`, `"code":"name-taken"`)
	c.send(whole, `<cache-container><local-cache name="d" ownrs="1"/></cache-container>`).want(200, `"valid":false`, `"line":1,`)
	c.send(whole, `<cache-container><local-cache name="d" unreliable-return-values="true"/></cache-container>`).want(200, `"valid":true`, `"code":"no-effect"`)
	c.do("GET caches").is(`["c"]`)
	c.do("GET /gridform/v1/config/status").want(200, `"revision":1,`)
}

func TestSettingsHaveTheirOrigins(t *testing.T) {
	c := serve(t, family+`<local-cache-configuration name="far"><persistence><string-keyed-jdbc-store>
		<connection-pool connection-url="jdbc:postgresql://127.0.0.1/db" username="u" password="hunter2"/>
		<string-keyed-table prefix="p"><id-column name="i" type="TEXT"/><data-column name="d" type="BYTEA"/><timestamp-column name="t" type="BIGINT"/><segment-column name="s" type="INT"/></string-keyed-table>
		</string-keyed-jdbc-store></persistence></local-cache-configuration>`)
	c.do("POST caches/made?template=org.infinispan.LOCAL").want(200)
	c.do("GET /gridform/v1/config/definitions").want(200,
		`{"name":"c","type":"local-cache","template":false,"parent":"base","source":"files"}`,
		`"parent":"org.infinispan.LOCAL","source":"rest"}`, `{"name":"org.infinispan.LOCAL","type":"local-cache","template":true}`)
	c.do("GET /gridform/v1/config/definitions/c").want(200, `"ancestors":["base"]`, `configuration: \"base\"`,
		`{"path":"expiration.lifespan","value":"600000","spelling":"10m","from":"base","change":"live","mutable":true,`,
		`{"path":"memory.max-count","value":"5","from":"c",`, `{"path":"memory.storage","value":"HEAP","change":"recreate","mutable":false,"choices":[`)
	c.do("GET /gridform/v1/config/definitions/far").want(200, `password","value":"***"`, "!hunter2")
	c.do("GET /gridform/v1/config/history/1").want(200, `"name":"far"`, "!hunter2")
	c.do("GET /gridform/v1/config/definitions/absent").want(404)
}

func TestARevisionShowsItsDifferences(t *testing.T) {
	c := serve(t, family)
	c.write(strings.Replace(family, "10m", "1h", 1))
	check(t, c.node.Reload(t.Context()))
	c.send("POST caches/made", "<local-cache/>").want(200)
	c.do("DELETE caches/made").want(200)

	const history = "GET /gridform/v1/config/history/"
	c.do(history+"1").want(200, `{"cache":"c","action":"create"`, `{"name":"","before":"",`, `{"name":"base","before":"",`, "!1h")
	c.do(history+"2").want(200, `"source":"files"`, `lifespan: \"10m\"\n","after":"`, `lifespan: \"1h\"`, `!"name":"c"`, "!made",
		`"changes":[{"cache":"c","action":"live","settings":[{"path":"expiration.lifespan","old":"600000","new":"3600000"}]}]`)
	c.do(history+"3").want(200, `{"cache":"made","action":"create"`, `"edits":[{"name":"made","before":"",`)
	c.do(history+"4").want(200, `{"cache":"made","action":"remove"`, `"after":""}]`)
	c.do(history + "5").want(404)
	c.do(history + "-1").want(400)

	c.do("POST /gridform/v1/config/plan?revision=1").want(200, `"revision":4,`, `"old":"3600000","new":"600000"`)
	c.do("GET caches/c?action=config").want(200, "1h")
}

func TestClusterStats(t *testing.T) {
	c := serve(t, family+`<local-cache name="quiet"/>`)
	c.send("PUT caches/c/k", "v").want(204)
	c.send("PUT caches/quiet/k", "v").want(204)
	c.do("GET caches/c/k").is("v")
	c.do("GET /gridform/v1/cluster/stats?cache=c&cache=absent").want(200,
		`"total":{"entries":2,`, `"hits":1,"misses":0,"stores":1,`, `"caches_with_statistics":1`, `"caches":{"c":{"entries":1,`, "!absent", "!quiet")
	c.do("GET /gridform/v1/cluster/stats?"+strings.Repeat("cache=c&", maxStatsCaches+1)).want(400, "at most 100")
}

func (c *client) browse(query string) (page struct {
	Entries  []browsed
	Complete bool
},
) {
	check(c.t, json.Unmarshal(c.do("GET /gridform/v1/caches/c/entries?"+query).want(200).Body.Bytes(), &page))
	return page
}

func TestBrowsingIsBounded(t *testing.T) {
	c := serve(t, plain)
	for i := range usualBrowsed {
		c.send(fmt.Sprint("PUT caches/c/key", i), "v").want(204)
	}
	if page := c.browse(""); len(page.Entries) != usualBrowsed || !page.Complete {
		t.Errorf("all: %d entries, complete %v", len(page.Entries), page.Complete)
	}
	if page := c.browse("limit=3&contains=KEY1"); len(page.Entries) != 3 || page.Complete {
		t.Errorf("a part: %+v", page)
	}
	c.send("PUT caches/c/long", strings.Repeat("é", 300), "timeToLiveSeconds: 1").want(204)
	want := browsed{"0x6c6f6e67", "long", strings.Repeat("é", maxPreview) + "…", 600, 1_800_000_001_000}
	if page := c.browse("contains=on"); len(page.Entries) != 1 || page.Entries[0] != want {
		t.Errorf("a long value: %+v", page)
	}
	c.do("GET /gridform/v1/caches/c/entries?limit=1001").want(400, "from 1 to 1000")
}

// Each pair of keys may look the same in a list, and only their ids tell them apart.
func TestABrowsedIDNamesItsEntry(t *testing.T) {
	bytes, number := "Key-Content-Type: application/octet-stream; encoding=hex", "Key-Content-Type: application/x-java-object; type=java.lang.Integer"
	for mediaType, other := range map[string][2]string{
		"application/unknown": {"ff", bytes}, "application/octet-stream": {"ff", bytes}, "application/json": {"ff", bytes},
		"text/plain; charset=ISO-8859-1": {"ff", bytes}, "text/plain; encoding=base64": {"ff", bytes},
		"application/x-protostream": {"7", number}, "application/x-java-object": {"7", number},
	} {
		c := serve(t, `<local-cache name="c"><encoding><key media-type="`+mediaType+`"/><value media-type="text/plain"/></encoding></local-cache>`)
		for _, key := range []string{"7", "0xff", "%2E%2E"} {
			c.send("PUT caches/c/"+key, "v").want(204)
		}
		c.send("PUT caches/c/"+other[0], "v", other[1]).want(204)
		for i, e := range c.browse("").Entries {
			c.do("DELETE caches/c/"+e.ID, "Key-Content-Type: application/unknown; encoding=hex").want(204)
			c.do("GET caches/c?action=size").is(fmt.Sprint(3 - i))
		}
		c.do("GET caches/c?action=size").is("0")
	}
}
