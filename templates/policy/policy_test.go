package policy

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
)

type oneFile struct {
	templates.Disk
	text string
}

func (f oneFile) ReadFile(string, int64) ([]byte, error) { return []byte(f.text), nil }

const caches = `<cache-container>
<distributed-cache-configuration name="base"
  owners="1"/>
<distributed-cache name="c" configuration="base" aliases="a" segments="${n}">
  <expiration lifespan="2h"/>
  <persistence><table-jdbc-store><connection-pool
    password="hunter2"/></table-jdbc-store></persistence>
</distributed-cache>
</cache-container>`

func TestFailuresPointAtTheSource(t *testing.T) {
	files, _ := templates.Load(oneFile{text: caches}, templates.Inputs{Paths: []string{"f"}, Scope: configparse.Scope{Lenient: true}})
	for _, c := range []struct{ properties, want string }{
		{`"type": {"const": "distributed-cache"}, "statistics": {"const": false}, "aliases": {"contains": {"const": "a"}}`, ""},
		{`"owners": {"minimum": 2, "description": "Why."}`, "error 3 owners: must be >= 2 but found 1 Why. 1"},
		{`"owners": {"minimum": 2}, "expiration": {"properties": {"lifespan": {"maximum": 1000}}}`,
			"error 5 expiration.lifespan: must be <= 1000 but found 7200000  0|error 3 owners: must be >= 2 but found 1  1"},
		{`"memory": {"oneOf": [{"required": ["max-count"]}, {"required": ["max-size"]}]}`,
			"error 4 memory: missing properties: 'max-count', or missing properties: 'max-size'  0"},
		{`"segments": {"type": "integer"}`, "warning 4 segments: expected integer, but got string  0"},
		{`"persistence": {"properties": {"table-jdbc-store": {"items": {"properties": {"connection-pool": {"properties": {"password": {"pattern": "^x"}}}}}}}}`,
			"error 7 persistence.table-jdbc-store.0.connection-pool.password: does not match pattern '^x'  0"},
	} {
		p, err := Compile([]byte(`{"properties": {` + c.properties + `}}`))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, d := range p.Check(files.Config) {
			_, problem, _ := strings.Cut(d.Message, "policy: ")
			got = append(got, fmt.Sprint(d.Severity, " ", d.Pos.Line, " ", problem, " ", d.Hint, " ", len(d.Related)))
		}
		if strings.Join(got, "|") != c.want {
			t.Errorf("%s\n got %s\nwant %s", c.properties, strings.Join(got, "|"), c.want)
		}
	}
}

func TestBadPolicies(t *testing.T) {
	for text, want := range map[string]string{
		"{\n,}":                  "not JSON: line 2",
		`{"minimum": "two"}`:     "not a JSON Schema: at /minimum",
		`{"$ref": "other.json"}`: "cannot refer to another document",
		`{"$ref": "#/$defs/no"}`: "not found",
		`{"$ref": "#"}`:          "infinite loop",
	} {
		if _, err := Compile([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
