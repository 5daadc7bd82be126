package rest

import (
	"encoding/json"
	"mime/multipart"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func (c *client) compare(query string, parts ...string) reply {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	for _, part := range parts {
		check(c.t, form.WriteField("config", part))
	}
	check(c.t, form.Close())
	return c.send("POST caches?action=compare"+query, body.String(), "Content-Type: "+form.FormDataContentType())
}

func (c *client) set(cache, name, value string) reply {
	return c.do("POST caches/" + cache + "?action=set-mutable-attribute&" + url.Values{"attribute-name": {name}, "attribute-value": {value}}.Encode())
}

func TestCreateFromAnyForm(t *testing.T) {
	c := serve(t, `<local-cache-configuration name="a/*"><memory max-count="7"/></local-cache-configuration>`)
	const made = "caches/a%2F%24%7Bx%7D" // a/${x}
	for _, tc := range []struct{ query, contentType, body string }{
		{"", "application/xml", `<local-cache><memory max-count="7"/></local-cache>`},
		{"", "application/json", `{"local-cache": {"memory": {"max-count": 7}}}`},
		{"", "application/yaml", "localCache:\n  memory:\n    maxCount: ${limit}"},
		{"", "application/x-www-form-urlencoded", `{"elsewhere": {"local-cache": {"configuration": "a/*"}}}`},
		{"", "", `<infinispan><cache-container><local-cache-configuration name="x" configuration="a/*"/></cache-container></infinispan>`},
		{"?template=a/*", "", ""},
		{"", "application/json", " \n"},
	} {
		c.send("POST "+made+tc.query, tc.body, "Content-Type: "+tc.contentType).is("")
		c.do("GET caches").is(`["a/${x}"]`)
		c.do("GET " + made + "?action=get-mutable-attribute&attribute-name=memory.max-count").is(`"7"`)
		c.do("DELETE " + made).want(200)
	}
}

func TestRefusedDefinitions(t *testing.T) {
	c := serve(t, `<local-cache name="c" aliases="nick"/><local-cache-configuration name="t"/>`)
	c.send("POST caches/c", plain).want(400, "already exists")
	c.send("PUT caches/c", `<replicated-cache/>`).want(400, "would lose its entries", "type from local-cache to replicated-cache")
	c.send("POST caches/n", "<distributed-cache ownrs=\"2\"\n segments=\"many\"/>").want(400, "body:1:20", "did you mean owners?", "body:2:2", "[invalid-value]")
	c.send("POST caches/n", `{"local-cache": `).want(400, "body:1")
	c.send("POST caches/n", `<local-cache><persistence><store class="org.example.Absent"/></persistence></local-cache>`).want(400, "[unsupported]")
	c.send("POST caches/n", `<cache-container/>`).want(400, "declares 0")
	c.send("POST caches/n", `<server/>`).want(400, "declares 0")
	c.send("POST caches/n", `<cache-container>`+plain+`<local-cache name="d"/></cache-container>`).want(400, "declares 2")
	c.send("POST caches/n", `<cache-container><transport/>`+plain+`</cache-container>`).want(400, "it has transport too")
	c.send("POST caches/n", plain, "Content-Type: image/png").want(415)
	c.send("POST caches/n", plain, "Flags: FOREVER").want(400, "VOLATILE")
	c.send("POST caches/n?template=t", plain).want(400, "not both")
	c.do("POST caches/n?template=absent").want(400, "[unknown-template]")
	c.do("POST caches/n").want(400, "has no configuration")
	c.do("PUT caches/n?template=t").want(400, "needs a configuration")
	c.do("POST caches/a%0Ab?template=t").want(400, "control character")
	c.do("POST caches/"+strings.Repeat("n", 256)+"?template=t").want(400, "255")
	c.do("DELETE caches/nick").want(400, "is an alias")
	c.do("DELETE caches/t").want(404, "is a template")
	c.do("POST caches/c?action=assign-alias").want(400, "alias is missing")
	c.do("GET /gridform/v1/config/status").want(200, `"revision":1,`)
}

func TestUpdateKeepsEntries(t *testing.T) {
	c := serve(t, "")
	c.send("PUT caches/c", `<local-cache><encoding media-type="text/plain"/><memory max-size="1MB"/></local-cache>`, "Flags: VOLATILE").is("")
	c.fill(10)
	c.send("POST caches/c", `<local-cache><encoding media-type="text/plain"/><memory max-count="8"/></local-cache>`, "Flags: UPDATE").is("")
	c.do("GET caches/c?action=size").is("8")
	if !c.node.View().State.Entry("c").Volatile {
		t.Error("the cache is not volatile")
	}
}

func TestRepliesTellWhatHasNoEffect(t *testing.T) {
	c := serve(t, `<local-cache name="c"><transaction notifications="false"/></local-cache>`)
	c.send("POST caches/made", `<cache-container statistics="true"><local-cache name="x"><transaction notifications="false"/></local-cache></cache-container>`).
		want(200, "notice: transaction.notifications has no effect", "body:1:", "warning: the container's statistics is ignored")
	c.set("c", "transaction.recovery-cache", "r").want(200, "notice: transaction.recovery-cache has no effect", "!notifications")
	c.set("c", "tracing.categories", "cluster").want(200, "warning: tracing.categories has no effect yet")
	c.set("c", "memory.max-count", "4").is("")
}

func TestShownConfigurationCanBeSentBack(t *testing.T) {
	c := serve(t, `<distributed-cache-configuration name="t" owners="3"><encoding media-type="text/plain"/><expiration lifespan="1.5h"/></distributed-cache-configuration>
		<distributed-cache name="c" configuration="t"><memory max-size="1GiB"/><transaction recovery-cache="a&#34;b"/></distributed-cache>
		<local-cache name="jdbc"><persistence><string-keyed-jdbc-store><connection-pool password="${env.X}"/></string-keyed-jdbc-store></persistence></local-cache>`)
	original := c.do("GET caches/c?action=config").Body.String()
	for _, format := range []string{appJSON, appXML, appYAML} {
		shown := c.do("GET caches/c?action=config", "Accept: "+format).want(200, "Content-Type: "+format, "1.5h", "1GiB", "SYNC", "!configuration")
		c.send("PUT caches/c", shown.Body.String(), "Content-Type: "+format).want(200)
		c.compare("", original, c.do("GET caches/c?action=config").Body.String()).want(204)
	}
	c.do("GET caches/t?action=config").want(200, "distributed-cache-configuration")
	c.do("GET caches/c?action=config", "Accept: text/html").want(406)
	for _, line := range []string{"GET caches/jdbc?action=config", "GET container/cache-configs"} {
		c.do(line).want(200, "***", "!"+secret)
	}
}

func TestMutableAttributes(t *testing.T) {
	c := serve(t, `<replicated-cache name="c"><encoding media-type="text/plain"/></replicated-cache>`)
	for name, value := range map[string]string{
		"jmx-statistics.statistics": "true", "clustering.remote-timeout": "20s", "memory.max-size": "1MB", "aliases": "a b",
	} {
		c.set("c", name, value).want(200)
		c.do("GET caches/c?action=get-mutable-attribute&attribute-name=" + name).is(`"` + value + `"`)
	}
	c.do("GET caches/b?action=get-mutable-attributes&full=true").want(200,
		`"jmx-statistics.statistics":{"type":"boolean","value":true}`, `"clustering.remote-timeout":{"type":"long","value":20000}`,
		`"memory.max-size":{"type":"string","value":"1MB"}`, `"aliases":{"type":"set","value":["a","b"]}`,
		`"universe":["NONE","MANUAL","REMOVE","EXCEPTION"],"value":"REMOVE"`, "!segments", "!encoding")
	c.set("c", "segments", "8").want(400, "cannot be changed on its own")
	c.set("c", "memory.max-count", "8").want(400, "[both-bounds]")
	c.do("GET caches/c?action=get-mutable-attribute&attribute-name=nothing").want(400, "[unknown-attribute]")
	c.do("POST caches/c?action=set-mutable-attribute&attribute-name=statistics").want(400, "attribute-value is missing")
}

func TestEveryMutableAttributeTakesItsOwnValue(t *testing.T) {
	c := serve(t, "")
	for _, kind := range []string{"local", "replicated", "distributed", "invalidation"} {
		c.send("POST caches/"+kind, "<"+kind+"-cache/>").is("")
		var names []string
		check(t, json.Unmarshal(c.do("GET caches/"+kind+"?action=get-mutable-attributes").Body.Bytes(), &names))
		for _, name := range names {
			get := "GET caches/" + kind + "?action=get-mutable-attribute&attribute-name=" + name
			if value := c.do(get).Body.String(); value != `""` {
				c.set(kind, name, strings.Trim(value, `"`)).want(200)
				c.do(get).is(value)
			}
		}
	}
}

func TestConvert(t *testing.T) {
	c := serve(t, "")
	text := `<replicated-cache configuration="elsewhere" statistics="${on}"><memory max-size="400MB"/></replicated-cache>`
	for _, format := range []string{appYAML, appJSON, appXML} {
		text = c.send("POST caches?action=convert", text, "Accept: "+format).want(200, format, "elsewhere", "${on}", "400MB", "!name").Body.String()
	}
	c.send("POST caches?action=convert", `<local-cache statistics="maybe"/>`).want(400, "[invalid-value]")
	c.do("POST caches?action=convert").want(400, "[empty]")
}

func TestCompare(t *testing.T) {
	c := serve(t, `<local-cache-configuration name="t"><expiration lifespan="5000"/></local-cache-configuration>`)
	const brief, encoded = `<local-cache name="a"><expiration lifespan="5s"/></local-cache>`, `<local-cache><encoding media-type="text/plain"/></local-cache>`
	c.compare("", brief, `{"local-cache": {"configuration": "t"}}`).want(204)
	c.compare("", brief, plain).want(409, "expiration.lifespan from 5000 to -1")
	c.compare("&ignoreMutable=true", brief, plain).want(204)
	c.compare("&ignoreMutable=true", brief, encoded).want(409, "encoding.key.media-type", "!lifespan")
	c.compare("", brief, `<local-cache configuration="absent"/>`).want(400, "part 2:1", "[unknown-template]")
	c.compare("", brief).want(400, "exactly two")
	c.compare("", brief, brief, brief).want(400, "exactly two")
	c.send("POST caches?action=compare", brief).want(400, "multipart/form-data")
	c.send("POST caches?action=compare", brief, "Content-Type: multipart/form-data; boundary=x").want(400)
}

func TestRequestsReadNeitherFilesNorTheEnvironment(t *testing.T) {
	c := serve(t, plain)
	file := filepath.Join(t.TempDir(), "part.xml")
	check(t, os.WriteFile(file, []byte(`<transaction recovery-cache="`+secret+`"/>`), 0o600))
	for _, body := range []string{
		`<local-cache xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href="` + file + `"/></local-cache>`,
		`<!DOCTYPE x [<!ENTITY e SYSTEM "` + file + `">]><local-cache>&e;</local-cache>`,
		`{"local-cache": {"include": {"href": "` + file + `"}}}`,
		`<local-cache aliases="${env.X}"/>`,
		`<local-cache configuration="${env.X}"/>`,
		`<local-cache statistics="${absent, env.X:true}"/>`,
		`<local-cache unknown="" statistics="${env.X}"/>`,
		`{"local-cache": {"transaction": {"recovery-cache": "${absent:${env.X}}"}}}`,
	} {
		c.send("POST caches/made", body).want(400, "!"+secret)
		c.send("PUT caches/c", body).want(400, "!"+secret)
		c.compare("", plain, body).want(400, "!"+secret)
		converted := c.send("POST caches?action=convert", body)
		converted.want(converted.Code, "!"+secret)
	}

	// In a path or a parameter, a placeholder is only text.
	const placeholder = "${env.X}"
	c.do("POST caches/made?template="+placeholder).want(400, "!"+secret)
	c.do("POST caches/" + placeholder + "-1?template=c").is("")
	c.send("POST caches/"+placeholder+"-2", `<local-cache name="${env.X}"/>`).is("")
	c.do("POST caches/made?template=" + placeholder + "-2").is("")
	c.do("POST caches/c?action=assign-alias&alias=" + placeholder).want(200)
	c.set("c", "transaction.recovery-cache", placeholder).want(200)
	c.set("c", "statistics", placeholder).want(400, "!"+secret)
	c.do("GET container/cache-configs").want(200, placeholder, "!"+secret)
}
