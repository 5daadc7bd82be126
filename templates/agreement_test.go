package templates

import "testing"

// The expectations here are Infinispan's, as conformance/judge finds them or its builders state them.

func TestRulesOfInfinispansBuilders(t *testing.T) {
	dist := func(body string) string { return `<distributed-cache name="c">` + body + `</distributed-cache>` }
	local := func(body string) string { return `<local-cache name="c">` + body + `</local-cache>` }
	stores := func(body string) string { return "<persistence>" + body + "</persistence>" }
	heir := func(kind, attrs, body, own string) string {
		return `<distributed-cache name="t" ` + attrs + `>` + body + `</distributed-cache><` + kind + ` name="c" configuration="t">` + own + `</` + kind + `>`
	}
	anchored := func(body string) string {
		return `<replicated-cache name="c"><anchored-keys/>` + body + `</replicated-cache>`
	}
	const connection = `<data-source jndi-url="j"/>`

	for _, c := range []struct{ text, want string }{
		{local(`<backup-for remote-cache="a" remote-site="b"/>`), "backup-conflict"},
		{dist(`<backups><backup site="s" failure-policy-class="a.B"/></backups>`), "backup-conflict"},
		{dist(`<backups><backup site="s"><state-transfer wait-time="0"/></backup></backups>`), "invalid-value"},
		{local(`<transaction reaper-interval="-1"/>`), "invalid-value"},
		{local(`<encoding media-type="application/x-java-object;type=ByteArray"/><memory max-size="1MB"/>`), ""},
		{local(`<encoding media-type="text/plain;type=java.lang.String"/><memory max-size="1MB"/>`), "max-size-without-encoding"},

		{local(stores(`<file-store compaction-threshold="0"/>`)), "store-conflict"},
		{local(stores(`<file-store><index min-node-size="5000"/></file-store>`)), "store-conflict"},
		{local(stores(`<remote-store shared="true"/>`)), "~store-conflict"},
		{dist(`<groups enabled="true"/>` + stores(`<remote-store/>`)), "store-conflict"},
		{dist(`<groups enabled="true"/>` + stores(`<remote-store segmented="false"/>`)), ""},
		{local(stores(`<remote-store><security><encryption><truststore filename="f" type="pem"/></encryption></security></remote-store>`)), ""},
		{local(stores(`<table-jdbc-store table-name="t">` + connection + `</table-jdbc-store>`)), ""},
		{local(stores(`<table-jdbc-store table-name="t" segmented="true">` + connection + `</table-jdbc-store>`)), "store-conflict"},
		{local(stores(`<table-jdbc-store table-name="t"/>`)), "~store-incomplete"},
		{local(stores(`<query-jdbc-store key-columns="k">` + connection + `</query-jdbc-store>`)), "~store-incomplete"},
		{local(stores(`<string-keyed-jdbc-store>` + connection + `</string-keyed-jdbc-store>`)), "~store-incomplete"},
		{dist(stores(`<string-keyed-jdbc-store>` + connection + `</string-keyed-jdbc-store>`)), "~store-incomplete ~unshared-database"},
		{dist(stores(`<string-keyed-jdbc-store shared="false">` + connection + `</string-keyed-jdbc-store>`)), "~store-incomplete"},

		{heir("replicated-cache", `l1-lifespan="1s"`, "", ""), "inherited-from-other-type"},
		{heir("local-cache", "", `<state-transfer await-initial-transfer="true"/>`, ""), "inherited-from-other-type"},
		{heir("local-cache", `owners="3"`, `<state-transfer timeout="1h"/>`, ""), ""},
		{heir("replicated-cache", `owners="1"`, "", `<partition-handling when-split="ALLOW_READS"/>`), "~single-owner split-with-one-owner"},

		{anchored(""), ""},
		{anchored(`<transaction mode="NON_XA"/>`), "anchored-keys-conflict"},
		{dist(`<anchored-keys/>`), "anchored-keys-conflict"},

		{`<tracing collector-endpoint="localhost"/>`, "invalid-value"},
		{`<tracing collector-endpoint="http://localhost:4318"/>`, ""},
		{`<transport raft-members="a b" node-name="c"/>`, "unknown-reference"},
		{`<transport raft-members="a b" node-name="a"/>`, ""},
		{`<counters><strong-counter name="n" lower-bound="1"/></counters>`, "invalid-value"},
		{`<counters><strong-counter name="n" upper-bound="0"/><weak-counter name="n"/></counters>`, "duplicate-name"},
		{`<cache-container listener-executor="absent"/>`, "unknown-reference"},
	} {
		if _, diags := check(c.text); codes(diags) != c.want {
			t.Errorf("%s\ngot %q, want %q", c.text, codes(diags), c.want)
		}
	}
}

func TestStackWithABuiltInNameIsWarnedOf(t *testing.T) {
	_, diags := Load(oneFile(`<jgroups><stack name="udp"/><stack name="mine"/></jgroups>`), Inputs{Paths: []string{"test.xml"}})
	if got := codes(diags); got != "~built-in-stack" {
		t.Errorf("got %q", got)
	}
}

func TestImpliedValuesAreNotInherited(t *testing.T) {
	config := mustResolve(t, `
<replicated-cache name="a"><locking isolation="NONE"/><expiration interval="-1"/><persistence><file-store/></persistence></replicated-cache>
<local-cache name="b" configuration="a"><persistence/><transaction transaction-manager-lookup="a.B"/></local-cache>
<local-cache name="c" configuration="b"><locking isolation="SERIALIZABLE"/><transaction mode="NONE"/></local-cache>`)
	for name, want := range map[string]string{"a": "READ_COMMITTED 60000 NONE", "b": "NONE -1 NON_DURABLE_XA", "c": "REPEATABLE_READ -1 NONE"} {
		d := config.Definition(name)
		if got := d.Get("locking.isolation").Text + " " + d.Get("expiration.interval").Text + " " + d.Get("transaction.mode").Text; got != want {
			t.Errorf("%s has %s, want %s", name, got, want)
		}
	}
}

func TestIndexedEntitiesReplaceTheInheritedOnes(t *testing.T) {
	entity := func(name string) string {
		return `<indexing><indexed-entities><indexed-entity>` + name + `</indexed-entity></indexed-entities></indexing>`
	}
	config := mustResolve(t, `<local-cache name="a">`+entity("A")+`</local-cache><local-cache name="b" configuration="a">`+entity("B")+`</local-cache>`)
	if got := config.Definition("b").Find("indexing.indexed-entities").Children; len(got) != 1 || got[0].From != "b" {
		t.Errorf("the heir has %d entities", len(got))
	}
}
