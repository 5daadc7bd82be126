package assist

import (
	"slices"
	"strings"
	"testing"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

func TestWhatIsOffered(t *testing.T) {
	// A label with a minus must not be offered. With no label, nothing may be.
	for _, tc := range [][2]string{
		{`<distributed-cache owners="2" ‸`, "mode segments -owners -capacity -memory"},
		{`<local-cache ‸/>`, "statistics -owners"},
		{`<local-cache><memory/>‸</local-cache>`, "expiration -memory -statistics -eviction"},
		{`<local-cache xmlns="urn:infinispan:config:9.4"><‸</local-cache>`, "eviction memory -tracing"},
		{`<interfaces><interface name="a"><loopback/><‸`, ""},
		{`<cache-container><caches><‸`, "local-cache -transport"},
		{`<local-cache><!-- <‸ --></local-cache>`, ""},
		{`<infinispan xmlns="urn:infinispan:config:6.0"><default><‸`, ""},
		{`<local-cache/><‸`, ""},
		{`<local-cache name="a"‸/>`, ""},
		{`{"local-cache": {"statistics": "true"‸}}`, ""},
		{`{"local-cache": {"‸"}}`, "statistics"},
		{`<local-cache><tracing categories="cluster ‸"/>`, "container -cluster"},
		{`<local-cache><expiration lifespan="10‸`, "10s 10m -10MB"},
		{`<local-cache><memory max-count="${‸`, "size"},
		{`<cache-container default-cache="‸"><local-cache name="a"/><local-cache-configuration name="t"/>`, "a -t -org.infinispan.LOCAL"},
		{`<cache-container><local-cache name="a" configuration="‸"/><local-cache name="heir" configuration="a"/><local-cache name="b"/>`,
			"b org.infinispan.LOCAL -a -heir -org.infinispan.SCATTERED_SYNC"},
		{`<server><security><security-realms><security-realm name="r"/></security-realms></security><endpoints security-realm="‸`, "r"},
		{`{"caches": {"a": {‸}}}`, "local-cache -owners"},
		{`{"caches": {"memory": {"local-cache": {‸}}}}`, "statistics -max-count -name"},
		{`{"caches": [{"local-cache": {"name": "a", ‸}}]}`, "statistics -name"},
		{`{"cacheContainer": {‸}}`, "defaultCache caches -localCache"},
		{`{"local-cache": {"memory": ‸}}`, ""},
		{`{"local-cache": {"tracing": {"categories": ["‸"]}}}`, "cluster"},
		{"localCache:\n  <<: {‸}", "statistics"},
		{"‸", "infinispan cacheContainer distributedCache"},
		{"orders:\n  ‸", "distributedCache -owners"},
		{"local-cache:\n  memory:\n    ‸\n  statistics: true", "max-count -maxCount -statistics"},
		{"localCache:\n  memory:\n    maxCount: 1\n  ‸", "statistics -maxSize -memory"},
		{"localCache:\n  memory:\n    st‸\n    maxCount: 1", "storage -maxCount"},
		{"localCache:\n  memory:\n    storage:\n      ‸", "OFF_HEAP"},
		{"localCache:\n  memory:‸", ""},
		{"localCache: # ‸", ""},
		{"localCache:\n  encoding:\n    key: ‸", "text/plain"},
		{"server:\n  interfaces:\n  - name: a\n    ‸", "inetAddress -name"},
		{"apiVersion: infinispan.org/v2alpha1\nkind: Cache\nspec:\n  template: |\n    <distributed-cache ‸\n", "owners"},
		{"apiVersion: infinispan.org/v2alpha1\nkind: Cache\nspec:\n  template: |\n    distributedCache:\n      mode: ‸\n", "ASYNC"},
		{"apiVersion: infinispan.org/v2alpha1\nkind: Cache\n‸", ""},
	} {
		w, b, offset := open("", tc[0])
		var labels []string
		for _, item := range Complete(w, b, offset, true).Items {
			labels = append(labels, item.Label)
		}
		wrong := tc[1] == "" && labels != nil
		for want := range strings.FieldsSeq(tc[1]) {
			label, absent := strings.CutPrefix(want, "-")
			wrong = wrong || slices.Contains(labels, label) == absent
		}
		if wrong {
			t.Errorf("%s\noffers %q, want %q", tc[0], labels, tc[1])
		}
	}
}

func TestWhatACompletionWrites(t *testing.T) {
	const store = `<local-cache xmlns="urn:infinispan:config:15.0"><persistence>`
	const prefixed = `<local-cache xmlns="urn:infinispan:config:15.0" xmlns:r="urn:infinispan:config:store:remote:15.0"><persistence>`
	for _, tc := range []struct {
		text, label, want string
		plain             bool
	}{
		{text: `<local-cache st‸/>`, label: "statistics", want: `<local-cache statistics="$1"/>`},
		{text: `<local-cache st‸at="true"/>`, label: "statistics", want: `<local-cache statistics="true"/>`},
		{text: `<local-cache statistics=‸/>`, label: "true", want: `<local-cache statistics="true"/>`},
		{text: `<local-cache statistics="t‸ name="a"/>`, label: "true", want: `<local-cache statistics="true" name="a"/>`},
		{text: `<cache-container>‸`, label: "local-cache", want: `<cache-container><local-cache name="$1">$0</local-cache>`},
		{text: `<local-cache><‸`, label: "expiration", want: `<local-cache><expiration />`, plain: true},
		{text: store + `<‸`, label: "remote-store", want: store + `<remote-store xmlns="urn:infinispan:config:store:remote:15.0">$0</remote-store>`},
		{text: prefixed + `<‸>`, label: "r:remote-store", want: prefixed + `<r:remote-store>`},
		{text: `{"local-cache": {"me‸" "name": "a"}}`, label: "memory", want: `{"local-cache": {"memory": {$0}, "name": "a"}}`},
		{text: `{"local-cache": {"statistics": ‸}}`, label: "true", want: `{"local-cache": {"statistics": true}}`},
		{text: `{"local-cache": {"memory": {"storage": ‸}}}`, label: "HEAP", want: `{"local-cache": {"memory": {"storage": "HEAP"}}}`},
		{text: "caches:\n  ‸", label: "localCache", want: "caches:\n  ${1:name}:\n    localCache:\n      $0"},
		{text: "caches:\n  ‸", label: "localCache", want: "caches:\n  name: {localCache: {}}", plain: true},
		{text: "caches:\n  - ‸", label: "localCache", want: "caches:\n  - localCache:\n      $0"},
		{text: "'*-t': {localCache: ~}\na:\n  localCache:\n    configuration: ‸", label: "*-t", want: "'*-t': {localCache: ~}\na:\n  localCache:\n    configuration: \"*-t\""},
	} {
		w, b, offset := open("", tc.text)
		items := Complete(w, b, offset, !tc.plain).Items
		i := slices.IndexFunc(items, func(item protocol.CompletionItem) bool { return item.Label == tc.label })
		if i < 0 {
			t.Errorf("%s\ndoes not offer %s", tc.text, tc.label)
		} else if got := accepted(b, items[i]); got != tc.want {
			t.Errorf("got\n%s\nwant\n%s", got, tc.want)
		}
	}
}

func TestAValueLeavesItsQuotesAlone(t *testing.T) {
	w, b, offset := open("", `<local-cache statistics="t‸"/>`)
	if e := Complete(w, b, offset, true).Items[0].TextEdit.(protocol.TextEdit); b.Of(b.Span(e.Range)) != "t" || e.NewText != "true" {
		t.Errorf("got %+v", e)
	}
}

// TestCompletionAloneWritesEverySetting accepts each completion, and then each of those inside it.
func TestCompletionAloneWritesEverySetting(t *testing.T) {
	fill := strings.NewReplacer("${1:name}", "a", "$0", cursor, "$1", "a", "$2", "a", "$3", "a")
	for language, start := range map[string]string{"xml": `<infinispan>‸</infinispan>`, "json": `{"infinispan": {‸}}`, "yaml": "infinispan:\n  ‸"} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			reached := map[any]bool{}
			for queue := []string{start}; len(queue) > 0; queue = queue[1:] {
				w, b, offset := open(language, queue[0])
				for _, item := range Complete(w, b, offset, true).Items {
					next := fill.Replace(accepted(b, item))
					doc, diags := configparse.Parse("c", []byte(strings.Replace(next, cursor, "", 1)), configparse.Options{KeepOldForms: true})
					if diags.Err() != nil {
						t.Fatalf("%s\n%v", next, diags)
					}
					// A group, or a key that takes a list, is no element until something is in it.
					isNew := note(doc.Root, reached) || !hasElement(doc.Root, item.Label)
					if isNew && (*item.Kind == protocol.CompletionItemKindStruct || *item.Kind == protocol.CompletionItemKindModule) {
						queue = append(queue, placesIn(next)...)
					}
				}
			}
			wantReached(t, container(), reached, map[*schema.Element]bool{})
			wantReached(t, schema.Language().Child("server"), reached, map[*schema.Element]bool{})
		})
	}
}

// placesIn returns a text with the cursor in the element that was just written, and in XML also in its tag.
func placesIn(written string) []string {
	switch {
	case strings.Contains(written, ">"+cursor):
		return []string{written, strings.Replace(written, ">"+cursor, " "+cursor+">", 1)}
	case strings.Contains(written, cursor):
		return []string{written}
	case strings.Contains(written, "/>"):
		return []string{strings.Replace(written, "/>", " "+cursor+"/>", 1)}
	}
	return nil
}

// note records the declarations that a tree uses, and reports whether an element's is new.
func note(n *schema.Node, reached map[any]bool) bool {
	isNew := !reached[n.Decl]
	reached[n.Decl] = true
	for _, a := range n.Attrs {
		reached[a.Decl] = true
	}
	for _, c := range n.Children {
		isNew = note(c, reached) || isNew
	}
	return isNew
}

func hasElement(n *schema.Node, key string) bool {
	return sameName(key, n.Name) || slices.ContainsFunc(n.Children, func(c *schema.Node) bool { return hasElement(c, key) })
}

func wantReached(t *testing.T, decl *schema.Element, reached map[any]bool, seen map[*schema.Element]bool) {
	for _, a := range decl.Attributes {
		if !reached[a] && a.Removed == 0 && !isFormerName(a) && a.Name != schema.TextAttr && decl.Attribute(schema.TextAttr) == nil {
			t.Errorf("no completion writes %s of %s", a.Name, decl.Name)
		}
	}
	for _, c := range decl.Children {
		if seen[c] || c.Removed != 0 || c.Attribute(schema.TextAttr) != nil { // what holds text has the user's own names
			continue
		}
		if seen[c] = true; !reached[c] {
			t.Errorf("no completion writes %s in %s", c.Name, decl.Name)
		} else {
			wantReached(t, c, reached, seen)
		}
	}
}
