package configparse

import (
	"maps"
	"os"
	"testing"
)

func TestPlaceholders(t *testing.T) {
	scope := Scope{
		Properties: map[string]string{"a": "A", "empty": "", "tricky": "${a}", "env.SET": "property"},
		Env:        func(name string) (string, bool) { return "env-" + name, name == "X" || name == "SET" },
	}
	for text, want := range map[string]string{
		"${a}":                  "A",
		"tcp://${h:db}:1":       "tcp://db:1",
		"${x:}":                 "",
		"${empty:unused}":       "",
		"${x,a:no}${x,y:yes}":   "Ayes",
		"${x:jdbc:h2:mem}":      "jdbc:h2:mem",
		"${env.X} ${env.Y:d}":   "env-X d",
		"${env.SET}":            "property",
		"${x:${y:${a}}}":        "A",
		"${tricky}":             "${a}",
		"a${/}b":                "a" + string(os.PathSeparator) + "b",
		"${} $a ${unterminated": "${} $a ${unterminated",
	} {
		if got, problem := scope.expand(text, 0); got != want || problem != nil {
			t.Errorf("%s = %q, %v; want %q", text, got, problem, want)
		}
	}
}

func TestPlaceholderWithNoValue(t *testing.T) {
	for _, c := range []struct {
		text  string
		scope Scope
		want  Severity
		code  string
	}{
		{"${x}", Scope{}, Error, unresolved},
		{"${x}", lenient, Warning, unresolved},
		{"${x:${env.HOME:1}}", Scope{Lenient: true}, Error, "environment-forbidden"},
		{"${x, env.HOME:1}", Scope{}, Error, "environment-forbidden"},
	} {
		root, diags := load("c", `{"distributed-cache": {"owners": "`+c.text+`"}}`, Options{Scope: c.scope})
		if len(diags) != 1 || diags[0].Severity != c.want || diags[0].Code != c.code || !Caches(root)[0].Attr("owners").Unknown {
			t.Errorf("%s: got %v", c.text, diags)
		}
	}
}

func TestPinResolvesOnlyWhatNodesMustShare(t *testing.T) {
	doc, _ := Parse("c", []byte(`<distributed-cache owners="${n}"><memory max-count="${n}"/></distributed-cache>`), Options{})
	pinned := Pin(doc.Fragment(), Scope{Properties: map[string]string{"n": "3"}})
	if owners, count := pinned.Text("owners"), pinned.Find("memory").Text("max-count"); owners != "3" || count != "${n}" {
		t.Errorf("owners is %s and max-count %s", owners, count)
	}
}

func TestProperties(t *testing.T) {
	got, diags := ParseProperties("p", []byte("# no\r\n ! no\na=1\nb : two words \nc 3\nd\ne\\=f=\\u00e9\\t\\uD83D\\uDE00\ng=x\\\n   y\\\\\nh=caf\xe9\na=last"))
	want := map[string]string{"a": "last", "b": "two words ", "c": "3", "d": "", "e=f": "é\t😀", "g": `xy\`, "h": "café"}
	if len(diags) > 0 || !maps.Equal(got, want) {
		t.Errorf("got %q and %v", got, diags)
	}
	if _, diags := ParseProperties("p", []byte("a=1\npath=C:\\users")); brief(diags) != "2:1 syntax" {
		t.Errorf("a bad escape gave %s", brief(diags))
	}
}
