package corpus

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
)

func TestValidFilesMeanTheSameInEveryFormat(t *testing.T) {
	scope := configparse.Scope{Env: func(string) (string, bool) { return "", false }, Lenient: true}
	load := func(path string) (*templates.Files, error) {
		files, diags := templates.Load(templates.Disk{}, templates.Inputs{Paths: []string{path}, Scope: scope})
		return files, diags.Err()
	}
	dir, valid := t.TempDir(), 0
	err := filepath.WalkDir(shared(t, "corpus"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || configparse.FormatOf(path) == "" {
			return err
		}
		original, invalid := load(path)
		if invalid == nil {
			valid++
			for _, format := range []configparse.Format{configparse.XML, configparse.JSON, configparse.YAML} {
				converted, err := load(convertInto(t, dir, path, format, scope))
				if err != nil {
					t.Errorf("%s as %s: %v", path, format, err)
				} else if lost, gained := compareLines(meaning(original.Config), meaning(converted.Config)); lost != nil || gained != nil {
					t.Errorf("%s as %s loses %q and gains %q", path, format, lost, gained)
				}
			}
		}
		return nil
	})
	if t.Logf("%d valid files", valid); err != nil || valid == 0 {
		t.Errorf("cannot read the corpus: %v", err)
	}
}

// convertInto keeps the file's stem, after which a lone cache is named.
func convertInto(t *testing.T, dir, path string, format configparse.Format, scope configparse.Scope) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	doc, _ := configparse.Parse(path, data, configparse.Options{Files: templates.Disk{}, Scope: scope})
	name := filepath.Base(path)
	converted := filepath.Join(dir, name[:len(name)-len(filepath.Ext(name))]+"."+string(format))
	if err := os.WriteFile(converted, configparse.Write(doc.Fragment(), format), 0o600); err != nil {
		t.Fatal(err)
	}
	return converted
}

// meaning lists every effective value, with the definition that it comes from.
func meaning(c *templates.Config) []string {
	var lines []string
	for _, s := range c.Settings.Settings() {
		lines = append(lines, s.Path+" = "+s.Text)
	}
	for d := range c.Definitions() {
		lines = append(lines, d.Name+" is a "+d.Decl.Name)
		for _, s := range d.Settings() {
			lines = append(lines, fmt.Sprintf("%s: %s = %s, from %s", d.Name, s.Path, s.Text, s.From))
		}
	}
	slices.Sort(lines)
	return lines
}

// compareLines takes sorted lists.
func compareLines(before, after []string) (lost, gained []string) {
	missing := func(all, from []string) (lines []string) {
		for _, line := range all {
			if _, found := slices.BinarySearch(from, line); !found {
				lines = append(lines, line)
			}
		}
		return lines
	}
	return missing(before, after), missing(after, before)
}
