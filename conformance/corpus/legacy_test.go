package corpus

import (
	"encoding/xml"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
)

func TestOldFilesLoadAndMeanTheSameOnceConverted(t *testing.T) {
	isOld := regexp.MustCompile(`<(namedCache|global|default)[\s/>]|xmlns="urn:infinispan:config:[56]\.`)
	found := 0
	err := filepath.WalkDir(shared(t, "corpus"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".xml" {
			return err
		}
		text, err := os.ReadFile(path)
		if isOld.Match(text) {
			found++
			t.Run(filepath.Base(path), func(t *testing.T) { convertOldFile(t, path, text) })
		}
		return err
	})
	if err != nil || found == 0 {
		t.Fatalf("found %d old files: %v", found, err)
	}
}

func convertOldFile(t *testing.T, path string, text []byte) {
	load := func(path string) *templates.Config {
		scope := configparse.Scope{Properties: map[string]string{"dbDir": "db"}}
		files, diags := templates.Load(templates.Disk{}, templates.Inputs{Paths: []string{path}, Scope: scope})
		if err := diags.Err(); err != nil {
			t.Fatal(err)
		}
		return files.Config
	}
	old := load(path)
	doc, _ := configparse.Parse(path, text, configparse.Options{})
	for _, format := range []configparse.Format{configparse.XML, configparse.JSON, configparse.YAML} {
		converted := filepath.Join(t.TempDir(), "converted")
		if err := os.WriteFile(converted, configparse.Write(doc.Root, format), 0o600); err != nil {
			t.Fatal(err)
		}
		if steps := templates.Plan(old, load(converted)); len(steps) > 0 {
			t.Errorf("as %s it differs: %v", format, steps)
		}
	}
}

// oldSchemaNode is any element of an XSD.
type oldSchemaNode struct {
	XMLName  xml.Name
	Name     string          `xml:"name,attr"`
	Type     string          `xml:"type,attr"`
	Base     string          `xml:"base,attr"`
	Children []oldSchemaNode `xml:",any"`
}

// oldSchemaWalk writes one document that uses every name of an XSD.
type oldSchemaWalk struct {
	types map[string]oldSchemaNode
	names int
}

func (w *oldSchemaWalk) content(n oldSchemaNode) (attrs, children string) {
	parts := n.Children
	if named, ok := w.types[strings.TrimPrefix(n.Type+n.Base, "tns:")]; ok {
		parts = append([]oldSchemaNode{named}, parts...)
	}
	for _, part := range parts {
		a, c := w.content(part)
		switch part.XMLName.Local {
		case "attribute":
			w.names++
			a = " " + part.Name + `="1"`
		case "element":
			w.names++
			a, c = "", "<"+part.Name+a+">"+c+"</"+part.Name+">\n"
		}
		attrs, children = attrs+a, children+c
	}
	return attrs, children
}

func TestOldSchemasHaveNoNameUnknownToUs(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(shared(t, "xsd"), "[56].*", "infinispan-config-*.xsd"))
	if len(paths) == 0 {
		t.Skip("the reference material has no schema of version 5 or 6")
	}
	for _, path := range paths {
		var xsd oldSchemaNode
		text, err := os.ReadFile(path)
		if err == nil {
			err = xml.Unmarshal(text, &xsd)
		}
		if err != nil {
			t.Fatal(err)
		}
		w := &oldSchemaWalk{types: map[string]oldSchemaNode{}}
		var roots oldSchemaNode
		for _, n := range xsd.Children {
			switch n.XMLName.Local {
			case "complexType":
				w.types[n.Name] = n
			case "element":
				roots.Children = append(roots.Children, n)
			}
		}
		_, document := w.content(roots)
		doc, diags := configparse.Parse(path, []byte(document), configparse.Options{})
		if doc == nil || w.names < 200 {
			t.Fatalf("%s gave %d names: %v", path, w.names, diags.Err())
		}
		for _, d := range diags {
			if strings.HasPrefix(d.Code, "unknown-") {
				t.Errorf("%s: %s", path, d.Message)
			}
		}
		t.Logf("%s: %d uses of a name", path, w.names)
	}
}
