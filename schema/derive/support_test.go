package derive

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/schema"
)

const (
	comingFrom = "../../docs/coming-from-infinispan.md"
	// What follows the marker on that page is generated.
	marker = "<!-- From here on, the page is made from the declarations by `go test ./schema/derive -update`. -->\n"
)

// supportTables list the current settings, each once, by how far they are supported.
type supportTables struct {
	seen map[any]bool
	// honoured is by element, and gaps by level and reason.
	honoured map[string][]string
	gaps     map[schema.Support]map[string][]string
}

func withSupportTables(t *testing.T) []byte {
	page, err := os.ReadFile(comingFrom)
	written, _, found := bytes.Cut(bytes.ReplaceAll(page, []byte("\r\n"), []byte("\n")), []byte(marker))
	if err != nil || !found {
		t.Fatalf("%s lacks its marker: %v", comingFrom, err)
	}
	s := supportTables{map[any]bool{}, map[string][]string{}, map[schema.Support]map[string][]string{}}
	s.add(schema.Language(), "")
	out := bytes.NewBufferString(string(written) + marker)
	table := func(title, head string, rows map[string][]string, cell func(string) string) {
		fmt.Fprintf(out, "\n### %s\n\n| %s |\n|---|---|\n", title, head)
		for _, key := range sortedKeys(rows) {
			fmt.Fprintf(out, "| %s | %s |\n", cell(key), strings.Join(rows[key], ", "))
		}
	}
	table("Unsupported: the cache, or the node, is refused", "Why | Settings", s.gaps[schema.Unsupported], markdown)
	table("Not built yet: it runs, with a warning", "Why | Settings", s.gaps[schema.NotYet], markdown)
	table("No effect: it runs, with a notice", "Why | Settings", s.gaps[schema.NoEffect], markdown)
	table("Honoured", "Element | Attributes", s.honoured, code)
	return out.Bytes()
}

func code(name string) string { return "`" + name + "`" }

func (s *supportTables) gap(level schema.Support, why, setting string) {
	if s.gaps[level] == nil {
		s.gaps[level] = map[string][]string{}
	}
	if !slices.Contains(s.gaps[level][why], setting) {
		s.gaps[level][why] = append(s.gaps[level][why], setting)
	}
}

// add names an element by its parent and itself, which is mostly enough to find it.
func (s *supportTables) add(e *schema.Element, parent string) {
	if s.seen[e] || e.Template || e.Removed != 0 {
		return
	}
	s.seen[e] = true
	name := parent + "." + e.Name
	if e.Cache != "" || parent == "" || parent == "infinispan" {
		name = e.Name
	}
	if e.Support > schema.Honoured {
		s.gap(e.Support, e.Why, code(name))
		return
	}
	for _, a := range e.Attributes {
		if !s.seen[a] && a.Removed == 0 && a.Name != schema.TextAttr {
			s.seen[a] = true
			s.attribute(a, e.Name, name)
		}
	}
	own := e.Name
	if e.Cache != "" {
		own = "cache"
	}
	for _, c := range e.Children {
		s.add(c, own)
	}
}

func (s *supportTables) attribute(a *schema.Attribute, element, row string) {
	if a.Support > schema.Honoured {
		s.gap(a.Support, a.Why, code(element+"."+a.Name))
		return
	}
	s.honoured[row] = append(s.honoured[row], code(a.Name))
	const custom = "org.example.Custom"
	values := map[schema.Kind][]string{schema.KindBool: {"true", "false"}, schema.KindString: {custom}, schema.KindEnum: a.Type.Values}[a.Type.Kind]
	for _, value := range values {
		probe := schema.Node{Decl: &schema.Element{}, Attrs: []schema.Attr{{Name: a.Name, Value: value, Decl: a}}}
		for _, gap := range probe.Gaps() {
			s.gap(gap.Support, gap.Why, cmp.Or(map[string]string{custom: "some values of " + code(element+"."+a.Name)}[value], code(element+"."+a.Name+"="+value)))
		}
	}
}
