package legacy_test

import (
	"slices"
	"testing"

	"github.com/gridform/gridform/configparse"
)

// FuzzTranslate checks that nothing crashes, and that a valid old file, once
// written out, is a file of today that says the same.
func FuzzTranslate(f *testing.F) {
	for _, e := range slices.Concat(cacheExamples, storeExamples, fileExamples) {
		f.Add(e.old)
	}
	isOld := func(d configparse.Diagnostic) bool { return d.Code == "old-language" }
	f.Fuzz(func(t *testing.T, text string) {
		doc, diags := load(text)
		if diags.Err() != nil || !slices.ContainsFunc(diags, isOld) {
			return
		}
		out := string(configparse.Write(doc.Root, configparse.XML))
		again, diags := load(out)
		if diags.Err() != nil || slices.ContainsFunc(diags, isOld) {
			t.Fatalf("it becomes\n%s\nwhich gives %s: %v", out, brief(diags), diags.Err())
		}
		if got, want := outline(again.Root), outline(doc.Root); got != want {
			t.Fatalf("read again it is\n%s\nand not\n%s", got, want)
		}
	})
}
