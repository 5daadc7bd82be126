package legacy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

func TestProblemsPointIntoTheOldFile(t *testing.T) {
	for _, tc := range []struct{ content, want, mentions string }{
		{``, "", "gridform convert --upgrade"},
		{`<evicton/>`, "2:1 unknown-element", "did you mean eviction?"},
		{`<eviction max-entries="1"/>`, "2:11 unknown-attribute", "did you mean maxEntries?"},
		{`<eviction><maxEntries/></eviction>`, "2:11 unknown-element", "it is an attribute"},
		{`<eviction maxEntries="many"/>`, "2:11 invalid-value", `"many"`},
		{`<eviction maxEntries="1" maxEntries="2"/>`, "2:26 duplicate-attribute", "twice"},
		{`<locking>fast</locking>`, "2:10 unexpected-text", "locking"},
		{`<clustering mode="shared"/>`, "2:13 invalid-value", "replication"},
		{`<clustering mode="DIST_ASYNC"/>`, "2:13 deprecated", "add <async/>"},
		{`<clustering mode="${env.MODE:r}"/>`, "2:13 placeholder-ignored", "mode of clustering"},
		{`<clustering mode="${mode}"/>`, "2:13 invalid-value", "needs a default"},
		{`<clustering><sync/><async/></clustering>`, "2:20 conflicting-elements", "both"},
		{`<storeAsBinary enabled="maybe"/>`, "2:16 invalid-value", "true or false"},
		{`<invocationBatching enabled="true"/><transaction transactionMode="NON_TRANSACTIONAL"/>`, "2:21 conflicting-elements", "needs transactions"},
		{`<deadlockDetection enabled="true" spinDuration="1"/>`, "2:1 not-carried-over", "lock times out"},
		{`<persistence><singleFil/></persistence>`, "2:14 unknown-element", "did you mean singleFile?"},
		{`<persistence><remoteStor xmlns="urn:infinispan:config:remote:6.0"/></persistence>`, "2:14 unknown-element", "did you mean remoteStore?"},
	} {
		// Two heirs show that an inherited problem is told once.
		_, diags := load("<infinispan><default>\n" + tc.content + `</default><namedCache name="a"/><namedCache name="b"/></infinispan>`)
		if got, want := brief(diags), strings.TrimSuffix("1:1 old-language, "+tc.want, ", "); got != want {
			t.Errorf("%s: got %s, want %s", tc.content, got, want)
		} else if last := diags[len(diags)-1].String(); !strings.Contains(last, tc.mentions) {
			t.Errorf("%s: %s does not mention %s", tc.content, last, tc.mentions)
		}
	}
}

func TestTheLanguagesDoNotMix(t *testing.T) {
	for text, want := range map[string]string{
		`<infinispan><cache-container/></infinispan>`:                                                        "",
		`<infinispan><cache-container/><namedCache/></infinispan>`:                                           "1:31 unknown-element",
		`<infinispan xmlns="urn:infinispan:config:6.0"><cache-container/></infinispan>`:                      "1:1 old-language, 1:47 unknown-element",
		`<default xmlns="urn:other"/>`:                                                                       "1:1 unknown-root",
		`<subsystem xmlns="urn:infinispan:server:core:6.0"><cache-container/><cache-container/></subsystem>`: "1:1 old-language, 1:69 conflicting-elements, 1:69 duplicate-element",
	} {
		if _, diags := load(text); brief(diags) != want {
			t.Errorf("%s: got %s, want %s", text, brief(diags), want)
		}
	}
}

func TestWhatGuardsDataIsRefusedRatherThanDropped(t *testing.T) {
	for _, content := range []string{
		`<customInterceptors><interceptor class="I"/></customInterceptors>`,
		`<loaders><loader class="my.Store"/></loaders>`,
		`<persistence><jpaStore xmlns="urn:infinispan:config:jpa:6.0"/></persistence>`,
		`<persistence><mixedKeyedJdbcStore xmlns="urn:infinispan:config:jdbc:6.0"/></persistence>`,
		`<modules><audit xmlns="urn:my"/></modules>`,
	} {
		doc, _ := parse(named(content))
		cache, _ := configparse.Evaluate(doc.Fragment(), configparse.Scope{})
		if !slices.ContainsFunc(cache.Gaps(), func(g schema.Gap) bool { return g.Support == schema.Unsupported }) {
			t.Errorf("%s became %s, which a server would run", content, outline(cache))
		}
	}
}

func TestEachCommentIsKeptOnce(t *testing.T) {
	doc, _ := parse(`<!--0--><infinispan><!--1--><global><!--2--><site local="a"/><!--3--><asyncListenerExecutor/></global>
		<!--4--><default><!--5--><eviction maxEntries="1"/><!--6--><clustering><!--7--><stateTransfer timeout="1"/><!--8--></clustering>
		<loaders><!--9--><loader class="org.infinispan.loaders.file.FileCacheStore"><properties>
		<!--10--><property name="location" value="d"/></properties></loader></loaders></default>
		<!--11--><namedCache name="a"><!--12--><loaders/><!--13--></namedCache><!--14--></infinispan>`)
	out := string(configparse.Write(doc.Fragment(), configparse.XML))
	for i := range 15 {
		if n := strings.Count(out, fmt.Sprintf("<!-- %d -->", i)); n != 1 {
			t.Errorf("comment %d is written %d times in\n%s", i, n, out)
		}
	}
}

func TestInheritanceIsBounded(t *testing.T) {
	var text strings.Builder
	text.WriteString("<infinispan><default><loaders>" + strings.Repeat(`<store class="A"/>`, 1000) + "</loaders></default>")
	for i := range 1000 {
		fmt.Fprintf(&text, `<namedCache name="c%d"/>`, i)
	}
	if _, diags := parse(text.String() + "</infinispan>"); brief(diags) != "1:1 old-language, 1:13 limit" {
		t.Errorf("got %s", brief(diags))
	}
}
