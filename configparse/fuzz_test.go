package configparse

import (
	"io"
	"slices"
	"strings"
	"testing"
)

// fuzzFormat checks that nothing crashes, and that what is valid means the same in every format.
func fuzzFormat(f *testing.F, format Format) {
	for _, c := range spellings {
		for _, text := range c.texts {
			if doc, _ := Parse("c", []byte(text), Options{}); Detect(text, "") == format {
				f.Add(text)
			} else {
				f.Add(string(Write(doc.Fragment(), format)))
			}
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		opts := Options{Format: format, Scope: lenient, Files: memFiles{"a": text}}
		root, diags := load("c", text, opts)
		if err := diags.WriteText(io.Discard); err != nil || root == nil && diags.Err() == nil {
			t.Fatalf("no tree and no error: %v", err)
		}
		if diags.Err() != nil {
			return
		}
		doc, _ := Parse("c", []byte(text), opts)
		for _, to := range []Format{XML, JSON, YAML} {
			out := string(Write(doc.Fragment(), to))
			again, diags := load("c", out, Options{Scope: lenient})
			if diags.Err() != nil || !slices.Equal(written(again), written(root)) {
				t.Fatalf("as %s it is\n%s\nwhich gives %v, and not %s", to, out, diags.Err(), strings.Join(written(root), " "))
			}
		}
	})
}

func FuzzXML(f *testing.F)  { fuzzFormat(f, XML) }
func FuzzJSON(f *testing.F) { fuzzFormat(f, JSON) }
func FuzzYAML(f *testing.F) { fuzzFormat(f, YAML) }

func FuzzProperties(f *testing.F) {
	f.Add("a=1\nb\\\n c : \\u00e9")
	f.Fuzz(func(t *testing.T, text string) {
		if properties, diags := ParseProperties("p", []byte(text)); properties == nil && diags.Err() == nil {
			t.Fatal("no properties and no error")
		}
	})
}

func FuzzPlaceholder(f *testing.F) {
	f.Add("a${b,c:${d:e}}${/}")
	f.Fuzz(func(t *testing.T, text string) {
		got, problem := Scope{Properties: map[string]string{"b": "${b}"}}.expand(text, 0)
		if !strings.Contains(text, "${") && (got != text || problem != nil) {
			t.Fatalf("plain text became %q, %v", got, problem)
		}
	})
}
