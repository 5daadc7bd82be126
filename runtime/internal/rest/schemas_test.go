package rest

import (
	"encoding/json"
	"strings"
	"testing"
)

const (
	people   = `<local-cache name="people"><encoding media-type="application/x-protostream"/></local-cache>`
	person   = `import "address.proto"; message Person { required string name = 1; optional Address home = 2; }`
	address  = `message Address { optional string town = 1; }`
	ada      = `{"_type":"Person","name":"Ada","home":{"town":"Bath"}}`
	sendJSON = "Content-Type: application/json"
	sendForm = "Content-Type: application/x-www-form-urlencoded"
)

func TestSchemas(t *testing.T) {
	c := serve(t, "")
	c.do("GET schemas").is("[]")
	c.send("POST schemas/person", person, sendForm).want(201, `"name":"person.proto"`, "Schema person.proto has errors", `person.proto:1:1: the imported schema \"address.proto\"`)
	c.send("POST schemas/person.proto", "message Other {}").want(409)
	c.send("PUT schemas/address.proto", address, "Content-Type: text/plain; charset=utf-8").is(`{"error":null,"name":"address.proto"}`)
	c.do("GET schemas/").is(`[{"error":null,"name":"address.proto"},{"error":null,"name":"person.proto"}]`)
	c.do("GET schemas?action=types").is(`["Address","Person"]`)
	c.do("GET schemas/person").is(person)

	c.send("PUT schemas/address", address).want(200) // as an application does at each start
	c.do("GET /gridform/v1/config/status").want(200, `"revision":3`, "registered address.proto")
	c.do("POST /gridform/v1/config/rollback?revision=1").want(200)
	c.do("GET schemas?action=types").is(`["Address","Person"]`)

	c.do("DELETE schemas/address").want(204)
	c.do("DELETE schemas/address").want(404)
	c.do("GET schemas/address").want(404)
	c.do("GET schemas?action=types").is(`[]`)
	c.do("PUT schemas/empty").want(400, "is empty")
	c.send("PUT schemas/bytes", "\xff").want(400, "UTF-8")
	c.send("PUT schemas/a%0Ab", address).want(400, "printable")
	c.send("PUT schemas/"+strings.Repeat("n", 250), address).want(400, "255")
}

func TestSchemasAsACache(t *testing.T) {
	const metadata = "caches/___protobuf_metadata"
	c := serve(t, "")
	c.do("HEAD " + metadata).want(204)
	c.do("GET " + metadata + "/.errors").want(404)
	c.send("POST "+metadata+"/bad.proto", "\nmessage {").want(204)
	c.send("POST /rest/___protobuf_metadata/dir%2Faddress.proto", address, sendForm).want(200)
	c.do("GET " + metadata + "/.errors").is("bad.proto")
	c.do("GET "+metadata+"/bad.proto.errors").want(200, "bad.proto:2:9")
	c.do("GET " + metadata + "?action=keys").is(`[".errors","bad.proto","bad.proto.errors","dir/address.proto"]`)
	c.send("PUT "+metadata+"/.errors", "x").want(400, "ends in .proto")
	c.do("DELETE " + metadata + "/bad.proto").want(204)
	c.do("GET " + metadata + "?action=entries").is(`[{"key":"dir/address.proto","value":"` + address + `"}]`)
	c.do("POST " + metadata + "?action=clear").want(204)
	c.do("GET " + metadata + "?action=size").is("0")
	c.send("POST "+metadata, "<local-cache/>").want(400, "Protobuf schemas")
}

func TestProtoStreamAsJSON(t *testing.T) {
	const integer = "Key-Content-Type: application/x-java-object;type=java.lang.Integer"
	c := serve(t, people)
	c.send("PUT caches/people/1", ada, integer, sendJSON).want(400, `no registered schema has the type "Person"`)
	c.send("PUT schemas/person", person).want(200)
	c.send("PUT schemas/address", address).want(200)
	c.send("PUT caches/people/1", ada, integer, sendJSON).want(204)

	c.do("GET caches/people/1", integer).is(ada).want(200, sendJSON)
	c.do("GET caches/people/1").want(404) // the string is another key
	c.do("GET caches/people/0x2801", "Key-Content-Type: application/x-protostream;encoding=hex", "Accept: application/x-protostream").
		is("\x82\x01\x06Person\x8a\x01\x0d\x0a\x03Ada\x12\x06\x0a\x04Bath")
	c.do(`GET caches/people/{"_type":"int32","_value":1}`, "Key-Content-Type: application/json").is(ada)
	c.do("GET caches/people/one", integer).want(400, "the key", "int32")
	c.do("GET caches/people?action=keys").is(`["1"]`)
	c.do("GET caches/people?action=entries").is(`[{"key":{"_type":"int32","_value":1},"value":` + ada + `}]`)
	c.send("PUT caches/people/k", "\xac\xed", "Content-Type: application/x-java-serialized-object").want(415, "no conversion")

	view := c.node.View()
	key, value := RenderEntry(view, view.Caches()[0], []byte("J\x01k"), []byte{0xff})
	if text, _ := json.Marshal([]any{key, value}); string(text) != `[{"_type":"string","_value":"k"},"0xff"]` {
		t.Errorf("an entry is rendered as %s", text)
	}

	c.do("DELETE schemas/person").want(204)
	c.do("GET caches/people/1", integer, "Accept: application/json").want(406, `no registered schema has the type "Person"`)
	c.do("GET caches/people/1", integer).want(200, "Content-Type: application/x-protostream", "Bath")
	c.do("GET caches/people?action=entries").want(200, `"value":"0x8201`)
}

func TestWhatCurlSendsComesBack(t *testing.T) {
	c := serve(t, plain)
	for _, storage := range []string{"text/plain", "application/octet-stream", "application/x-java-object", "application/json"} {
		c.send("POST caches/typed", `<local-cache><encoding media-type="`+storage+`"/></local-cache>`).want(200)
		c.send("PUT caches/typed/k", `{"a": "1+1"}`, sendForm).want(204)
		c.do("GET caches/typed/k").is(`{"a": "1+1"}`)
		c.do("GET caches/typed?action=keys").is(`["k"]`)
		if r := c.send("PUT caches/typed/k", "hello", sendForm); storage == "application/json" {
			r.want(400, "not JSON")
		} else {
			c.do("GET caches/typed/k").is("hello")
		}
		c.do("DELETE caches/typed").want(200)
	}
	c.send("PUT caches/c/k", "a+%26", sendForm).want(204)
	c.do("GET caches/c/k").is("a+%26")
}
