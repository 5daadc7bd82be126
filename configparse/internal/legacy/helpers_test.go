package legacy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
)

func parse(text string) (*configparse.Document, configparse.Diagnostics) {
	return configparse.Parse("old.xml", []byte(text), configparse.Options{})
}

// load also evaluates, to find the errors in values.
func load(text string) (*configparse.Document, configparse.Diagnostics) {
	doc, diags := parse(text)
	if doc != nil {
		_, more := configparse.Evaluate(doc.Root, configparse.Scope{Lenient: true})
		diags = append(diags, more...)
	}
	return doc, diags.Sorted()
}

// outline gives a tree as name(attribute=value child(…)), in an order that does not depend on the input's.
func outline(n *schema.Node) string {
	var attrs, children []string
	for _, a := range n.Attrs {
		if a.Name != schema.TextAttr || a.Value != "" { // XML cannot tell empty content from none
			attrs = append(attrs, a.Name+"="+a.Value)
		}
	}
	slices.Sort(attrs)
	for _, c := range slices.SortedStableFunc(slices.Values(n.Children), func(a, b *schema.Node) int { return strings.Compare(a.Name, b.Name) }) {
		children = append(children, outline(c))
	}
	return n.Name + "(" + strings.Join(append(attrs, children...), " ") + ")"
}

// example is an old file and its translation.
type example struct {
	name, old, want string
	// lost has the start of each not-carried-over warning, separated by commas.
	lost string
}

func (e example) check(t *testing.T) {
	t.Helper()
	doc, diags := load(e.old)
	if err := diags.Err(); err != nil {
		t.Fatal(err)
	}
	if got, want := outline(doc.Fragment()), strings.Join(strings.Fields(e.want), " "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	var lost []string
	for _, d := range diags {
		if d.Code == "not-carried-over" {
			what, _, _ := strings.Cut(d.Message, " is not carried over: ")
			lost = append(lost, what)
		}
	}
	if got := strings.Join(lost, ", "); got != e.lost {
		t.Errorf("lost %q, want %q", got, e.lost)
	}
}

func run(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		t.Run(e.name, e.check)
	}
}

func named(content string) string { return `<namedCache name="c">` + content + `</namedCache>` }

// brief gives each diagnostic as "line:column code".
func brief(diags configparse.Diagnostics) string {
	var all []string
	for _, d := range diags {
		all = append(all, fmt.Sprintf("%d:%d %s", d.Pos.Line, d.Pos.Column, d.Code))
	}
	return strings.Join(all, ", ")
}
