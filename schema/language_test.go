package schema

import (
	"strings"
	"testing"
	"time"
)

func walk(e *Element, path string, visit func(e *Element, path string)) {
	visit(e, path)
	for _, c := range e.Children {
		walk(c, path+"/"+c.Name, visit)
	}
}

func TestDeclarationsAreComplete(t *testing.T) {
	check := func(path string, d Traits) {
		if !strings.HasSuffix(d.Doc, ".") {
			t.Errorf("%s: the description %q is not a sentence", path, d.Doc)
		}
		if (d.Support > Honoured) != (d.Why != "") {
			t.Errorf("%s: support is %q and its reason %q", path, d.Support, d.Why)
		}
		if d.Removed != 0 && d.Since >= d.Removed {
			t.Errorf("%s: removed in %s, which is not after %s", path, d.Removed, d.Since)
		}
	}
	walk(Language(), "", func(e *Element, path string) {
		check(path, e.Traits)
		if e.Key != "" && e.Attribute(e.Key) == nil {
			t.Errorf("%s: its key %s is not declared", path, e.Key)
		}
		for _, a := range e.Attributes {
			check(path+"@"+a.Name, a.Traits)
			for _, target := range a.ShorthandFor {
				if decl, _ := e.Lookup(target); decl == nil {
					t.Errorf("%s@%s stands for %s, which is not declared", path, a.Name, target)
				}
			}
		}
	})
}

func TestTypedSettingsMatchTheirDeclarations(t *testing.T) {
	for path, want := range map[string]Kind{
		string(Parent): KindString, string(Aliases): KindList, string(Statistics): KindBool, string(SimpleCache): KindBool,
		string(Mode): KindEnum, string(Owners): KindInt, string(Segments): KindInt, string(MediaType): KindMediaType,
		string(KeyMediaType): KindMediaType, string(ValueMediaType): KindMediaType, string(Lifespan): KindDuration,
		string(MaxIdle): KindDuration, string(ExpirationInterval): KindDuration, string(MaxCount): KindInt,
		string(MaxSize): KindSize, string(WhenFull): KindEnum,
	} {
		if a, _ := cacheContainer.Child(string(Distributed)).Lookup(path); a == nil || a.Type.Kind != want {
			t.Errorf("%s is not declared as a %s", path, want)
		}
	}
}

func TestShortDurationIsNotRoundedToZero(t *testing.T) {
	for d, want := range map[time.Duration]string{time.Microsecond: "1", time.Second: "1000", -time.Hour: "-1"} {
		if got := Cache(Local, "c", Lifespan.Is(d)).Find("expiration").Text("lifespan"); got != want {
			t.Errorf("Lifespan.Is(%v) wrote %s, want %s", d, got, want)
		}
	}
}

func TestMaskURLs(t *testing.T) {
	for text, want := range map[string]string{
		"hotrod://joe:s3cret@host:11222":           "hotrod://joe:***@host:11222",
		"jdbc:postgresql://db/x?password=p&ssl=on": "jdbc:postgresql://db/x?password=***&ssl=on",
		"jdbc:oracle:thin:joe/tiger@db":            "jdbc:oracle:thin:joe/***@db",
		"joe@example.org":                          "joe@example.org",
	} {
		if got := MaskURLs(text); got != want {
			t.Errorf("MaskURLs(%q) = %q, want %q", text, got, want)
		}
	}
}
