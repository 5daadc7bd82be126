//go:build unix

package binary

import (
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// dialect is one configuration in one format, with the ways to write what the tests type.
// The emoji are two UTF-16 units each, and come before what is asked about on their line.
type dialect struct {
	file, text string
	// setting writes an attribute of the cache, and owners is the one that it has.
	setting func(name, value string) string
	owners  string
	// maxIdle is that name in this format, and template the place where the template is declared.
	maxIdle, template string
	// expiration is the cache's element, and the rest are what the tests put in its place.
	expiration, halfElement, element, halfSetting, eviction, memory string
}

func inEachFormat(t *testing.T, test func(e *editor, d dialect)) {
	for _, d := range []dialect{{
		file: "my caches.xml",
		text: `<cache-container>
  <distributed-cache-configuration name="base">
    <expiration lifespan="5s" max-idle="2s"/>
  </distributed-cache-configuration>
  <distributed-cache name="orders" configuration="base"
      aliases="😀é😀" owners="3">
    <expiration lifespan="1m"/>
  </distributed-cache>
</cache-container>
`,
		setting: func(name, value string) string { return name + `="` + value + `"` },
		owners:  `owners="3"`, maxIdle: "max-idle", template: "<distributed-cache-configuration",
		expiration: `<expiration lifespan="1m"/>`, halfElement: "<lock", element: "<locking $0/>", halfSetting: "<expiration max-idle",
		eviction: `<‸eviction size="5"/>`, memory: `<memory max-count="5"/>`,
	}, {
		file: "my caches.json",
		text: `{"caches": {
  "base": {"distributed-cache-configuration": {
    "expiration": {"lifespan": "5s", "max-idle": "2s"}
  }},
  "orders": {"distributed-cache": {
    "configuration": "base",
    "aliases": "😀é😀", "owners": "3",
    "expiration": {"lifespan": "1m"}
  }}
}}
`,
		setting: func(name, value string) string { return `"` + name + `": "` + value + `"` },
		owners:  `"owners": "3"`, maxIdle: "max-idle", template: `"base"`,
		expiration: `"expiration": {"lifespan": "1m"}`, halfElement: `"lock`, element: `"locking": {$0}`, halfSetting: `"expiration": {"max-idle`,
		eviction: `"‸eviction": {"size": 5}`, memory: `"memory": {"max-count": "5"}`,
	}, {
		file: "my caches.yaml",
		text: `caches:
  base:
    distributedCacheConfiguration:
      expiration: {lifespan: 5s, maxIdle: 2s}
  orders:
    distributedCache:
      <<: {aliases: 😀é😀, owners: 3}
      configuration: base
      expiration:
        lifespan: 1m
      statistics: true
`,
		setting: func(name, value string) string { return name + ": " + value },
		owners:  "owners: 3", maxIdle: "maxIdle", template: "base",
		expiration: "expiration:\n        lifespan: 1m", halfElement: "lock", element: "locking:\n  $0", halfSetting: "expiration:\n        lifespan: \"1m\n        maxIdle",
		eviction: "‸eviction:\n        size: 5", memory: "memory:\n        maxCount: 5",
	}} {
		for ending, newline := range map[string]string{"LF": "\n", "CRLF": "\r\n"} {
			t.Run(d.file[len("my caches."):]+"/"+ending, func(t *testing.T) {
				d := d
				d.expiration = strings.ReplaceAll(d.expiration, "\n", newline)
				e := newHome(t).edit()
				e.open(d.file, strings.ReplaceAll(d.text, "\n", newline)) // it is never saved
				test(e, d)
			})
		}
	}
}

// wantVerdictOfValidate saves the buffers, and checks that validate says of a file what the editor shows.
func (e *editor) wantVerdictOfValidate(name string, args ...string) {
	e.Helper()
	for name, text := range e.texts {
		e.write(name, text)
	}
	cmd := exec.Command(os.Getenv(binaryVariable), append([]string{"validate", "--format=json"}, args...)...)
	cmd.Dir = e.dir
	output, _ := cmd.Output() // it exits with 1 for an invalid file
	type finding struct {
		Severity, Code, Message, Hint, File string
		Line, Column                        int
	}
	var report struct{ Diagnostics []finding }
	e.check(json.Unmarshal(output, &report))
	want := slices.DeleteFunc(report.Diagnostics, func(f finding) bool { return f.File != name })
	var got []finding
	for _, d := range e.shown[e.uri(name)].Diagnostics {
		message, hint, _ := strings.Cut(d.Message, "\nhint: ")
		before := span{position{d.Range.Start.Line, 0}, d.Range.Start}.in(e.texts[name])
		got = append(got, finding{[]string{"error", "warning", "notice"}[d.Severity-1], d.Code, message, hint, name, d.Range.Start.Line + 1, len([]rune(before)) + 1})
	}
	if !slices.Equal(got, want) || len(want) == 0 {
		e.Errorf("the editor shows\n%+v\nand validate says\n%+v", got, want)
	}
}

func TestEditorShowsTheDiagnosticsOfValidate(t *testing.T) {
	inEachFormat(t, func(e *editor, d dialect) {
		e.problems(d.file)
		e.retype(d.file, d.owners, d.setting("ownrs", "3"))
		e.retype(d.file, "1m", "soon")
		found := e.problems(d.file, "unknown-attribute", "invalid-value")
		if got := strings.Trim(found[0].Range.in(e.texts[d.file]), `"`); got != "ownrs" {
			e.Errorf("it underlines %q", got)
		}
		if got := found[1].Range.in(e.texts[d.file]); got != d.setting("lifespan", "soon") {
			e.Errorf("it underlines %q", got)
		}
		e.wantVerdictOfValidate(d.file, d.file)

		e.retype(d.file, d.setting("lifespan", "soon"), `"`)
		e.problems(d.file, "syntax")
		e.wantVerdictOfValidate(d.file, d.file)

		e.notify("textDocument/didClose", object{"textDocument": object{"uri": e.uri(d.file)}})
		delete(e.versions, d.file)
		e.problems(d.file)
	})
}

func TestEditorCompletesAHalfTypedFile(t *testing.T) {
	inEachFormat(t, func(e *editor, d dialect) {
		e.complete(d.file, e.retype(d.file, d.expiration, d.halfElement), "locking")
		e.wantText(d.file, d.element)
		e.retype(d.file, d.element, d.halfElement) // the rest is done in a broken file

		e.complete(d.file, e.retype(d.file, d.owners, d.setting("seg‸", "3")), "segments")
		e.wantText(d.file, d.setting("segments", "3"))
		e.complete(d.file, e.retype(d.file, d.setting("segments", "3"), d.setting("mode", "‸")), "ASYNC")
		e.wantText(d.file, d.setting("mode", "ASYNC"))
		e.complete(d.file, e.retype(d.file, d.setting("configuration", "base"), d.setting("configuration", "b‸")), "base")
		e.wantText(d.file, d.setting("configuration", "base"))
		e.problems(d.file, "syntax")
	})
}

func TestEditorHovers(t *testing.T) {
	inEachFormat(t, func(e *editor, d dialect) {
		e.wantHover(e.point(d.file, "own‸ers"), "How many nodes keep a copy", "Default: `2`", "Effective: `3`, set at `"+d.file, "**rebalance**")
		e.wantHover(e.point(d.file, "life‸span"), "Effective: `1m` (60000 ms)", "Overrides: `5s` (5000 ms), from `base`", "**live**")
		e.wantHover(e.retype(d.file, d.expiration, d.halfSetting), "**expiration.max-idle**", "Effective: `2s` (2000 ms), from `base` at `"+d.file)
		e.problems(d.file, "syntax")
	})
}

func TestEditorGoesToTheTemplate(t *testing.T) {
	inEachFormat(t, func(e *editor, d dialect) {
		e.retype(d.file, d.expiration, d.halfElement)
		l := e.definition(e.point(d.file, d.setting("configuration", "ba‸se")))
		if l.URI != e.uri(d.file) || l.Range.Start.Line != 1 || l.Range.in(e.texts[d.file]) != d.template {
			e.Errorf("got %+v", l)
		}
	})
}

func TestEditorFixesMisspeltAndDeprecatedNames(t *testing.T) {
	inEachFormat(t, func(e *editor, d dialect) {
		whole := e.texts[d.file]
		e.fix(d.file, e.retype(d.file, "owners", "ow‸nrs"), "Change to owners")
		e.fix(d.file, e.retype(d.file, d.maxIdle, "‸max-idel"), "Change to "+d.maxIdle)
		e.fix(d.file, e.retype(d.file, "base", "‸bsae"), "Change to base")
		e.wantText(d.file, whole)

		at := e.retype(d.file, d.expiration, d.eviction)
		e.problems(d.file, "deprecated")
		e.fix(d.file, at, "Replace eviction with memory")
		e.wantText(d.file, d.memory)
		e.problems(d.file)
	})
}

func TestEditorFollowsIncludes(t *testing.T) {
	const top = `<cache-container xmlns:xi="http://www.w3.org/2001/XInclude">
  <local-cache-configuration name="base"><memory max-count="5"/></local-cache-configuration>
  <xi:include href="parts/a%20b.xml"/>
  <local-cache name="other" configuration="base"><xi:include href="parts/limits.xml"/></local-cache>
</cache-container>`
	const part, limits = "parts/a b.xml", "parts/limits.xml"
	h := newHome(t)
	h.write("main.xml", top)
	h.write(part, `<local-cache name="😀" configuration="base" statistcs="true"/>`)
	h.write(limits, `<memory/>`)
	e := h.edit()

	// A part is read within the file that includes it, though that is not open.
	e.open(limits, `<memory />`)
	e.complete(limits, e.point(limits, "<memory ‸"), "max-count")
	e.wantHover(e.retype(limits, `="$1"/>`, ""), "Effective: `5`, from `base` at `../main.xml:2`")
	e.retype(limits, "max-count", "/>")
	e.problems(limits)
	found := e.problems(part, "unknown-attribute")[0]
	if related := found.RelatedInformation; found.Range.Start.Character != 44 || len(related) != 1 || related[0].Location.URI != e.uri("main.xml") {
		t.Errorf("got %+v", found)
	}

	// What is typed in one file shows in another.
	e.open("main.xml", top)
	e.open(part, `<local-cache name="😀" configuration="base"/>`)
	e.problems(part)
	if l := e.definition(e.point(part, "ba‸se")); l.URI != e.uri("main.xml") || l.Range.Start.Line != 1 {
		t.Errorf("got %+v", l)
	}
	if l := e.definition(e.point("main.xml", "a%2‸0b")); l.URI != e.uri(part) {
		t.Errorf("got %+v", l)
	}
	e.retype("main.xml", `name="base"`, `name="basis"`)
	e.problems(part, "unknown-template")
	e.wantVerdictOfValidate(part, "main.xml")

	e.complete("main.xml", e.retype("main.xml", "limits.xml", "l"), limits)
	e.wantText("main.xml", `"parts/limits.xml"`)
}

func TestEditorTakesTheFlagsOfValidate(t *testing.T) {
	h := newHome(t)
	h.write("conf/1.json", `{"base": {"local-cache-configuration": {}}, "spare": {"local-cache-configuration": {}}}`)
	h.write("values.properties", "count=many")
	h.write("policy.json", `{"properties": {"statistics": {"const": true}}}`)
	h.check(os.Symlink("conf", h.path("link")))
	flags := []string{"-P", "values.properties", "--policy", "policy.json", "--ignore", "unused-template"}
	e := h.edit(append(flags, "-c", "link")...)
	const name = "conf/2.yaml"
	e.open(name, "a:\n  localCache:\n    configuration: base\n    statistics: false\n    memory:\n      maxCount: ${count}\n")
	e.problems(name, "invalid-value")

	h.write("values.properties", "count=5")
	e.notify("workspace/didChangeWatchedFiles", object{"changes": []object{{"uri": e.uri("values.properties"), "type": 2}}})
	e.problems(name, "policy")
	e.wantVerdictOfValidate(name, append(flags, "conf")...)
	e.wantHover(e.point(name, "max‸Count"), "Effective: `5`")
	if l := e.definition(e.point(name, "ba‸se")); !strings.HasSuffix(l.URI, "/1.json") || !slices.Contains(e.asked, "client/registerCapability") {
		t.Errorf("got %+v, and the requests %q", l, e.asked)
	}
}

func TestEditorReadsABufferWhateverEncodingItDeclares(t *testing.T) {
	e := newHome(t).edit()
	e.open("a.xml", `<?xml version="1.0" encoding="ISO-8859-1"?><local-cache name="éé" statistcs="true"/>`)
	if got := e.problems("a.xml", "unknown-attribute")[0].Range.in(e.texts["a.xml"]); got != "statistcs" {
		t.Errorf("it underlines %q", got)
	}
}
