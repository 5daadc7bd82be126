// Package schemas proves that the generated schemas and the parser agree.
package schemas

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v5"
	"gopkg.in/yaml.v3"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/schema/derive"
	"github.com/gridform/gridform/templates"
)

var scope = configparse.Scope{Lenient: true, Env: func(string) (string, bool) { return "", false }}

// parse returns the document if its names and values are valid. The rules across settings are beyond a schema.
func parse(name string, text []byte) (*configparse.Document, error) {
	doc, diags := configparse.Parse(name, text, configparse.Options{Files: templates.Disk{}, Scope: scope})
	if doc != nil {
		_, more := configparse.Evaluate(doc.Root, scope)
		diags = append(diags, more...)
	}
	return doc, diags.Err()
}

// validator returns a check of JSON or YAML text, as an editor makes it.
func validator(t *testing.T) func(text []byte) error {
	compiled, err := jsonschema.CompileString("gridform.json", string(derive.JSONSchema()))
	if err != nil {
		t.Fatal(err)
	}
	return func(text []byte) error {
		var v any
		if err := json.Unmarshal(text, &v); err != nil {
			if err := yaml.Unmarshal(text, &v); err != nil {
				return errUnreadable
			}
		}
		return compiled.Validate(v)
	}
}

// errUnreadable stands for repeated keys and comments in JSON, which only the parser reads.
var errUnreadable = fs.ErrInvalid

// corpus yields the public files, and skips the test if they are absent.
func corpus(t *testing.T, visit func(path string, text []byte)) {
	root := filepath.Join("..", "..", "..", "shared", "corpus")
	if _, err := os.Stat(root); err != nil {
		t.Skipf("the reference material is absent: %v", err)
	}
	err := filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || configparse.FormatOf(path) == "" {
			return err
		}
		text, err := os.ReadFile(path)
		visit(path, text)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestJSONSchemaAgreesOnTheCorpus(t *testing.T) {
	validate, compared := validator(t), 0
	corpus(t, func(path string, text []byte) {
		doc, parseErr := parse(path, text)
		if configparse.FormatOf(path) != configparse.XML && !bytes.Contains(text, []byte("apiVersion")) {
			if err := validate(text); err != errUnreadable && (err == nil) != (parseErr == nil) { //nolint:errorlint // never wrapped
				t.Errorf("%s\nparser: %v\nschema: %#v", path, parseErr, err)
			}
			compared++
		}
		if parseErr != nil {
			return
		}
		for _, format := range []configparse.Format{configparse.JSON, configparse.YAML} {
			if err := validate(configparse.Write(doc.Fragment(), format)); err != nil && err != errUnreadable { //nolint:errorlint // never wrapped
				t.Errorf("%s as %s: %#v", path, format, err)
			}
		}
	})
	if compared < 200 {
		t.Errorf("only %d files were compared", compared)
	}
}

// eachSetting visits each attribute once, with a function that builds the least
// configuration in which it, or another name in its place, has a value.
func eachSetting(visit func(a *schema.Attribute, build func(name, value string) *schema.Node)) {
	seen := map[*schema.Attribute]bool{}
	var walk func(path []*schema.Element)
	walk = func(path []*schema.Element) {
		e := path[len(path)-1]
		for _, a := range e.Attributes {
			if !seen[a] && a.Name != schema.TextAttr && a.Name != e.Key {
				seen[a] = true
				visit(a, func(name, value string) *schema.Node { return least(path, a, name, value) })
			}
		}
		for _, c := range e.Children {
			if c.Removed == 0 {
				walk(append(slices.Clip(path), c))
			}
		}
	}
	walk([]*schema.Element{schema.Language()})
}

func least(path []*schema.Element, a *schema.Attribute, name, value string) *schema.Node {
	n := &schema.Node{Name: path[0].Name, Decl: path[0]}
	for _, other := range path[0].Attributes {
		if (other.Required || other.Name == path[0].Key) && other != a {
			n.Put(other.Name, schema.Attr{Value: "${given}"})
		}
	}
	if len(path) > 1 {
		n.Children = append(n.Children, least(path[1:], a, name, value))
	} else {
		n.Attrs = append(n.Attrs, schema.Attr{Name: name, Value: value, Decl: a})
	}
	return n
}

// samples are values that some types take, and others do not.
func samples(a *schema.Attribute) []string {
	if a.Type.Kind == schema.KindList && len(a.Type.Values) > 0 {
		return a.Type.Values // the schemas only offer a list's items
	}
	values := []string{"${p}", "1", " 1 ", "1.5", "1.5h", "2 GiB", "TRUE", "text/plain", "1,5", "banana"}
	for _, v := range a.Type.Values {
		values = append(values, v, strings.ToLower(v))
	}
	return values
}

func TestJSONSchemaAgreesOnEverySetting(t *testing.T) {
	validate, accepted, refused := validator(t), 0, 0
	compare := func(n *schema.Node, format configparse.Format) {
		text := configparse.Write(n, format)
		_, parseErr := parse("c", text)
		if err := validate(text); (err == nil) != (parseErr == nil) {
			t.Errorf("%s\nparser: %v\nschema: %v", text, parseErr, err)
		} else if err == nil {
			accepted++
		} else {
			refused++
		}
	}
	eachSetting(func(a *schema.Attribute, build func(name, value string) *schema.Node) {
		for _, value := range samples(a) {
			compare(build(a.Name, value), configparse.JSON)
		}
		compare(build(a.Name, "${p}"), configparse.YAML)
		compare(build(a.Name+"x", "${p}"), configparse.JSON)
	})
	if accepted < 1000 || refused < 1000 {
		t.Errorf("both accepted %d, and refused %d", accepted, refused)
	}
}
