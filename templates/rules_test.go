package templates

import (
	"strings"
	"testing"
)

func TestRules(t *testing.T) {
	cache := func(kind string) func(attrs, body string) string {
		return func(attrs, body string) string {
			return "<" + kind + ` name="c" ` + attrs + ">" + body + "</" + kind + ">"
		}
	}
	local, dist := cache("local-cache"), cache("distributed-cache")
	template := func(body string) string {
		return `<local-cache-configuration name="t">` + body + `</local-cache-configuration>`
	}
	store := func(attrs string) string { return "<persistence><file-store " + attrs + "/></persistence>" }
	backup := func(attrs string) string { return `<backups><backup site="s" ` + attrs + "/></backups>" }
	const text, xa = `<encoding media-type="text/plain"/>`, `<transaction mode="NON_XA"/>`

	for _, c := range []struct{ text, want string }{
		{local("", text+`<memory max-size="1MB" max-count="1"/>`), "both-bounds"},
		{template(text+`<memory max-size="1MB"/>`) + local(`configuration="t"`, `<memory max-count="1"/>`), "both-bounds"},
		{template(text+`<memory max-size="1MB"/>`) + local(`configuration="t"`, `<memory max-count="1" max-size="-1"/>`), ""},
		{template(text+`<memory max-size="1MB" max-count="1"/>`) + local(`configuration="t"`, ""), "both-bounds"},
		{local("", `<memory when-full="REMOVE"/>`), "eviction-without-bound"},
		{local("", `<memory when-full="MANUAL" max-count="1"/>`), "~bound-not-enforced"},
		{local("", xa+`<memory when-full="EXCEPTION" max-count="1"/>`), "exception-without-xa"},
		{local("", `<memory max-size="1MB"/>`), "max-size-without-encoding"},
		{local("", `<memory max-size="1MB" storage="OFF_HEAP"/>`), ""},
		{local("", `<memory max-size="1MB" storage="BINARY"/>`), ""},
		{template(text) + local(`configuration="t"`, `<memory max-size="1MB"/>`), ""},
		{template(`<memory max-size="1MB"/>`) + local(`configuration="t"`, text), "~max-size-without-encoding"},
		{local("", `<memory max-size="x" when-full="REMOVE"/>`), "invalid-value"},
		{local("", `<expiration lifespan="5s" max-idle="5000"/>`), "max-idle-not-below-lifespan"},
		{local("", `<expiration max-idle="5s"/>`), ""},
		{local("", `<expiration lifespan="0"/>`), "~expires-at-once"},
		{dist(`mode="ASYNC"`, `<expiration touch="SYNC"/>`), "sync-touch-in-async"},
		{dist(`simple-cache="true"`, ""), "simple-cache-conflict"},
		{local(`simple-cache="true"`, store("")), "simple-cache-conflict"},
		{local(`simple-cache="true"`, xa), "simple-cache-conflict"},
		{dist(`mode="ASYNC"`, xa), "async-transactions"},
		{cache("scattered-cache")("", xa), "scattered-conflict"},
		{cache("scattered-cache")(`mode="ASYNC"`, ""), "scattered-conflict"},
		{dist(`owners="1"`, `<partition-handling when-split="ALLOW_READS"/>`), "split-with-one-owner"},
		{cache("invalidation-cache")("", store(`shared="true"`)+`<partition-handling when-split="ALLOW_READS"/>`), "invalidation-conflict"},
		{dist("", `<state-transfer timeout="1s"/>`), "transfer-timeout-too-short"},
		{dist("", `<memory max-count="1"/><persistence passivation="true"><file-store shared="true"/></persistence>`), "passivation-shared-store"},
		{dist("", store(`shared="true" purge="true"`)), "store-conflict"},
		{local("", store(`read-only="true" write-only="true"`)), "store-conflict"},
		{local("", store(`transactional="true"`)), "store-conflict"},
		{local("", `<persistence><file-store preload="true"/><rocksdb-store preload="true"/></persistence>`), "several-preloads"},
		{local("", backup("")), "backup-conflict"},
		{dist("", backup(`failure-policy="FAIL"`)), "backup-conflict"},
		{dist("", backup(`failure-policy="FAIL" strategy="SYNC"`)), ""},
		{dist("", `<backup-for remote-site="s"/>`), "backup-conflict"},
		{local("", `<security><authorization/></security>`), "authorization-disabled"},
		{`<security><authorization><cluster-role-mapper><name-rewriter><regex-principal-transformer pattern="(" replacement="x"/>
			</name-rewriter></cluster-role-mapper></authorization></security>`, "invalid-value"},
		{`<security><authorization/></security>` + local("", `<security><authorization roles="admin admn"/></security>`), "~unknown-reference"},

		{local(`configuration="absent"`, `<memory when-full="REMOVE"/>`), "unknown-template"},
		{local("", "") + dist("", ""), "duplicate-name"},
		{local(`aliases="t" configuration="t"`, "") + template(""), "duplicate-name"},
		{local(`aliases="x"`, "") + `<local-cache name="d" aliases="x"/>`, "duplicate-name"},
		{`<local-cache name="a*"/>`, "invalid-name"},
		{`<local-cache name=""/>`, "invalid-name"},
		{`<local-cache name="a&#10;b"/>`, "invalid-name"},
		{`<local-cache name="` + strings.Repeat("é", 255) + `"/>`, ""},
		{`<local-cache name="` + strings.Repeat("é", 256) + `"/>`, "invalid-name"},
		{`<local-cache-configuration name="c*"/>` + local("", ""), "~wildcard-not-applied"},
		{`<cache-container default-cache="x"/>`, "unknown-reference"},

		{`<server><endpoints socket-binding="x"/></server>`, "unknown-reference"},
		{`<server><socket-bindings default-interface="x"/></server>`, "unknown-reference"},
		{`<server><socket-bindings port-offset="60000"/></server>`, "invalid-value"},
		{`<server><interfaces><interface name="i"/></interfaces></server>`, "missing-element"},
		{`<server><interfaces><interface name="i"><match-host value="("/></interface></interfaces></server>`, "invalid-value"},
		{`<server><endpoints><ip-filter><accept from="10/8"/><reject from="/0"/></ip-filter></endpoints></server>`, "invalid-value"},
	} {
		if _, diags := check(c.text); codes(diags) != c.want {
			t.Errorf("%s\ngot %q, want %q", c.text, codes(diags), c.want)
		}
	}
}

func TestNoSettingIsSilentlyIgnored(t *testing.T) {
	files, diags := check(`<local-cache name="c"><transaction notifications="false"/><tracing categories="cluster"/><persistence><store class="Absent"/></persistence></local-cache>`)
	var got []string
	for _, d := range diags {
		got = append(got, string(d.Severity)+" "+d.Code)
	}
	if want := "notice no-effect, warning not-implemented, warning unsupported"; strings.Join(got, ", ") != want {
		t.Errorf("got %v, want %s", got, want)
	}
	if refusals := Refusals(files.Config.Definition("c").Node); len(refusals) != 1 || !strings.Contains(refusals.Error(), "persistence.store") {
		t.Errorf("a server refuses %v", refusals)
	}
}
