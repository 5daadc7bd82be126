package schema

import (
	"strings"
	"testing"
)

func TestCanonicalValues(t *testing.T) {
	mode := Type{Kind: KindEnum, Values: []string{"SYNC", "NON_XA"}, Synonyms: map[string]string{"LRU": "SYNC"}}
	for _, c := range []struct {
		typ        Type
		text, want string
	}{
		{typeOf(KindDuration), "5s", "5000"},
		{typeOf(KindDuration), " 1.5h ", "5400000"},
		{typeOf(KindDuration), "2 d", "172800000"},
		{typeOf(KindDuration), "-1", "-1"},
		{typeOf(KindDuration), "010", "10"},
		{typeOf(KindSize), "400MB", "400000000"},
		{typeOf(KindSize), "1GiB", "1073741824"},
		{typeOf(KindSize), "1.1GB", "1100000000"},
		{typeOf(KindSize), "2gb", "2000000000"},
		{typeOf(KindBool), "TRUE", "true"},
		{typeOf(KindBool), "off", "false"},
		{typeOf(KindFloat), "1.50f", "1.5"},
		{typeOf(KindInt), "+7", "7"},
		{typeOf(KindList), " a\n b ", "a b"},
		{typeOf(KindString), " a ", " a "},
		{typeOf(KindMediaType), "Text/Plain;charset=UTF-8", "text/plain; charset=UTF-8"},
		{mode, "sync", "SYNC"},
		{mode, "non-xa", "NON_XA"},
		{mode, "lru", "SYNC"},
	} {
		if got, err := c.typ.Parse(c.text); got != c.want || err != nil {
			t.Errorf("%s %q = %q, %v; want %q", c.typ.Kind, c.text, got, err, c.want)
		}
	}
}

func TestInvalidValuesNameTheCause(t *testing.T) {
	for _, c := range []struct {
		typ        Type
		text, want string
	}{
		{typeOf(KindSize), "1,5GB", "comma"},
		{typeOf(KindInt), "1,000", "comma"},
		{typeOf(KindSize), "5 parsecs", "unknown unit"},
		{typeOf(KindSize), "99999999TiB", "too large"},
		{typeOf(KindSize), strings.Repeat("1", 100) + "MB", "too long"},
		{typeOf(KindDuration), "1.5", "no unit"},
		{typeOf(KindDuration), "", "empty"},
		{typeOf(KindInt), "99999999999999999999", "too large"},
		{typeOf(KindFloat), "NaN", "not a number"},
		{typeOf(KindBool), "maybe", "not a boolean"},
		{typeOf(KindMediaType), "protobuf", "not a media type"},
		{typeOf(KindMediaType), "a/b; c=d\r\nSet-Cookie: e", "malformed"},
		{Type{Kind: KindInt, Min: 1, Max: 9}, "0", "below the minimum of 1"},
		{Type{Kind: KindInt, Min: 1, Max: 9}, "10", "above the maximum of 9"},
	} {
		if _, err := c.typ.Parse(c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %q: error %v, want one that says %q", c.typ.Kind, c.text, err, c.want)
		}
	}
}

func TestDidYouMeanOffersTheClosest(t *testing.T) {
	candidates := []string{"max-size", "max-idle", "owners", "mode"}
	for word, want := range map[string]string{
		"ownrs": "owners", "maxIdle": "max-idle", "max-idel": "max-idle", "mdoe": "mode", "banana": "", "": "",
	} {
		if want != "" {
			want = "did you mean " + want + "?"
		}
		if got := DidYouMean(word, candidates); got != want {
			t.Errorf("DidYouMean(%q) = %q, want %q", word, got, want)
		}
	}
}

func FuzzValue(f *testing.F) {
	for _, seed := range []string{"1.5h", "400MB", "-1", "true", "text/plain; charset=x", "1e3", "a b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for kind := KindString; kind <= KindMediaType; kind++ {
			typ := typeOf(kind)
			if canonical, err := typ.Parse(text); err == nil {
				if again, err := typ.Parse(canonical); again != canonical || err != nil {
					t.Errorf("%s %q gives %q, and that gives %q, %v", kind, text, canonical, again, err)
				}
			}
		}
	})
}
