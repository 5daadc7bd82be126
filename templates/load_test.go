package templates

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/gridform/gridform/schema"
)

func inDirectory(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestOverlays(t *testing.T) {
	inDirectory(t, map[string]string{
		"conf/1.xml": `<distributed-cache name="c" owners="3" xmlns:xi="http://www.w3.org/2001/XInclude">
			<encoding media-type="text/plain"/><xi:include href="part.xml"/></distributed-cache>`,
		"conf/part.xml":    `<expiration lifespan="${a}" max-idle="${b}"/>`,
		"conf/2.yaml":      "c:\n  distributedCache:\n    encoding: {value: {mediaType: application/json}}",
		"conf/.hidden.xml": "broken",
		"conf/notes.txt":   "broken",
		"last.json":        `{"c": {"local-cache": {"statistics": true}}}`,
		"p.properties":     "a=9s\nb=1s",
	})
	files, diags := Load(Disk{}, Inputs{Paths: []string{"conf", "last.json"}, PropertyFiles: []string{"p.properties"}, Overrides: map[string]string{"b": "2s"}})
	if len(diags) > 0 {
		t.Fatalf("%#v", diags)
	}
	def := files.Config.Definition("c")
	if def.Type != schema.Local || files.Caches[0].Attr("owners") != nil {
		t.Errorf("it is a %s with owners=%q", def.Type, files.Caches[0].Text("owners"))
	}
	for path, want := range map[string]string{
		"encoding.key.media-type": "text/plain", "encoding.value.media-type": "application/json",
		"expiration.lifespan": "9000", "expiration.max-idle": "2000", "statistics": "true",
	} {
		if got := def.Get(path).Text; got != want {
			t.Errorf("%s is %s, want %s", path, got, want)
		}
	}
}

func TestUnreadableInputsGiveNoConfiguration(t *testing.T) {
	const xi = `<cache-container xmlns:xi="http://www.w3.org/2001/XInclude"><xi:include href=`
	inDirectory(t, map[string]string{
		"empty/notes.txt": "", "good.xml": `<local-cache configuration="t"/>`, "half.xml": `<local-cache-configuration name="t"`,
		"loop/a.xml": xi + `"b.xml"/></cache-container>`, "loop/b.xml": xi + `"a.xml"/></cache-container>`,
	})
	for path, want := range map[string]string{"absent.xml": "unreadable", "empty": "empty", "half.xml": "syntax"} {
		if files, diags := Load(Disk{}, Inputs{Paths: []string{"good.xml", path}}); files != nil || codes(diags) != want {
			t.Errorf("%s: got %s, want %s alone", path, codes(diags), want)
		}
	}
	if _, diags := Load(Disk{}, Inputs{Paths: []string{"loop"}}); diags.Err() == nil {
		t.Error("files that include each other were both skipped")
	}
}
