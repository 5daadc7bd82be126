package node

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/raftmeta"
	"github.com/gridform/gridform/runtime/internal/cache"
	"github.com/gridform/gridform/schema"
)

func TestRefusedChangeLeavesNoTrace(t *testing.T) {
	r := start(t, `<cache-container default-cache="main"><local-cache name="main"/>
		<local-cache name="c" aliases="nick" statistics="${env.STATS:true}"/>
		<local-cache-configuration name="a*"/><local-cache-configuration name="*z"/>
		<local-cache name="heir" configuration="a*"/></cache-container>`)
	for _, tc := range []struct {
		err, kind error
		want      string
	}{
		{r.define(post(), plain), ErrExists, `the cache "c" already exists`},
		{r.define(put(), `<local-cache name="nick"/>`), ErrExists, `"nick" is an alias of "c"`},
		{r.define(put(), `<local-cache name="a*"/>`), ErrExists, `the template "a*" already exists`},
		{r.define(put(), reencoded), ErrDataLoss, "encoding.key.media-type from nothing to text/plain"},
		{r.define(put(), `<local-cache-configuration name="c"/>`), ErrDataLoss, "becoming a template"},
		{r.define(put(), `<local-cache name="c" configuration="c"/>`), ErrInvalid, "cycle: c -> c"},
		{r.define(put(), `<local-cache-configuration name="a*">`+stored+`</local-cache-configuration>`), ErrInvalid, "not supported"},
		{r.define(post(), `<local-cache name="n">`+stored+`</local-cache>`), ErrInvalid, "not supported"},
		{r.define(post(), `<local-cache name="n" aliases="c"/>`), ErrInvalid, "the name of another cache"},
		{r.define(post(), `<local-cache name="n" statistics="${env.STATS:true}"/>`), ErrInvalid, "cannot read the environment"},
		{r.define(post(), `<local-cache name=""/>`), ErrInvalid, "is empty"},
		{r.define(post(), `<local-cache name="`+strings.Repeat("é", 256)+`"/>`), ErrInvalid, "limit of 255"},
		{r.Instantiate(r.t.Context(), post(), "c", "a*"), ErrExists, `the cache "c" already exists`},
		{r.Instantiate(r.t.Context(), post(), "nick", "a*"), ErrExists, "is an alias"},
		{r.Instantiate(r.t.Context(), post(), "n", "hier"), ErrInvalid, "did you mean heir?"},
		{r.Instantiate(r.t.Context(), post(), "az", ""), ErrInvalid, `matches the templates "*z" and "a*"`},
		{r.Instantiate(r.t.Context(), post(), "a?", ""), ErrInvalid, "has a wildcard"},
		{r.Instantiate(r.t.Context(), post(), "a\xff", ""), ErrInvalid, "not UTF-8"},
		{r.Remove(r.t.Context(), post(), "absent"), ErrNoCache, "absent"},
		{r.Remove(r.t.Context(), post(), "nick"), ErrInvalid, "is an alias"},
		{r.Remove(r.t.Context(), post(), "a*"), ErrInvalid, `"heir" inherits from it`},
		{r.Remove(r.t.Context(), post(), "main"), ErrInvalid, "default-cache"},
		{r.set("a*", "statistics", "true"), ErrNoCache, "is a template"},
		{r.set("c", "memory.max-cuont", "1"), ErrInvalid, "did you mean memory.max-count?"},
		{r.set("c", "encoding.media-type", "text/plain"), ErrInvalid, "cannot be changed on its own"},
		{r.set("c", "memory.max-count", "${env.LIMIT:1}"), ErrInvalid, `in "c", the value`},
		{r.set("c", "memory.when-full", "REMOVE"), ErrInvalid, "has no limit"},
		{r.AssignAlias(r.t.Context(), post(), "c", "main"), ErrInvalid, "the name of another cache"},
		{r.AssignAlias(r.t.Context(), post(), "c", "two words"), ErrInvalid, "one word"},
	} {
		r.wantError(tc.err, tc.kind, tc.want)
	}
	if r.revision() != 1 {
		t.Errorf("the revision is %+v", r.View().State.Revision())
	}
}

func TestRepeatedChangeIsNoRevision(t *testing.T) {
	r := start(t, plain)
	for range 2 {
		r.check(r.define(put(), `<local-cache name="made"/>`))
		r.check(r.set("c", "memory.max-count", "5"))
		r.check(r.AssignAlias(r.t.Context(), post(), "c", "nick"))
	}
	if got := r.View().State.Revision(); got.Number != 4 || got.Source != "rest" || got.Author != "client" {
		t.Errorf("the revision is %+v", got)
	}
}

func TestInstantiate(t *testing.T) {
	r := start(t, `<cache-container default-cache="main"><replicated-cache name="main" aliases="nick"/>`+family("")+`</cache-container>`)
	for _, tc := range []struct{ name, template, parent, kind string }{
		{"t-named", "child", "child", "local-cache"},
		{"t-matched", "", "t-*", "local-cache"},
		{"unmatched", "", "main", "replicated-cache"},
		{"shipped", "org.infinispan.DIST_SYNC", "org.infinispan.DIST_SYNC", "distributed-cache"},
	} {
		r.check(r.Instantiate(r.t.Context(), post(), tc.name, tc.template))
		if def := r.View().Config.Definition(tc.name); def.Parent.Name != tc.parent || string(def.Type) != tc.kind {
			t.Errorf("%s is a %s from %s, want a %s from %s", tc.name, def.Type, def.Parent.Name, tc.kind, tc.parent)
		}
	}
	r.wantSetting("nick", "name", "main")

	r.check(r.Instantiate(r.t.Context(), post(), "copy", "shipped"))
	r.check(r.AssignAlias(r.t.Context(), post(), "shipped", "later"))
	r.wantSetting("later", "name", "shipped")
}

func TestAliasMovesInOneRevision(t *testing.T) {
	r := start(t, `<local-cache name="blue" aliases="live old"/><local-cache name="green"/>`)
	r.check(r.AssignAlias(r.t.Context(), post(), "green", "live"))
	r.wantSetting("live", "name", "green")
	if r.wantSetting("old", "name", "blue"); r.revision() != 2 {
		t.Errorf("the revision is %d, want 2", r.revision())
	}
}

func TestOnlyVolatileDefinitionsEndAtARestart(t *testing.T) {
	r := start(t, "")
	volatile := post()
	volatile.Volatile = true
	r.check(r.define(post(), `<local-cache name="kept"/>`))
	r.check(r.define(volatile, plain))
	r.check(r.define(put(), `<local-cache name="c" statistics="true"/>`))
	r.check(r.Reload(r.t.Context()))
	r.want("c:0 kept:0")
	r.restart("")
	r.want("kept:0")
}

// Otherwise an ETag from before would match another value.
func TestVersionsAreNeverUsedAgain(t *testing.T) {
	r := start(t, plain)
	var versions []uint64
	for _, renew := range []func(){func() {}, func() { r.restart(plain) }, func() { r.check(r.Remove(r.t.Context(), post(), "c")); r.check(r.Reload(r.t.Context())) }} {
		renew()
		c, _ := r.View().Running("c")
		result, err := c.Write(t.Context(), []byte("k"), cache.Write{})
		r.check(err)
		versions = append(versions, result.Version)
	}
	if versions[0] >= versions[1] || versions[1] >= versions[2] {
		t.Errorf("the versions are %v", versions)
	}
}

func TestCallerHearsWhatHasNoEffect(t *testing.T) {
	// That the files have drawn the same notice must not hide it.
	r := start(t, `<local-cache name="c"><transaction notifications="false"/></local-cache>`)
	idle := schema.Set("transaction.notifications", "false")
	heard := func(diags configparse.Diagnostics, err error) string {
		r.check(err)
		var codes []string
		for _, d := range diags {
			codes = append(codes, d.Code)
			r.wantLogged(strings.ReplaceAll(d.String(), `"`, `\"`), 1)
		}
		r.log.Reset()
		slices.Sort(codes)
		return strings.Join(codes, " ")
	}
	r.log.Reset()
	for i, tc := range []struct{ got, want string }{
		{heard(r.Define(r.t.Context(), post(), r.parse(`<local-cache name="parsed"><transaction notifications="false"/><indexing storage="local-heap"/></local-cache>`))),
			"index-without-entities no-effect not-implemented"},
		{heard(r.Define(r.t.Context(), post(), schema.Cache(schema.Local, "built", idle, schema.Lifespan.Is(0)))), "expires-at-once no-effect"},
		{heard(r.Define(r.t.Context(), post(), schema.Template(schema.Local, "template", schema.Add("persistence.store", schema.Set("class", "Absent"))))), "unsupported"},
		{heard(r.Define(r.t.Context(), post(), schema.Cache(schema.Local, "quiet"))), ""},
		{heard(r.SetAttribute(r.t.Context(), post(), "c", "transaction.recovery-cache", "r")), "no-effect"},
		{heard(r.SetAttribute(r.t.Context(), post(), "c", "tracing.categories", "cluster")), "not-implemented"},
		{heard(r.SetAttribute(r.t.Context(), post(), "c", "expiration.max-idle", "0")), "expires-at-once"},
		{heard(r.SetAttribute(r.t.Context(), post(), "c", "statistics", "true")), ""},
	} {
		if tc.got != tc.want {
			t.Errorf("case %d: the caller heard %q, want %q", i, tc.got, tc.want)
		}
	}
}

func TestEnvironmentStaysOutOfTheDataDirectory(t *testing.T) {
	const secret, file = "s3cr3t-value", `<local-cache name="c"><transaction recovery-cache="${env.SECRET}"/></local-cache>`
	r := start(t, "")
	r.env["SECRET"] = secret
	r.check(r.save(file))
	r.check(r.set("c", "statistics", "true"))
	r.check(r.Instantiate(r.t.Context(), post(), "heir", "c"))
	r.check(r.define(Request{Source: raftmeta.FromGo}, strings.Replace(file, `"c"`, `"built"`, 1)))
	r.check(r.save(""))
	r.restart("")
	r.wantSetting("heir", "transaction.recovery-cache", secret)
	r.wantSetting("built", "transaction.recovery-cache", secret)

	var all []byte
	r.check(filepath.WalkDir(filepath.Join(r.dir, "data"), func(path string, _ fs.DirEntry, err error) error {
		data, _ := os.ReadFile(path) // a directory has none
		all = append(all, data...)
		return err
	}))
	if bytes.Contains(all, []byte(secret)) || !bytes.Contains(all, []byte("${env.SECRET}")) {
		t.Error("the data directory must have the placeholder, and not its value")
	}
}

func TestClientsDefinitionNeverFallsBackOnTheEnvironment(t *testing.T) {
	r := start(t, "", "app.properties", "name=given")
	r.env["SECRET"] = "s3cr3t"
	r.check(r.define(post(), `<local-cache name="c"><transaction recovery-cache="${name,env.SECRET}"/></local-cache>`))
	r.check(r.set("c", "statistics", "true"))
	r.write("app.properties", "")
	r.restart("")
	_, err := r.View().Running("c")
	r.wantError(err, ErrFailed, "cannot read the environment")
}

// A later release may have stored a setting that this one lacks.
func TestUnreadableDefinitionFailsWithItsHeirs(t *testing.T) {
	r := start(t, plain)
	_, err := r.cluster.Propose(t.Context(), raftmeta.Change{Base: 1, Put: []*raftmeta.Entry{
		{Name: "later", Source: raftmeta.FromREST, Node: schema.Cache(schema.Local, "later", schema.Set("encrypted", "true"))},
		{Name: "heir", Source: raftmeta.FromREST, Node: schema.Cache(schema.Local, "heir", schema.Parent.Is("later"))},
	}})
	r.check(err)

	r.restart(plain)
	r.want("c:0 heir:failed later:failed")
	r.wantError(r.set("later", "statistics", "true"), ErrInvalid, "encrypted")
	_, err = r.Define(r.t.Context(), put(), schema.Cache(schema.Local, "later"))
	r.check(err)
	r.want("c:0 heir:0 later:0")
}

func TestClosedNode(t *testing.T) {
	r := start(t, plain)
	r.check(r.Close())
	for _, err := range []error{r.Reload(r.t.Context()), r.define(put(), plain), r.Remove(r.t.Context(), post(), "c"), r.Instantiate(r.t.Context(), post(), "n", "c")} {
		r.wantError(err, ErrClosed, "")
	}
}

// An edit is reconciled without a walk over the other caches, and must still reach all that it touches.
func TestEditsInPlace(t *testing.T) {
	r := start(t, `<local-cache name="a" aliases="nick"/><local-cache name="heir" configuration="a" aliases=""/><local-cache name="z" aliases="last"/>`)
	r.fill("a", "heir", "z")
	r.check(r.set("z", "memory.max-count", "5"))
	r.wantSetting("last", "memory.max-count", "5")
	r.check(r.set("a", "memory.max-count", "7"))
	r.wantSetting("nick", "memory.max-count", "7")
	r.wantSetting("heir", "memory.max-count", "7")
	r.check(r.set("z", "aliases", "other"))
	_, err := r.View().Find("last")
	r.wantError(err, ErrNoCache, "last")
	r.wantError(r.set("z", "aliases", "nick"), ErrInvalid, "is taken")
	r.wantSetting("other", "memory.max-count", "5")
	r.want("a:1 heir:1 z:1")
}
