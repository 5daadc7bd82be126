package configparse

import (
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/gridform/gridform/schema"
)

// Each case is one configuration in several spellings.
var spellings = []struct {
	name, want string
	texts      []string
}{
	{"a cache", "distributed-cache[c].expiration.max-idle=5000 distributed-cache[c].owners=3", []string{
		`<distributed-cache owners="3"><expiration max-idle="5s"/></distributed-cache>`,
		`<i:infinispan xmlns:i="urn:infinispan:config:15.0"><i:cache-container><i:distributed-cache name="c" owners=" 3 "><i:expiration max-idle="5000"/></i:distributed-cache></i:cache-container></i:infinispan>`,
		`<infinispan xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="stale x.xsd"><cache-container><distributed-cache name="c" owners="3"><expiration max-idle="5s"/></distributed-cache></cache-container></infinispan>`,
		`{"distributed-cache": {"owners": 3, "expiration": {"max-idle": "5s"}}}`,
		`{"$schema": "x", /* a */ "c": {"distributed-cache": {"owners": "3", "expiration": {"maxIdle": 5000}}}} // b`,
		"distributedCache:\n  expiration:\n    maxIdle: 5s\n  owners: 03",
		"c:\n  distributed-cache: {owners: 3, expiration: {max-idle: 5s}}",
		"cacheContainer:\n  caches:\n    c:\n      distributedCache: {owners: 3, expiration: {maxIdle: 5s}}",
		"caches:\n  - distributedCache: {name: c, owners: 3, expiration: {maxIdle: 5s}}",
		"---\ncaches:\n  - c:\n      distributedCache: {owners: 3, expiration: {maxIdle: 5s}}\n---\n",
		"infinispan:\n  cache-container:\n    distributedCache:\n      - {name: c, owners: 3, expiration: {maxIdle: 5s}}",
		"distributedCache:\n  <<: {owners: 3, expiration: {maxIdle: 1s}}\n  expiration: {maxIdle: 5s}",
	}},
	{"caches named like settings", "local-cache[null].statistics=true local-cache[security].statistics=true", []string{
		`<cache-container><local-cache name="security" statistics="true"/><local-cache name="null" statistics="true"/></cache-container>`,
		"cacheContainer:\n  security: &c\n    localCache: {statistics: true}\n  null: *c",
	}},
	{"the encoding shorthand", "local-cache[c].encoding.key.media-type=text/plain local-cache[c].encoding.value.media-type=text/plain", []string{
		`<local-cache><encoding media-type="text/plain"/></local-cache>`,
		`<local-cache><encoding><key media-type="text/plain"/><value media-type="TEXT/plain"/></encoding></local-cache>`,
	}},
	{"a list at the very end", "local-cache[c].aliases=a b", []string{
		"<local-cache aliases=\"a\n\tb\"/>", "localCache:\n  aliases:\n    - a\n    - b", `{"local-cache": {"aliases": "a b"}}`,
	}},
	{"present and empty", "local-cache[c].security.authorization.enabled=true", []string{
		`<local-cache><security><authorization/></security></local-cache>`, "localCache:\n  security:\n    authorization: ~",
		`{"local-cache": {"security": {"authorization": {}}}}`,
	}},
	{"a repeated key", "jgroups.stack[x].remote-sites.default-stack=tcp", []string{
		"jgroups:\n  stacks:\n    x:\n      stack:\n        remoteSites: {defaultStack: tcp}",
	}},
	{"JGroups protocols", "jgroups.stack[x].dns.DNS_PING.dns_query=a jgroups.stack[x].dns.DNS_PING.stack.combine=REPLACE", []string{
		`<jgroups xmlns:ispn="urn:infinispan:config:15.0"><stack name="x"><dns.DNS_PING xmlns="urn:org:jgroups" dns_query="a" ispn:stack.combine="REPLACE"/></stack></jgroups>`,
		"jgroups:\n  stack:\n    name: x\n    dns.DNS_PING: {dnsQuery: a, stack.combine: REPLACE}",
	}},
	{"a store's properties", "local-cache[c].persistence.file-store.property[a]=15.10", []string{
		`<local-cache><persistence><file-store><property name="a"> 15.10 </property></file-store></persistence></local-cache>`,
		"localCache:\n  persistence:\n    fileStore:\n      properties: {a: 15.10}",
		`{"local-cache": {"persistence": {"file-store": {"property": [{"name": "a", "value": 15.10}]}}}}`,
	}},
	{"a quote in a name", `local-cache[a"b].statistics=true`, []string{
		`<local-cache name="a&#34;b" statistics="TRUE"/>`, `{"a\"b": {"local-cache": {"statistics": true}}}`,
	}},
	{"old forms of a limit", "local-cache[c].memory.max-count=10 local-cache[c].memory.when-full=REMOVE", []string{
		`<local-cache><memory max-count="10" when-full="REMOVE"/></local-cache>`,
		`<local-cache><memory><object size="10" strategy="REMOVE"/></memory></local-cache>`,
		`<local-cache><eviction max-entries="10" strategy="LIRS"/></local-cache>`,
	}},
}

func TestSpellingsAgree(t *testing.T) {
	for _, c := range spellings {
		t.Run(c.name, func(t *testing.T) {
			for _, text := range c.texts {
				if got := mustLoad(t, "dir/c.txt", text); got != c.want {
					t.Errorf("%s\n got %s\nwant %s", text, got, c.want)
				}
			}
		})
	}
}

func TestWrittenFormsReadBack(t *testing.T) {
	for _, c := range spellings {
		for _, text := range c.texts {
			doc, _ := Parse("c", []byte(text), Options{})
			for _, format := range []Format{XML, JSON, YAML} {
				out := string(Write(doc.Fragment(), format))
				if got := mustLoad(t, "c", out); got != c.want {
					t.Errorf("%s\n got %s\nwant %s", out, got, c.want)
				}
			}
		}
	}
}

func TestRepeatedElementKeysAreBothKept(t *testing.T) {
	root, diags := load("c", "jgroups:\n stack:\n  name: x\n  remoteSites:\n   defaultStack: tcp\n   remoteSite: {name: A}\n   remoteSite: {name: B}", Options{})
	if sites := root.Find("jgroups.stack.remote-sites").Children; len(diags) > 0 || len(sites) != 2 || sites[1].Text("name") != "B" {
		t.Errorf("got %d sites and %v", len(sites), diags)
	}
}

func TestEveryCacheTypeIsAFragment(t *testing.T) {
	for _, decl := range group(schema.Language().Child(containerPath), "caches") {
		root, diags := load("t.xml", "<"+decl.Name+"/>", Options{})
		if diags.Err() != nil || Caches(root)[0].Decl != decl || Caches(root)[0].Text("name") != "t" {
			t.Errorf("%s: %v", decl.Name, diags)
		}
	}
}

func inUTF16(text string, bigEndian bool) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		if low, high := byte(unit), byte(unit>>8); bigEndian {
			b = append(b, high, low)
		} else {
			b = append(b, low, high)
		}
	}
	return string(b)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const xml, yaml = `<local-cache name="café" statistics="true"/>`, "café:\n  localCache:\n    statistics: true\n"
	for name, text := range map[string]string{
		"BOM":             "\uFEFF" + xml,
		"BOM before YAML": "\uFEFF" + yaml,
		"UTF-16LE":        inUTF16("\uFEFF<?xml version=\"1.0\" encoding=\"UTF-16\"?>"+xml, false),
		"UTF-16BE":        inUTF16("\uFEFF"+yaml, true),
		"UTF-16, no BOM":  inUTF16(yaml, false),
		"Latin-1":         "<?xml version='1.0' encoding='ISO-8859-1'?>" + strings.Replace(xml, "é", "\xe9", 1),
		"Windows-1252":    "<?xml version='1.0' encoding='windows-1252'?><!-- \x80 -->" + strings.Replace(xml, "é", "\xe9", 1),
		"CRLF":            strings.ReplaceAll(yaml, "\n", "\r\n"),
		"blank lines":     "\n\n  <?xml version=\"1.0\"?>\n" + xml,
		"a DOCTYPE":       "<!DOCTYPE local-cache SYSTEM \"never-read.dtd\">" + xml,
	} {
		if got := mustLoad(t, "wrong.json", text); got != "local-cache[café].statistics=true" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestProblems(t *testing.T) {
	for _, c := range []struct{ text, want, says string }{
		{`<distributed-cache ownrs="2"/>`, "1:20 unknown-attribute", "did you mean owners?"},
		{"distributedCache:\n  ownrs: 2", "2:3 unknown-attribute", "did you mean owners?"},
		{"{\"distributed-cache\": {\n \"é\": 1, \"ownrs\": 2}}", "2:2 unknown-attribute, 2:10 unknown-attribute", "did you mean owners?"},
		{"<local-cache name='é'\n  statistics='x'><memroy/><expiration lifespan='1y'/></local-cache>", "2:3 invalid-value, 2:18 unknown-element, 2:39 invalid-value", "did you mean memory?"},
		{`<local-cache owners="2"/>`, "1:14 unknown-attribute", "a setting of distributed-cache"},
		{`<local-cache lifespan="2"/>`, "1:14 unknown-attribute", "belongs in expiration"},
		{`<local-cache>x</local-cache>`, "1:14 unexpected-text", "cannot hold text"},
		{`<local-cache name="a" name="b"/>`, "1:23 duplicate-attribute", "name is given twice"},
		{"localCache:\n  simpleCache: true\n  simple-cache: false", "3:3 duplicate-attribute", "given twice"},
		{`<local-cache><memory/><memory/></local-cache>`, "1:23 duplicate-element", "later settings win"},
		{`<interfaces><interface name="a"><loopback/><global/></interface></interfaces>`, "1:44 conflicting-elements", "both loopback and global"},
		{`<interfaces><interface name="a"/><interface name="a"/></interfaces>`, "1:34 duplicate-name", "declared twice"},
		{`<cache-container><local-cache/></cache-container>`, "1:18 missing-attribute", "needs the attribute name"},
		{"a:\n  localCache: {name: b}", "2:16 conflicting-names", "two names"},
		{"a:\n  localCach: {}", "2:3 unknown-element", "did you mean local-cache?"},
		{"caches:\n  a:\n    distributedCach: {}", "3:5 unknown-element", "did you mean distributed-cache?"},
		{"localCache:\n  memory: 5", "2:11 wrong-shape", "holds settings"},
		{"localCache:\n  statistics: {a: b}", "2:3 wrong-shape", "single value"},
		{`<local-cache><encoding media-type="a/b"><key media-type="c/d"/></encoding></local-cache>`, "1:46 overridden", "ignored"},
		{`<expiration/>`, "1:1 unknown-root", "part of a cache"},
		{`<server xmlns="urn:jboss:domain:1.3"/>`, "1:1 unknown-root", "not one of Infinispan's"},
		{`<scattered-cache xmlns="urn:infinispan:config:15.0"/>`, "1:1 removed", "distributed-cache"},
		{`<scattered-cache xmlns="urn:infinispan:config:14.0"/>`, "1:1 deprecated", "removed in schema 15.0"},
		{`<local-cache xmlns="urn:infinispan:config:14.0" aliases="a"/>`, "1:49 too-new", "came with schema 15.0"},
		{`<local-cache xmlns="urn:infinispan:config:99.0"/>`, "1:1 newer-schema", "newer"},

		{"", "1:1 empty", "no configuration"},
		{"# only this", "1:1 empty", "no configuration"},
		{"<!-- only this -->", "1:1 empty", "no configuration"},
		{"{}", "1:1 empty", "no configuration"},
		{"<local-cache name='caf\xe9'/>", "1:23 encoding", "0xE9"},
		{"<local-cache>\n<memory>\n</local-cache>", "3:1 syntax", "while \"memory\" is open"},
		{"<local-cache>", "1:1 syntax", "ends before"},
		{"<local-cache/><local-cache/>", "1:15 syntax", "second root"},
		{"<x:local-cache/>", "1:1 undeclared-prefix", "not declared"},
		{`<local-cache name="a&b"/>`, "1:22 syntax", "&amp;"},
		{`<!DOCTYPE a [<!ENTITY x SYSTEM "never-read">]><local-cache name="&x;"/>`, "1:1 entity", "cannot be declared"},
		{"{\"local-cache\": {\"name\": \"a\",\n}}", "1:29 syntax", "comma follows"},
		{`{"local-cache": {}`, "1:18 syntax", "ends too soon"},
		{`{"local-cache": {}} {}`, "1:21 syntax", "after top-level"},
		{"caches:\n  a: {localCache: {}}\n  *-c:\n    localCacheConfiguration: ~", "3:3 syntax", "quote a name"},
		{"localCache: {name: ${x:1}}", "1:1 syntax", "quote a placeholder"},
		{"localCache:\n\tname: a", "2:1 syntax", "indent with spaces"},
		{"localCache:\n    name: a\n    memory:\n      maxCount: 1\n     maxSize: 2\n    statistics: true", "5:6 syntax", "indent"},
		{"localCache: ~\n---\nlocalCache: ~", "3:1 several-documents", "second YAML document"},
		{"a: &a [*a]", "1:8 syntax", "contains itself"},
	} {
		_, diags := load("c", c.text, Options{})
		var text strings.Builder
		if err := diags.WriteText(&text); err != nil || brief(diags) != c.want || !strings.Contains(text.String(), c.says) {
			t.Errorf("%s\ngot %s, want %s and %q in:\n%s", c.text, brief(diags), c.want, c.says, text.String())
		}
	}
}

func TestLimits(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
	for i := '1'; i <= '9'; i++ {
		bomb += "a" + string(i) + ": &a" + string(i) + " [" + strings.Repeat("*a"+string(i-1)+",", 9) + "]\n"
	}
	for name, text := range map[string]string{
		"size":        strings.Repeat(" ", MaxFileSize+1),
		"XML depth":   strings.Repeat("<a>", 100),
		"JSON depth":  strings.Repeat(`{"a":`, 100) + "1" + strings.Repeat("}", 100),
		"JSON abyss":  strings.Repeat(`{"a":`, 20_000),
		"YAML depth":  "a: " + strings.Repeat("[", 100) + strings.Repeat("]", 100),
		"YAML abyss":  "a: " + strings.Repeat("[", 20_000),
		"aliases":     bomb,
		"a value":     `<local-cache name="` + strings.Repeat("x", maxValueLength+1) + `"/>`,
		"placeholder": `<local-cache name="` + strings.Repeat("${a:", 20) + strings.Repeat("}", 20) + `"/>`,
	} {
		if _, diags := load("c", text, Options{}); len(diags) != 1 || diags[0].Code != "limit" {
			t.Errorf("%s: got %s", name, brief(diags))
		}
	}
}
