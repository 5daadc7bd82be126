package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestWords(t *testing.T) {
	for line, want := range map[string][]string{
		"":                        nil,
		" \t# a comment":          nil,
		"put  a\tb # c":           {"put", "a", "b"},
		`a#b '' "" '#'`:           {"a#b", "", "", "#"},
		`'a "b\' c\ d e"f g"'h'`:  {`a "b\`, "c d", "ef gh"},
		`"a\"b\\c\d" $HOME * a>b`: {`a"b\c\d`, "$HOME", "*", "a>b"},
	} {
		if got := splitWords(line); !slices.Equal(got.list, want) || got.open {
			t.Errorf("%s: got %+v, want %q", line, got, want)
		}
	}
	for _, line := range []string{`a 'b`, `"a\"`, `a\`} {
		if !splitWords(line).open {
			t.Errorf("%s is taken for a whole line", line)
		}
	}
}

func FuzzWords(f *testing.F) {
	f.Add(`put 'a b' "c\"d" e\ f '' \'# g`)
	f.Fuzz(func(t *testing.T, line string) {
		want := slices.Concat(splitWords(line).list, []string{line})
		var quoted []string
		for _, word := range want {
			quoted = append(quoted, quoteWord(word))
		}
		if got := splitWords(strings.Join(quoted, " ")); !slices.Equal(got.list, want) || got.open {
			t.Errorf("%q came back as %+v", want, got)
		}
	})
}

func TestEditing(t *testing.T) {
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, map[string]string{
			cachesPath:               `["sessions", "my cache", "café", "cafè", "se\u001b[2J"]`,
			cachesPath + "/sessions": `["ada", "it's"]`,
		}[r.URL.Path])
	}))
	defer node.Close()
	t.Chdir(t.TempDir())
	if err := writeNew(filepath.Join("conf", "a.xml"), nil, false); err != nil {
		t.Fatal(err)
	}
	const up, left = "\x1b[A", "\x1b[D"
	for _, tc := range []struct{ selected, keys, want, listed string }{
		{keys: "desc\tse\t", want: "describe sessions "},
		{keys: "gridform get m\t", want: "gridform get 'my cache' "},
		{keys: "get 'my \t", want: "get 'my cache' "},
		{keys: "get sessions i\t", want: `get sessions 'it'\''s' `},
		{keys: "get a\t", selected: "sessions", want: "get ada "},
		{keys: "ls c\t\t", want: "ls caf", listed: "cafè  café"},
		{keys: "ls --for\tj\t", want: "ls --format json "},
		{keys: "ls --cache=s\t", want: "ls --cache=sessions "},
		{keys: "ls s-l" + left + left + "\t", want: "ls sessions -l"},
		{keys: "validate c\t\t", want: "validate " + quoteWord(filepath.Join("conf", "a.xml")) + " "},
		{keys: "ser\t", want: "ser"},
		{keys: "ls --pass\t", want: "ls --pass"},
		{keys: "nonsense s\t", want: "nonsense s"},
		{keys: "clear sessions\x03ls", want: "ls"},
		{keys: up + up, want: "older"},
	} {
		var screen strings.Builder
		s := &shell{server: &remote{url: node.URL, credentials: credentials{unattended: true}}, cache: tc.selected, out: io.Discard, err: io.Discard}
		editor := s.newEditor(context.WithValue(t.Context(), shellKey{}, s), strings.NewReader(tc.keys+"\r"), &screen, &lineHistory{lines: []string{"older", "newer"}})
		if got, err := editor.ReadLine(); err != nil || got != tc.want || !strings.Contains(screen.String(), tc.listed) {
			t.Errorf("%q gave %q, %v and showed %q; want %q and %q", tc.keys, got, err, &screen, tc.want, tc.listed)
		}
	}
}

func TestLinesWithASecret(t *testing.T) {
	for line, want := range map[string]bool{
		`validate a.xml -D db.password=x`:                        true,
		`create cache c '<connection-pool password="x"/>'`:       true,
		`create cache c "{\"password\" : \"x\"}"`:                true,
		`create cache c '<property name="secret">x</property>'`:  true,
		`create cache c '{local-cache: {a: {password: x}}}'`:     true,
		`create cache passwords '<local-cache statistics="1"/>'`: false,
		`validate a.xml -D owners=2`:                             false,
		`get sessions token:17`:                                  false,
	} {
		if hasSecret(line) != want {
			t.Errorf("%s: got %t", line, !want)
		}
	}
}

func TestHistory(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history")
	open := func() *lineHistory {
		h, err := openHistory(path)
		if err != nil {
			t.Fatal(err)
		}
		return h
	}
	one, other := open(), open()
	for _, line := range []string{"ls", "ls", "", " put a secret", "ls --password x", "ls --server http://a:b@c", "user create ada -p x", "user roles ls"} {
		one.Add(line)
	}
	other.Add("status")
	if got, want := open().lines, []string{"ls", "user roles ls", "status"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	for i := range 2 * historyLines {
		one.Add(fmt.Sprint("get ", i))
	}
	h := open()
	text, err := os.ReadFile(path)
	if kept := strings.Count(string(text), "\n"); err != nil || kept != historyLines || one.Len() != historyLines || h.At(0) != one.At(0) {
		t.Errorf("the file has %d lines, the last being %q, and the shell %d: %v", kept, h.At(0), one.Len(), err)
	}
}
