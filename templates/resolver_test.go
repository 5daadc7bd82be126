package templates

import (
	"fmt"
	"path"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

func TestInheritance(t *testing.T) {
	config := mustResolve(t, `
		<distributed-cache name="c" configuration="middle"><memory max-size="1MB"/><encoding><value media-type="application/json"/></encoding></distributed-cache>
		<local-cache-configuration name="middle" configuration="base"><expiration max-idle="1s"/></local-cache-configuration>
		<distributed-cache-configuration name="base" owners="3">
			<expiration lifespan="5s" max-idle="2s"/><encoding media-type="text/plain"/>
			<indexing enabled="false"><property name="a">1</property><property name="b">1</property></indexing>
			<persistence passivation="true"><file-store/></persistence>
		</distributed-cache-configuration>
		<local-cache name="d" configuration="c">
			<indexing enabled="false"><property name="b">2</property></indexing><persistence><rocksdb-store/></persistence>
		</local-cache>
		<replicated-cache name="e" configuration="org.infinispan.DIST_ASYNC"/>`)
	for key, want := range map[string]string{
		"c expiration.lifespan":              "5000 from base",
		"c expiration.max-idle":              "1000 from middle",
		"c expiration.interval":              "60000 from default",
		"c owners":                           "3 from base",
		"c encoding.key.media-type":          "text/plain from base",
		"c encoding.value.media-type":        "application/json from c",
		"c memory.when-full":                 "REMOVE from default",
		"d owners":                           "",
		"d indexing.property[a]":             "1 from base",
		"d indexing.property[b]":             "2 from d",
		"d persistence.passivation":          "true from base",
		"d persistence.file-store.shared":    "",
		"d persistence.rocksdb-store.shared": "false from default",
		"e mode":                             "ASYNC from org.infinispan.DIST_ASYNC",
	} {
		name, setting, _ := strings.Cut(key, " ")
		got := ""
		for _, s := range config.Definition(name).Settings() {
			if s.Path == setting {
				got = s.Text + " from " + s.From
			}
		}
		if got != want {
			t.Errorf("%s is %q, want %q", key, got, want)
		}
	}
}

func TestDeepInheritance(t *testing.T) {
	var b strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&b, `<local-cache name="c%d" configuration="c%d"/>`, i, i+1)
	}
	if config := mustResolve(t, b.String()+`<local-cache name="c5000" statistics="true"/>`); !schema.Statistics.In(config.Definition("c0")) {
		t.Error("the setting did not reach the last heir")
	}
}

func TestCycleIsShownOnce(t *testing.T) {
	files, diags := check(`<local-cache name="heir" configuration="a"/><local-cache name="a" configuration="b"/>
		<local-cache name="b" configuration="a"/><local-cache name="fine"/>`)
	if len(diags) != 1 || !strings.Contains(diags[0].Message, ": a -> b -> a") {
		t.Errorf("got %v", diags)
	}
	for name, want := range map[string]int{"heir": 1, "a": 1, "b": 1, "fine": 0} {
		if got := len(files.Config.Problems(name)); got != want {
			t.Errorf("%s has %d problems, want %d", name, got, want)
		}
	}
}

func TestWildcards(t *testing.T) {
	config := mustResolve(t, `<local-cache-configuration name="a*"/><local-cache-configuration name="*z"/><local-cache-configuration name="?-é"/>`)
	for name, want := range map[string]string{"ab": "a*", "z": "*z", "é-é": "?-é", "bb-é": ""} {
		if got, diags := config.Match(name); diags != nil || (got == nil) != (want == "") || got != nil && got.Name != want {
			t.Errorf("%s matches %v, %v; want %q", name, got, diags, want)
		}
	}
	if _, diags := config.Match("az"); diags.Err() == nil || !strings.Contains(diags.Error(), `"a*" and "*z"`) {
		t.Errorf("az gives %v", diags)
	}
}

func TestGlobAgreesWithPathMatch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pattern := rapid.StringOfN(rapid.SampledFrom([]rune("ab*?")), 0, 7, -1).Draw(t, "pattern")
		name := rapid.StringOfN(rapid.SampledFrom([]rune("ab*")), 0, 7, -1).Draw(t, "name")
		if want, _ := path.Match(pattern, name); matchGlob(pattern, name) != want {
			t.Fatalf("want %v", want)
		}
	})
}

func TestBuildersGiveWhatFilesGive(t *testing.T) {
	fromFile := mustResolve(t, `<local-cache-configuration name="t"><encoding media-type="text/plain"/></local-cache-configuration>
		<distributed-cache name="c" configuration="t" owners="3" aliases="x y"><expiration lifespan="1.5h"/><memory max-size="2GB"/></distributed-cache>`)
	built, diags := Load(nil, Inputs{Built: []*schema.Node{
		schema.Template(schema.Local, "t", schema.MediaType.Is("text/plain")),
		schema.Cache(schema.Distributed, "c", schema.Parent.Is("t"), schema.Owners.Is(3), schema.Aliases.Is("x", "y"),
			schema.Lifespan.Is(90*time.Minute), schema.Set("memory.max-size", "${size:2000000000}")),
	}})
	if steps := Plan(fromFile, built.Config); diags.Err() != nil || len(steps) > 0 {
		t.Errorf("got %v and %v", diags, steps)
	}
	_, diags = Load(nil, Inputs{Built: []*schema.Node{schema.Cache(schema.Local, "c", schema.Owners.Is(2), schema.WhenFull.Is("REMOVE"))}})
	if got := codes(diags); got != "unknown-attribute eviction-without-bound" {
		t.Errorf("bad builders give %s", got)
	}
}

func TestResolverKeepsUnchangedDefinitions(t *testing.T) {
	decl := func(n *schema.Node) Declaration {
		checked, _ := configparse.Check(n)
		return Declaration{Node: checked}
	}
	settings, r := split(nil, configparse.Scope{}).Settings, NewResolver(configparse.Scope{})
	decls := []Declaration{decl(schema.Template(schema.Local, "t")), decl(schema.Cache(schema.Local, "heir", schema.Parent.Is("t"))), decl(schema.Cache(schema.Local, "other"))}
	before, _ := r.Resolve(settings, decls)
	decls[0] = decl(schema.Template(schema.Local, "t", schema.Statistics.Is(true)))
	after, _ := r.Resolve(settings, decls)
	if after.Definition("other") != before.Definition("other") || !schema.Statistics.In(after.Definition("heir")) || schema.Statistics.In(before.Definition("heir")) {
		t.Error("want a new definition of the heir alone")
	}
}
