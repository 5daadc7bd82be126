package configparse

import (
	"strings"
	"testing"
)

func resource(spec string) string {
	return "apiVersion: infinispan.org/v2alpha1\nkind: Cache\nmetadata: {name: meta}\nspec:\n" + spec + "\n"
}

func TestResourcePositionsAreInTheOuterFile(t *testing.T) {
	for _, text := range []string{
		resource(`  template: <distributed-cache name="é" ownrs="2"/>`),
		resource("  template: |- # a comment\n    <distributed-cache>\n\n      <memory   ownrs=\"2\"/>\n    </distributed-cache>"),
		resource("  template: &t >-\n    <distributed-cache\n    mode=\"SYNC\"\n    ownrs=\"2\"/>"),
		resource("  template: |\n    distributedCache:\n      mode: SYNC\n      ownrs: 2"),
		resource(`  template: '<distributed-cache mode=''SYNC'' ownrs=''2''/>'`),
		resource(`  template: "{\"distributed-cache\":\n {\"name\": \"\u00e9\",\` + "\n" + `    \ ownrs\"` + `: 2}}"`),
		"apiVersion: v1\nkind: Secret\n---\n" + resource("  name: a\n  template: <local-cache/>") + "---\n" + resource(`  template: <local-cache ownrs="2"/>`),
		`{"apiVersion": "v1", "kind": "List", "items": [{"apiVersion": "infinispan.org/v2alpha1", "kind": "Cache",` + "\n" +
			` "spec": {"name": "a", "template": "<local-cache\n\tname=\"\ud83d\ude00\" ownrs=\"2\"/>"}}]}`,
	} {
		_, diags := load("cr", text, Options{})
		if len(diags) != 1 || diags[0].Pos.Source.Text != text {
			t.Errorf("%s\ngot %v", text, diags)
			continue
		}
		pos := diags[0].Pos
		if at := string([]rune(strings.Split(text, "\n")[pos.Line-1])[pos.Column-1:]); !strings.HasPrefix(at, "ownrs") {
			t.Errorf("%s\n%s points at %s", text, diags[0], at)
		}
	}
}

func TestResourceNames(t *testing.T) {
	const cache = "  template: <local-cache name='inner' statistics='true'/>\n"
	text := resource(cache) + "---\n" + resource(cache+"  name: a\n  clusterName: lon") + "---\n" + resource(cache+"  name: a\n  clusterName: nyc")
	if got, want := mustLoad(t, "cr", text), "local-cache[a].statistics=true local-cache[meta].statistics=true local-cache[nyc/a].statistics=true"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestResourceProblems(t *testing.T) {
	for text, want := range map[string]string{
		resource("  templateName: t"):                                                                         "5:17 not-checked",
		resource("  templateName: t\n  template: <local-cache/>"):                                             "5:17 conflicting-elements",
		resource("  template: {localCache: ~}"):                                                               "5:13 wrong-shape",
		resource("  template: <cache-container/>"):                                                            "5:13 not-one-cache",
		resource("  template: ''"):                                                                            "5:13 empty",
		resource("  template: <local-cache>"):                                                                 "5:13 syntax",
		resource("  template: <local-cache xmlns='urn:infinispan:config:14.0' aliases='a'/>"):                 "5:61 too-new",
		resource("  template: <local-cache><include xmlns='http://www.w3.org/2001/XInclude'/></local-cache>"): "5:26 include-forbidden",
		resource("  template: <local-cache/>") + "---\nlocalCache: ~":                                         "7:1 several-documents",
		"apiVersion: v1\nkind: Secret":                                                                        "1:1 no-cache-resource",
	} {
		if _, diags := load("cr", text, Options{Files: memFiles{}}); brief(diags) != want {
			t.Errorf("%s\ngot %s, want %s", text, brief(diags), want)
		}
	}
}

func FuzzResource(f *testing.F) {
	f.Add("|\n    <local-cache a='b'/>")
	f.Add(`"{\"local-cache\": \n {}}"`)
	f.Fuzz(func(t *testing.T, template string) {
		_, diags := load("cr", resource("  template: "+template), Options{})
		for _, d := range diags {
			if d.Pos.Line > 0 && !strings.HasPrefix(d.Pos.Source.Text, "apiVersion") {
				t.Fatalf("%s is not in the outer file", d)
			}
		}
	})
}
