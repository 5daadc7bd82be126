package node

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

const (
	plain     = `<local-cache name="c"/>`
	reencoded = `<local-cache name="c"><encoding media-type="text/plain"/></local-cache>`
	stored    = `<persistence><store class="org.example.Absent"/></persistence>`
)

// family is a wildcard template, with an heir and an heir of that.
func family(settings string) string {
	return `<local-cache-configuration name="t-*">` + settings + `</local-cache-configuration>
		<local-cache name="child" configuration="t-*"/><local-cache name="grandchild" configuration="child"/>`
}

func TestTemplateEditReachesEveryHeir(t *testing.T) {
	r := start(t, family(`<expiration lifespan="1h"/>`))
	r.check(r.Instantiate(r.t.Context(), post(), "t-matched", ""))
	r.check(r.Instantiate(r.t.Context(), post(), "named", "t-*"))
	r.check(r.define(post(), `<local-cache name="own" configuration="t-*"><expiration lifespan="5s"/></local-cache>`))
	r.fill("child", "grandchild", "t-matched", "named", "own")

	r.check(r.save(family(`<expiration lifespan="2h"/>`)))
	r.want("child:1 grandchild:1 named:1 own:1 <t-*> t-matched:1")
	for _, heir := range []string{"child", "grandchild", "t-matched", "named"} {
		r.wantSetting(heir, "expiration.lifespan", "7200000")
	}
	r.wantSetting("own", "expiration.lifespan", "5000")
	if got := r.View().State.Revision(); got.Number != 5 || got.Source != "files" || got.Author != "node" || got.Summary != "changed t-*" || got.Time.IsZero() {
		t.Errorf("the revision is %+v", got)
	}
}

func TestSameContentIsNoRevision(t *testing.T) {
	r := start(t, plain)
	r.check(r.save("\n<!-- a remark -->\n" + plain))
	if r.restart(plain); r.revision() != 1 {
		t.Errorf("the revision is %d, want 1", r.revision())
	}
}

func TestBadFileChangesNothing(t *testing.T) {
	const good = `<local-cache name="new"/>`
	for name, tc := range map[string]struct{ content, want string }{
		"empty":              {"", "there is no configuration"},
		"half written":       {`<cache-container>` + good + `<local-ca`, "main.xml:1"},
		"misspelt":           {`<cache-container>` + good + `<distributed-cache name="d" ownrs="2"/></cache-container>`, "did you mean owners?"},
		"unknown template":   {`<local-cache name="c" configuration="nothing"/>`, "no template or cache named"},
		"missing property":   {`<local-cache name="c" statistics="${absent}"/>`, "has no value"},
		"asks for a logger":  {`<cache-container><security><authorization audit-logger="Mine"/></security>` + good + `</cache-container>`, "names a Java class"},
		"gives c a class":    {`<cache-container>` + good + `<local-cache name="c">` + stored + `</local-cache></cache-container>`, "names a Java class"},
		"takes made's alias": {`<cache-container>` + good + `<local-cache name="c" aliases="nick"/></cache-container>`, `is taken by "c"`},
		"missing":            {"-", "cannot read the file"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, plain)
			r.check(r.define(post(), `<local-cache name="made" aliases="nick"/>`))
			r.fill("c")
			if r.write("main.xml", tc.content); tc.content == "-" {
				r.check(os.Remove(filepath.Join(r.dir, "main.xml")))
			}
			r.wantError(r.Reload(r.t.Context()), ErrInvalid, tc.want)
			r.want("c:1 made:0")
			if last := r.LastReload(); last.Err == nil || last.Diagnostics.Err() == nil || r.revision() != 2 {
				t.Errorf("at revision %d, the last reload is %+v", r.revision(), last)
			}

			r.check(r.save(plain + good))
			r.want("c:1 made:0 new:0")
			r.check(r.LastReload().Err)
		})
	}
}

func TestChangeThatLosesEntriesIsHeldUntilTheCacheIsDeleted(t *testing.T) {
	const other = `<local-cache name="other"/>`
	for name, tc := range map[string]struct{ before, after, properties, path, value, want string }{
		"encoding": {plain, reencoded, "", "encoding.key.media-type", "text/plain", "c:0"},
		"type":     {plain, `<distributed-cache name="c" owners="3"/>`, "", "owners", "3", "c:0"},
		"segments": {`<replicated-cache name="c"/>`, `<replicated-cache name="c" segments="8"/>`, "", "segments", "8", "c:0"},
		"by a property": {
			`<local-cache name="c"><memory storage="${kind:HEAP}"/></local-cache>`, `<local-cache name="c"><memory storage="${kind:HEAP}"/></local-cache>`,
			"kind=OFF_HEAP", "memory.storage", "OFF_HEAP", "c:0",
		},
		"while a template goes": {plain + `<local-cache-configuration name="t"/>`, reencoded, "", "encoding.key.media-type", "text/plain", "c:0"},
		"into a template":       {plain, `<local-cache-configuration name="c"/>`, "", "", "", "<c>"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, tc.before+other)
			r.fill("c", "other")
			r.write("app.properties", tc.properties)
			r.wantError(r.save(tc.after+other+`<local-cache name="new"/>`), ErrDataLoss, `"c" would lose its entries`)
			if c, _ := r.View().Find("c"); r.LastReload().State != Held || r.revision() != 1 || c.Stats().Entries != 1 {
				t.Errorf("at revision %d, the last reload is %+v", r.revision(), r.LastReload())
			}

			r.check(r.Remove(r.t.Context(), post(), "c"))
			r.check(r.LastReload().Err)
			if r.want(tc.want + " new:0 other:1"); tc.path != "" {
				r.wantSetting("c", tc.path, tc.value)
			}
		})
	}
}

func TestHeldFilesWaitForEveryCache(t *testing.T) {
	r := start(t, family(""))
	r.check(r.Instantiate(r.t.Context(), post(), "t-made", ""))
	r.fill("child", "grandchild", "t-made")
	r.wantError(r.save(family(`<encoding media-type="text/plain"/>`)), ErrDataLoss, "t-made")
	r.check(r.Remove(r.t.Context(), post(), "grandchild"))
	r.check(r.Remove(r.t.Context(), post(), "t-made"))
	r.want("child:1 <t-*>")
	r.check(r.Remove(r.t.Context(), post(), "child"))
	r.want("child:0 grandchild:0 <t-*>")
	r.wantSetting("grandchild", "encoding.value.media-type", "text/plain")
}

func TestHeldDefaultCacheCanBeMadeAnew(t *testing.T) {
	const container = `<cache-container default-cache="c">%s</cache-container>`
	r := start(t, fmt.Sprintf(container, plain))
	r.wantError(r.save(fmt.Sprintf(container, reencoded)), ErrDataLoss, "encoding")
	r.check(r.Remove(r.t.Context(), post(), "c"))
	r.wantSetting("", "encoding.key.media-type", "text/plain")
}

func TestHeldFilesApplyOnceTheClashEnds(t *testing.T) {
	r := start(t, plain)
	r.check(r.define(post(), `<local-cache name="made" aliases="nick"/>`))
	r.wantError(r.save(`<local-cache name="c" aliases="nick"/>`), ErrInvalid, "nick")
	r.check(r.set("made", "aliases", ""))
	r.check(r.LastReload().Err)
	r.wantSetting("nick", "name", "c")
}

func TestBrokenFileEndsTheHold(t *testing.T) {
	r := start(t, plain)
	r.wantError(r.save(reencoded), ErrDataLoss, "encoding")
	r.wantError(r.save("<oops"), ErrInvalid, "main.xml")
	r.check(r.Remove(r.t.Context(), post(), "c"))
	r.want("")
}

func TestOrphans(t *testing.T) {
	r := start(t, family(`<memory max-count="5"/>`)+`<local-cache-configuration name="unused"/>`)
	r.fill("child", "grandchild")
	r.check(r.save(plain))
	r.want("c:0 child:1? grandchild:1? <t-*>?")
	r.wantSetting("grandchild", "memory.max-count", "5")
	r.wantError(r.Instantiate(r.t.Context(), post(), "t-1", ""), ErrInvalid, "no wildcard template matches")

	r.check(r.set("child", "memory.max-count", "6"))
	if summary := r.View().State.Revision().Summary; summary != "changed child" {
		t.Errorf("an edit of an orphan is summed up as %q", summary)
	}
	r.wantLogged("kept as an orphan", 3)

	r.check(r.save(family("")))
	r.want("c:0? child:1 grandchild:1 <t-*>")
	r.check(r.save(plain))
	r.check(r.Remove(r.t.Context(), post(), "grandchild"))
	r.check(r.Remove(r.t.Context(), post(), "child"))
	r.want("c:0")
}

func TestAPIAdoptsAnOrphan(t *testing.T) {
	r := start(t, plain)
	r.fill("c")
	r.check(r.save(""))
	r.check(r.define(put(), plain))
	r.want("c:1")
	r.restart("")
	r.want("c:0")
}

func TestFilesWinAtStart(t *testing.T) {
	r := start(t, plain+family(`<memory max-count="5"/>`))
	r.check(r.Instantiate(r.t.Context(), post(), "t-made", ""))
	r.restart(reencoded)
	r.want("c:0 <t-*>? t-made:0")
	r.wantSetting("c", "encoding.key.media-type", "text/plain")
	r.wantSetting("t-made", "memory.max-count", "5")
}

func TestAPIEditLastsUntilTheFilesChangeThatCache(t *testing.T) {
	for name, edit := range map[string]func(*rig) error{
		"attribute": func(r *rig) error { return r.set("c", "memory.max-count", "7") },
		"whole": func(r *rig) error {
			return r.define(put(), `<local-cache name="c"><memory max-count="7"/></local-cache>`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, plain)
			r.check(edit(r))
			r.check(r.save(plain + `<local-cache name="other"/>`))
			r.restart(plain)
			r.wantSetting("c", "memory.max-count", "7")
			r.check(r.save(`<local-cache name="c" statistics="true"/>`))
			r.wantSetting("c", "memory.max-count", "-1")
		})
	}
}

func TestFilesTakeOverAnAPIsCache(t *testing.T) {
	r := start(t, "")
	r.check(r.define(post(), plain))
	r.fill("c")
	r.check(r.save(`<local-cache name="c" statistics="true"/>`))
	r.wantSetting("c", "statistics", "true")
	r.check(r.save(""))
	r.want("c:1?")
}

func TestDeletedCacheOfTheFilesComesBackEmpty(t *testing.T) {
	r := start(t, plain)
	r.fill("c")
	r.check(r.Remove(r.t.Context(), post(), "c"))
	r.want("")
	r.check(r.Reload(r.t.Context()))
	r.want("c:0")
}

func TestPropertiesAndIncludesReload(t *testing.T) {
	const included = `<local-cache name="c"><memory max-count="${limit}"/><expiration lifespan="%d"/></local-cache>`
	r := start(t, `<xi:include href="c.xml"/>`, "c.xml", fmt.Sprintf(included, 1000), "app.properties", "limit=10")
	r.check(r.define(post(), `<local-cache name="made"><memory max-count="${limit}"/></local-cache>`))
	r.fill("c", "made")

	r.write("app.properties", "limit=20")
	r.check(r.Reload(r.t.Context()))
	r.wantSetting("c", "memory.max-count", "20")
	r.wantSetting("made", "memory.max-count", "20")
	r.write("c.xml", fmt.Sprintf(included, 2000))
	r.check(r.Reload(r.t.Context()))
	r.wantSetting("c", "expiration.lifespan", "2000")
	if r.want("c:1 made:1"); r.revision() != 4 {
		t.Errorf("the revision is %d, want 4", r.revision())
	}
}

func TestCacheThatLacksAPropertyFailsAloneAndRecovers(t *testing.T) {
	r := start(t, plain, "app.properties", "limit=10")
	r.check(r.define(post(), `<local-cache name="made"><memory max-count="${limit}"/></local-cache>`))
	r.write("app.properties", "")
	r.wantError(r.Reload(r.t.Context()), ErrInvalid, `in "made", the placeholder "limit" has no value`)

	r.restart(plain)
	r.check(r.set("c", "statistics", "true"))
	r.want("c:0 made:failed")
	r.write("app.properties", "limit=20")
	r.check(r.Reload(r.t.Context()))
	r.want("c:0 made:0")
}

func TestNodeSettingsWaitForARestart(t *testing.T) {
	const file = `<infinispan><cache-container><transport node-name="%s"/>%s</cache-container>
		<server><endpoints idle-timeout="%d"/></server></infinispan>`
	r := start(t, fmt.Sprintf(file, "a", "", 1))
	for range 2 {
		r.check(r.save(fmt.Sprintf(file, "b", plain, 2)))
	}
	r.want("c:0")
	r.wantLogged("applies at the next restart", 2)
	if got, want := fmt.Sprint(r.LastReload().NeedsRestart), "[cache-container.transport.node-name from a to b server.endpoints.idle-timeout from 1 to 2]"; got != want {
		t.Errorf("these need a restart: %s, want %s", got, want)
	}
	r.check(r.save(fmt.Sprintf(file, "a", plain, 1)))
	if left := r.LastReload().NeedsRestart; len(left) > 0 || r.revision() != 2 {
		t.Errorf("at revision %d, these still need a restart: %v", r.revision(), left)
	}
}

func TestUnsupportedCacheFailsAlone(t *testing.T) {
	const unsupported = `<local-cache name="bad">` + stored + `</local-cache><local-cache name="heir" configuration="bad"/>`
	r := start(t, plain+unsupported)
	r.want("bad:failed c:0 heir:failed")
	_, err := r.View().Running("heir")
	r.wantError(err, ErrFailed, "persistence.store is not supported")

	r.check(r.save(plain + unsupported + `<local-cache name="late">` + stored + `</local-cache>`))
	r.want("bad:failed c:0 heir:failed late:failed")
	r.wantLogged("cache failed to start", 3)
	r.wantError(r.set("heir", "persistence.passivation", "false"), ErrInvalid, "cannot be changed on its own")

	r.check(r.save(plain + `<local-cache name="bad"/><local-cache name="heir" configuration="bad"/>`))
	r.want("bad:0 c:0 heir:0")
}

func TestSecurityThatIsNotSupportedRefusesTheNode(t *testing.T) {
	for want, content := range map[string]string{
		"custom-role-mapper is not supported": `<cache-container><security><authorization><custom-role-mapper class="Mine"/></authorization></security></cache-container>`,
		"audit-logger is not supported":       `<cache-container><security><authorization audit-logger="Mine"/></security></cache-container>`,
	} {
		r := &rig{t: t, dir: t.TempDir()}
		r.write("app.properties", "")
		r.writeMain(content)
		_, err := r.readFiles()
		r.wantError(err, ErrInvalid, want)
	}
}

func TestNoticesOfTheFilesAreLoggedOnce(t *testing.T) {
	const tuned = `<local-cache name="c"><transaction notifications="false"/></local-cache>`
	r := start(t, plain)
	r.check(r.save(tuned))
	r.check(r.save("\n" + tuned + `<local-cache name="other"/>`))
	r.wantLogged("transaction.notifications has no effect", 1)
}
