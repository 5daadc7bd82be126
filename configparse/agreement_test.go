package configparse

import (
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/schema"
)

// The expectations here are Infinispan's, as conformance/judge finds them.

// valuesIn returns a valid text's document, and its effective values as sorted lines.
func valuesIn(t *testing.T, text string) (*Document, []string) {
	t.Helper()
	doc, diags := Parse("c", []byte(text), Options{})
	if err := diags.Err(); err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	root, diags := Evaluate(doc.Root, Scope{})
	if err := diags.Err(); err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	var lines []string
	for _, s := range root.Settings() {
		lines = append(lines, s.Path+"="+s.Text)
	}
	slices.Sort(lines)
	return doc, lines
}

func inSchema(version, element, body string) string {
	return "<" + element + ` xmlns="urn:infinispan:config:` + version + `">` + body + "</" + element + ">"
}

func TestOtherSpellingsMeanTheSame(t *testing.T) {
	cache := func(body string) string { return "<distributed-cache>" + body + "</distributed-cache>" }
	const groupsOnly = `<cache-container><security><authorization group-only-mapping="false"/></security></cache-container>`
	for other, usual := range map[string]string{
		cache(`<stateTransfer chunkSize="1"/><expiration max_idle="1"/>`):             cache(`<state-transfer chunk-size="1"/><expiration max-idle="1"/>`),
		cache(`<groups grouper="a.B"><grouper>a.C</grouper></groups>`):                cache(`<groups><grouper class="a.C"/><grouper class="a.B"/></groups>`),
		cache(`<indexing indexed-entities="A"/>`):                                     `distributedCache: {indexing: {indexedEntities: A}}`,
		`<jmx><properties a="1"/></jmx>`:                                              `<jmx><property name="a">1</property></jmx>`,
		`<cache-container><caches><local-cache name="c"/></caches></cache-container>`: `<local-cache/>`,
		`<transport xmlns:s="urn:infinispan:server:16.0" s:security-realm="r"/>`:      `{"transport": {"server:securityRealm": "r"}}`,

		cache(`<memory><binary size="5"/></memory>`): cache(`<memory max-count="5"/>`),
		cache(`<store-as-binary keys="false"/>`):     cache(`<encoding><value media-type="application/x-protostream"/></encoding>`),

		inSchema("14.0", "cache-container", `<security><authorization/></security>`):                           groupsOnly,
		`{"urn:infinispan:config:14.0:cache-container": {"security": {"authorization": {}}}}`:                  groupsOnly,
		`{"_namespace": "urn:infinispan:config:14.0", "cache-container": {"security": {"authorization": {}}}}`: groupsOnly,
	} {
		_, got := valuesIn(t, other)
		if _, want := valuesIn(t, usual); !slices.Equal(got, want) {
			t.Errorf("%s does not mean %s", other, usual)
		}
	}
}

func TestRemovalFollowsInfinispansParser(t *testing.T) {
	for _, c := range []struct{ version, body, want string }{
		{"14.0", `<backups><backup site="s" enabled="true"/></backups>`, "deprecated"},
		{"15.0", `<backups><backup site="s" enabled="true"/></backups>`, "removed"},
		{"16.0", `<persistence connection-interval="5"/>`, "deprecated"},
		{"16.0", `<persistence><store class="a.B" fetch-state="true"/></persistence>`, "deprecated"},
		{"16.0", `<persistence><file-store fetch-state="true"/></persistence>`, "removed"},
		{"16.0", `<persistence><remote-store raw-values="true"/></persistence>`, "removed"},
	} {
		if _, diags := Parse("c", []byte(inSchema(c.version, "replicated-cache", c.body)), Options{}); len(diags) != 1 || diags[0].Code != c.want {
			t.Errorf("%s in %s: got %v, want %s", c.body, c.version, diags, c.want)
		}
	}
}

func TestListsCountTowardsTheLimit(t *testing.T) {
	doc, _ := Parse("c", []byte(`<distributed-cache><groups/></distributed-cache>`), Options{})
	groups := doc.Fragment().Find("groups")
	groups.Attrs = []schema.Attr{{Name: "grouper", Value: "a b c"}}
	var diags Diagnostics
	(&binder{diags: &diags, listed: maxItems - 1}).respell(groups, groups.Decl)
	if len(groups.Children) != 1 || len(diags) != 1 || diags[0].Code != "limit" {
		t.Errorf("got %d elements, and %v", len(groups.Children), diags)
	}
}

func TestCommaInAListIsNamed(t *testing.T) {
	doc, _ := Parse("c", []byte(`<security><authorization><role name="r" permissions="READ,WRITE"/></authorization></security>`), Options{})
	if _, diags := Evaluate(doc.Root, Scope{}); len(diags) != 1 || diags[0].Hint != "separate the items with spaces" {
		t.Errorf("got %v", diags)
	}
}

func TestWrittenFormsAreThoseThatInfinispanReads(t *testing.T) {
	const fetching = `<persistence><file-store fetch-state="true"/></persistence>`
	for _, c := range []struct {
		text   string
		format Format
		want   string
	}{
		{inSchema("13.0", "local-cache", ""), JSON, `{ "local-cache": {} }`},
		{inSchema("13.0", "local-cache", fetching), JSON, `{ "urn:infinispan:config:13.0:local-cache": {`},
		{inSchema("13.0", "local-cache", fetching), YAML, `urn:infinispan:config:13.0:localCache:`},
		{inSchema("10.0", "local-cache", `<memory><object size="5"/></memory>`), XML, `<memory> <object size="5"/> </memory>`},
		{inSchema("10.0", "local-cache", `<memory><object size="5"/></memory>`), YAML, `memory: maxCount: "5"`},
		{inSchema("10.0", "local-cache", `<memory><off-heap size="5" eviction="MEMORY"/></memory>`), XML, `<off-heap eviction="MEMORY" size="5"/>`},
		{inSchema("14.0", "security", `<authorization/>`), XML, `<authorization/>`},
		{inSchema("14.0", "security", `<authorization/>`), YAML, `groupOnlyMapping: "false"`},
		{`transport: {securityRealm: r}`, XML, `xmlns:server="urn:infinispan:server" server:security-realm="r"`},
		{`<jgroups><stack name="s"><remote-sites default-stack="tcp"><remote-site name="a"/><remote-site name="b"/></remote-sites></stack></jgroups>`,
			JSON, `"remote-site": { "name": "a" }, "2:remote-site": { "name": "b" }`},
		{`<jmx><property name="aB">1</property></jmx>`, YAML, `property: name: "aB" value: "1"`},
		{`<jmx domain='a"\b'/>`, YAML, `domain: 'a"\b'`},
		{`<distributed-cache><groups><grouper class="a"/><grouper class="b"/></groups></distributed-cache>`, JSON, `"grouper": [ "a", "b" ]`},
		{`<local-cache aliases="a"/>`, YAML, `aliases: "a"`},
		{`<local-cache><indexing indexed-entities="A B"><index-reader/></indexing></local-cache>`, YAML, `- "B" indexReader: ~`},
		{`<local-cache><persistence><x:own xmlns:x="urn:example:own" a="1"/></persistence></local-cache>`, JSON, `"urn:example:own:own": { "a": "1" }`},
	} {
		doc, before := valuesIn(t, c.text)
		written := string(Write(doc.Fragment(), c.format))
		if !strings.Contains(strings.Join(strings.Fields(written), " "), c.want) {
			t.Errorf("%s is written without %s:\n%s", c.text, c.want, written)
		}
		if _, after := valuesIn(t, written); !slices.Equal(before, after) {
			t.Errorf("%s means something else as\n%s", c.text, written)
		}
	}
}
