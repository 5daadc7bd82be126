//go:build conformance

package schemas

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/schema/derive"
)

// lint reports which of the texts xmllint finds valid against all the XSDs together.
func lint(t *testing.T, texts [][]byte) (valid []bool, output string) {
	dir := t.TempDir()
	write := func(name string, text []byte) string {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
		return name
	}
	all := `<schema xmlns="http://www.w3.org/2001/XMLSchema">`
	for _, module := range derive.Modules() {
		xsd := derive.XSD(module, schema.Newest)
		_, rest, _ := strings.Cut(string(xsd), `targetNamespace="`)
		all += fmt.Sprintf(`<import namespace=%q schemaLocation=%q/>`, rest[:strings.IndexByte(rest, '"')], write(module+".xsd", xsd))
	}
	args := []string{"--nonet", "--noout", "--schema", write("all.xsd", []byte(all+"</schema>"))}
	for i, text := range texts {
		args = append(args, write(fmt.Sprint(i, ".xml"), text))
	}
	cmd := exec.CommandContext(t.Context(), "xmllint", args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if output = "\n" + string(out); !strings.Contains(output, " validates\n") {
		t.Fatalf("xmllint: %v\n%.2000s", err, out)
	}
	passed := map[string]bool{}
	for line := range strings.Lines(output) {
		passed[line] = true
	}
	for i := range texts {
		valid = append(valid, passed[fmt.Sprint(i, ".xml validates\n")])
	}
	return valid, output
}

func TestXSDAcceptsTheUpgradedCorpus(t *testing.T) {
	var paths []string
	var texts [][]byte
	corpus(t, func(path string, text []byte) {
		if doc, err := parse(path, text); err == nil {
			_ = doc.Upgrade(schema.Newest) // what is lost is no concern here
			upgraded := configparse.Write(doc.Fragment(), configparse.XML)
			if _, err := parse(path, upgraded); err != nil {
				t.Errorf("after upgrading: %v", err)
			}
			paths, texts = append(paths, path), append(texts, upgraded)
		}
	})
	valid, output := lint(t, texts)
	for i, path := range paths {
		if !valid[i] {
			_, reason, _ := strings.Cut(output, fmt.Sprint("\n", i, ".xml:"))
			t.Errorf("%s: %.300s", path, reason)
		}
	}
}

func TestXSDAgreesOnEverySetting(t *testing.T) {
	var texts [][]byte
	add := func(n *schema.Node) {
		n.Namespace = n.Decl.Namespace + ":" + schema.Newest.String()
		texts = append(texts, configparse.Write(n, configparse.XML))
	}
	eachSetting(func(a *schema.Attribute, build func(name, value string) *schema.Node) {
		for _, value := range samples(a) {
			add(build(a.Name, value))
		}
		if a.Namespace == "" { // an XSD lets in any attribute of another namespace
			add(build(a.Name+"x", "${p}"))
		}
	})
	valid, _ := lint(t, texts)
	for i, text := range texts {
		if _, err := parse("c", text); valid[i] != (err == nil) {
			t.Errorf("%s\nparser: %v\nxmllint: %v", text, err, valid[i])
		}
	}
}
