package configparse

import (
	"strings"
	"testing"
)

func including(attrs, content string) string {
	return `<cache-container xmlns="urn:infinispan:config:14.0" xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include ` + attrs + `>` + content + `</xi:include></cache-container>`
}

func TestInclude(t *testing.T) {
	const cache = `<local-cache name="c" xmlns:x="http://www.w3.org/2001/XInclude"><x:include href="../parts/e.xml"/></local-cache>`
	files := memFiles{
		"conf/sub/c.xml": cache, "conf/sub/c d.xml": cache, "/abs/sub/c.xml": cache,
		"conf/parts/e.xml": `<expiration lifespan="1s"/>`, "/abs/parts/e.xml": `<expiration lifespan="1s"/>`,
	}
	for _, text := range []string{
		including(`href="sub/c.xml" parse="xml"`, ""),
		including(`href="${dir:sub}/c%20d.xml"`, ""),
		including(`href="file:///abs/sub/c.xml"`, ""),
		including(`href="absent.xml"`, `<xi:fallback><xi:include href="sub/c.xml"/></xi:fallback>`),
	} {
		root, diags := load("conf/main.xml", text, Options{Files: files})
		if got := strings.Join(written(root), " "); len(diags) > 0 || got != "local-cache[c].expiration.lifespan=1000" {
			t.Errorf("%s\ngot %s and %v", text, got, diags)
		}
	}
}

func TestIncludeProblems(t *testing.T) {
	files := memFiles{
		"main.xml": "", "loop.xml": `<include xmlns="http://www.w3.org/2001/XInclude" href="main.xml"/>`,
		"new.xml": "\n<local-cache name='c' aliases='a'/>", "c.yaml": "localCache: ~", "empty.xml": "",
	}
	for attrs, want := range map[string]string{
		`href="absent.xml"`:               "main.xml:1:96: error: cannot include absent.xml: file does not exist",
		`href="loop.xml"`:                 "main.xml -> loop.xml -> main.xml",
		`href="http://localhost/c.xml"`:   "only local files",
		`href="file://elsewhere/c.xml"`:   "only local files",
		`href="c.yaml"`:                   "it is not XML",
		`href="empty.xml"`:                "empty.xml:1:1: error: there is no configuration",
		`href="new.xml" parse="text"`:     `cannot have "parse"`,
		`href="new.xml" xpointer="a"`:     `cannot have "xpointer"`,
		``:                                "no href",
		`href="new.xml"`:                  "new.xml:2:23: warning: aliases came with schema 15.0, and the file declares 14.0",
		`href="./new.xml"`:                "main.xml:1:96: note: included here",
		`href="${env.HOME}/anything.xml"`: "cannot read the environment",
	} {
		_, diags := load("main.xml", including(attrs, ""), Options{Files: files})
		var text strings.Builder
		if err := diags.WriteText(&text); err != nil || !strings.Contains(text.String(), want) {
			t.Errorf("%s: want %q in:\n%s", attrs, want, text.String())
		}
	}
}

func TestIncludeNeedsFiles(t *testing.T) {
	if _, diags := load("body", including(`href="c.xml"`, ""), Options{}); brief(diags) != "1:96 include-forbidden" {
		t.Errorf("got %s", brief(diags))
	}
}

func TestIncludeExplosionIsRefused(t *testing.T) {
	files := memFiles{"l": "<a/>"}
	for name := 'a'; name < 'l'; name++ {
		files[string(name)] = `<a xmlns:xi="http://www.w3.org/2001/XInclude">` + strings.Repeat(`<xi:include href="`+string(name+1)+`"/>`, 9) + `</a>`
	}
	if _, diags := load("main", including(`href="a"`, ""), Options{Files: files}); len(diags) != 1 || diags[0].Code != "limit" {
		t.Errorf("got %s", brief(diags))
	}
}
