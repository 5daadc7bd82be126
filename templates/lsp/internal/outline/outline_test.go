package outline

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

func scan(content string) *Tree { return Scan(text.New(content), configparse.Detect(content, "")) }

// meaning returns what the parser makes of a text, or "" if it finds an error.
func meaning(content string) string {
	doc, diags := configparse.Parse("c", []byte(content), configparse.Options{})
	if diags.Err() != nil {
		return ""
	}
	return string(configparse.Write(doc.Root, configparse.JSON))
}

// pairs has texts, and others that they should mean the same as once they are mended.
func pairs() [][2]string {
	const two = `{"caches": {"a": {"local-cache": {"memory": {"max-count": 1}}}, "b": {"local-cache": {}}}}`
	const one = `{"local-cache": {"statistics": true, "memory": {"max-count": 1}}}`
	return [][2]string{
		{"<local-cache statistics='true'><memory max-count=\"1", one},
		{"<local-cache statistics=true mod <memory max-count=1/>", one},
		{"<local-cache statistics=\"true <memory max-count=\"1\"></local-cache></a><second/>", one},
		{"<local-cache><memory max-count=\"1 storage=\"HEAP\"/><", `{"local-cache": {"memory": {"max-count": 1, "storage": "HEAP"}}}`},
		{"<cache-container>\n <local-cache name='a'>\n  <memory max-count='1'>\n <local-cache name='b'/>\n</cache-container>", two},
		{"<cache-container>\n <local-cache name='a'\n  <memory max-count='1'\n <local-cache name='b'/> <!-- <", two},
		{"<?xml version='1.0'?><!DOCTYPE a><local-cache><persistence><store class='a&amp;&#10;b'><property name='p'>a<!-- --><![CDATA[<b>]]></property></store></persistence></local-cache>", ""},
		{`{"local-cache": {"statistics": true "memory": {"max-count": "1`, one},
		{`{local-cache: {"statistics": true,, "mod "memory": {"max-count": 1,}]}} /* `, one},
		{"{\"caches\": {\n  \"a\": {\"local-cache\": {\n    \"memory\": {\"max-count\": 1\n  \"b\": {\"local-cache\": {}}\n}}", two},
		{"{\"local-cache\": {\n\"expiration\":\n\"statistics\": true // \"a\": 1\n}}", `{"local-cache": {"expiration": null, "statistics": true}}`},
		{"localCache:\n  stat\n  statistics: true\n  memory\n    maxCount: \"1\n  exp", one},
		{"localCache:\n  memory: {maxCount: 1\n  statistics:\n    true # a: b\n", one},
		{"caches:\n- localCache:\n    name: a\n    memory:\n      maxCount: 1\n-\n  localCache: {name: b}\n", two},
		{"caches:\n  a:\n    localCache: &base\n      statistics: !!str true\n  b:\n    localCache:\n      <<: *base\n      aliases: [x, 'y''s']\n", ""},
		{"%YAML 1.1\n---\nlocalCache:\n  name: a\n    b\n  persistence:\n    store:\n      class: >-\n        c\n\n        d\n      properties:\n        \"p\\u00e9\": \"e\n          f\"\n...\n", ""},
		{"apiVersion: infinispan.org/v2alpha1\nkind: Cache\nspec:\n  name: a\n  template: |\n    <local-cache/>\n---\napiVersion: v1\nkind: Secret\n", ""},
	}
}

func TestMendingGivesWhatWasMeant(t *testing.T) {
	for _, pair := range pairs() {
		if pair[1] == "" {
			pair[1] = pair[0]
		}
		mended := scan(pair[0]).Mend().Text
		if got, want := meaning(mended), meaning(pair[1]); got != want || want == "" {
			t.Errorf("%s\nis mended to\n%s\nwhich means\n%s\nand not\n%s", pair[0], mended, got, want)
		}
	}
}

func TestMendingChangesNothingInTheCorpus(t *testing.T) {
	const corpus = "../../../../../shared/corpus"
	if _, err := os.Stat(corpus); err != nil {
		t.Skip("the corpus is not beside the checkout")
	}
	valid := 0
	err := filepath.WalkDir(corpus, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || configparse.FormatOf(path) == "" {
			return err
		}
		data, err := os.ReadFile(path)
		if want := meaning(string(data)); want != "" {
			valid++
			if got := meaning(scan(strings.TrimPrefix(string(data), text.BOM)).Mend().Text); got != want {
				t.Errorf("%s: mended, it means\n%s\nand not\n%s", path, got, want)
			}
		}
		return err
	})
	if t.Logf("%d valid files", valid); err != nil || valid == 0 {
		t.Fatal("no valid file was read: ", err)
	}
}

func TestNestingIsBounded(t *testing.T) {
	for _, unit := range []string{"<a>", `{"a":`, "- ", "["} {
		depth := 0
		for n := scan(strings.Repeat(unit, 20_000)).Documents[0]; len(n.Children) > 0; n = n.Children[0] {
			depth++
		}
		if depth == 0 || depth > maxDepth+1 {
			t.Errorf("%s: nested %d deep", unit, depth)
		}
	}
}

// FuzzScan checks that each part lies within its parent, and that the parser can read whatever is mended.
func FuzzScan(f *testing.F) {
	for _, pair := range pairs() {
		f.Add(pair[0])
	}
	f.Fuzz(func(t *testing.T, content string) {
		for _, format := range []configparse.Format{configparse.XML, configparse.JSON, configparse.YAML} {
			tree := Scan(text.New(content), format)
			for _, doc := range tree.Documents {
				checkSpans(t, doc, text.Span{End: len(tree.Content)})
			}
			mended := tree.Mend().Text
			_, diags := configparse.Parse("c", []byte(mended), configparse.Options{})
			for _, d := range diags {
				if (d.Code == "syntax" || d.Code == "encoding") && !strings.Contains(d.Message, "<< merges") && !strings.Contains(mended, `template": `) {
					t.Fatalf("as %s, it is mended to\n%s\n%v", format, mended, d)
				}
			}
		}
	})
}

func checkSpans(t *testing.T, n *Node, outer text.Span) {
	for _, s := range []text.Span{n.Span, n.Key, n.Literal, n.closing} {
		if s != (text.Span{}) && (s.Start > s.End || s.Start < outer.Start || s.End > outer.End) {
			t.Fatalf("%q has the span %v, outside %v", n.Name, s, outer)
		}
	}
	for i, c := range n.Children {
		if checkSpans(t, c, n.Span); c.Parent != n || i > 0 && c.Start < n.Children[i-1].Start {
			t.Fatalf("%q is out of place in %q", c.Name, n.Name)
		}
	}
}
