package configparse

import (
	"strings"
	"testing"

	"github.com/gridform/gridform/schema"
)

func TestExcerptsHideSecretsAndKeepTheCaret(t *testing.T) {
	for line, want := range map[string]string{
		`<a password="hunter2" ^b="1"/>`:                     `<a password="***" ^b="1"/>`,
		`<a client-secret='hun^ter2'/>`:                      `<a client-secret='^***'/>`,
		`  ^keystorePassword: hunter 2`:                      `  ^keystorePassword: ***`,
		`{"clear-text": "hun\"ter2", ^"b": 1}`:               `{"clear-text": "***", ^"b": 1}`,
		`^<property name="db.password">hunter2</property>`:   `^<property name="db.password">***</property>`,
		`^<property name="db.password" value="hunter2"/>`:    `^<property name="db.password" value="***"/>`,
		`^<a uri="hotrod://joe:hunter2@db" u="x?password=y"`: `^<a uri="hotrod://joe:***@db" u="x?password=***`,
		"\té\x1b[2J ^x":                                      " é\uFFFD[2J ^x",
		strings.Repeat("a", 500) + "^b":                      "…" + strings.Repeat("a", 80) + "^b",
	} {
		before, after, _ := strings.Cut(line, "^")
		text, caret := excerpt(before+after, len([]rune(before))+1)
		if got := string([]rune(text)[:caret]) + "^" + string([]rune(text)[caret:]); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestReportsAreBounded(t *testing.T) {
	var diags Diagnostics
	src := &schema.Source{Name: "f"}
	for line := range 2 * maxDiagnostics {
		diags.Add(Warning, "w", schema.Position{Source: src, Line: line + 1}, "warning")
	}
	diags.Add(Error, "e", schema.Position{Source: src, Line: 9999}, "error")
	sorted := append(diags, diags...).Sorted()
	if len(sorted) != maxDiagnostics+2 || sorted[maxDiagnostics].Code != "too-many-problems" || sorted.Count(Error) != 1 {
		t.Errorf("got %d diagnostics, %d of them errors", len(sorted), sorted.Count(Error))
	}
}
