package assist

import (
	"testing"

	protocol "github.com/tliron/glsp/protocol_3_16"
)

// fixCases has texts, each with what its first fix makes of it, or "" if it has none.
func fixCases() [][2]string {
	const soft = `<local-cache><persistence><soft-index-file-store xmlns="urn:infinispan:config:store:soft-index:12.0"/></persistence></local-cache>`
	return [][2]string{
		{`<local-cache><memry max-cont="1"></memry></local-cache>`, `<local-cache><memory max-cont="1"></memory></local-cache>`},
		{`<c:local-cahce xmlns:c="urn:infinispan:config"></c:local-cahce>`, `<c:local-cache xmlns:c="urn:infinispan:config"></c:local-cache>`},
		{`<distributed-cache mode='ASYCN'/>`, `<distributed-cache mode='ASYNC'/>`},
		{`<local-cache><tracing categories="cluster contaner"/></local-cache>`, `<local-cache><tracing categories="cluster container"/></local-cache>`},
		{`{"caches": {"a": {"local-cahce": {}}}}`, `{"caches": {"a": {"local-cache": {}}}}`},
		{`{"localCache": {"memory": {"maxCont": 1}}}`, `{"localCache": {"memory": {"maxCount": 1}}}`},
		{"localCache:\n  tracing:\n    categories:\n    - cluster\n    - contaner # why\n", "localCache:\n  tracing:\n    categories:\n    - cluster\n    - container # why\n"},
		{"a: {localCache: {configuration: bse}}\nbase: {localCache: ~}", "a: {localCache: {configuration: base}}\nbase: {localCache: ~}"},
		{`<distributed-cache owners="2" ownrs="3"/>`, ""},
		{`<local-cache nonsense="1"/>`, ""},

		{`<distributed-cache capacity="2"/>`, `<distributed-cache capacity-factor="2"/>`},
		{`<local-cache start="EAGER" name="a"/>`, `<local-cache name="a"/>`},
		{`{"local-cache": {"start": "EAGER", "name": "a"}}`, `{"local-cache": {"name": "a"}}`},
		{"{\"local-cache\": {\n  \"name\": \"a\", // kept\n  \"start\": \"EAGER\"\n}}", "{\"local-cache\": {\n  \"name\": \"a\" // kept\n}}"},
		{"localCache:\n  versioning:\n    scheme: NONE\n  name: a\n", "localCache:\n  name: a\n"},
		{"a:\n  scatteredCacheConfiguration: ~", "a:\n  distributedCacheConfiguration: ~"},
		{soft, `<local-cache><persistence><file-store/></persistence></local-cache>`},
		{`<local-cache><persistence><file-store singleton="true"/></persistence></local-cache>`, ""},
		{`<replicated-cache><partition-handling enabled="true"/></replicated-cache>`, `<replicated-cache><partition-handling when-split="DENY_READ_WRITES"/></replicated-cache>`},
		{"<local-cache>\n  <eviction max-entries=\"${n:5}\" strategy=\"LRU\"/>\n</local-cache>", "<local-cache>\n  <memory when-full=\"REMOVE\" max-count=\"${n:5}\"/>\n</local-cache>"},
		{"<local-cache>\n  <eviction size=\"5\"/>\n  <memory storage=\"HEAP\"/>\n</local-cache>", "<local-cache>\n  <memory storage=\"HEAP\" max-count=\"5\"/>\n</local-cache>"},
		{`<local-cache><eviction size="5"/><memory max-count="6"/></local-cache>`, `<local-cache><memory max-count="6"/></local-cache>`},
		{`<local-cache><memory><off-heap size="5"/></memory></local-cache>`, `<local-cache><memory max-count="5" storage="OFF_HEAP"></memory></local-cache>`},
		{`{"local-cache": {"memory": {}, "eviction": {"size": 5}}}`, `{"local-cache": {"memory": {"max-count": "5"}}}`},
		{"localCache:\n  memory:\n    binary:\n      size: 9MB\n      eviction: MEMORY\n",
			"localCache:\n  encoding:\n    key:\n      mediaType: application/x-protostream\n    value:\n      mediaType: application/x-protostream\n  memory:\n    maxSize: 9MB\n"},
		{`<counters><strong-counter name="c"><lower-bound value="1"/></strong-counter></counters>`, `<counters><strong-counter name="c" lower-bound="1"></strong-counter></counters>`},
	}
}

func TestFixes(t *testing.T) {
	for _, tc := range fixCases() {
		w, b, _ := open("", tc[0])
		got := ""
		if actions := Fixes(w, b, protocol.Range{End: b.Position(len(b.Content))}); len(actions) > 0 {
			got = applied(b, actions[0].Edit.Changes[b.URI]...)
		}
		if got != tc[1] {
			t.Errorf("%s\nbecomes\n%s\nwant\n%s", tc[0], got, tc[1])
		}
	}
}
