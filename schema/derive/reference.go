package derive

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/gridform/gridform/schema"
)

const referenceIntroduction = `# Configuration reference

Every element and attribute, made from their declarations by ` + "`go test ./schema/derive -update`" + `.
Durations are in milliseconds and sizes in bytes. Each cache element has a template, named with
` + "`-configuration`" + ` after it, that takes the same settings.

"Change" is what a new value takes: **live** applies at once, **rebalance** also moves entries,
**restart** waits for the node's next start, and **recreate** would empty the cache, so it is held.
An element's support, if it is given, holds for all that is inside it.
`

// Reference returns the reference page, in Markdown.
func Reference() []byte {
	r := &reference{elements: map[*schema.Element]string{}, attributes: map[*schema.Attribute]string{}}
	r.WriteString(referenceIntroduction)
	r.element(schema.Language(), "", schema.Live)
	return r.Bytes()
}

type reference struct {
	bytes.Buffer
	// These give the section in which each was first described.
	elements   map[*schema.Element]string
	attributes map[*schema.Attribute]string
}

func link(text, section string) string {
	return "[`" + text + "`](#" + strings.ReplaceAll(section, ".", "") + ")"
}

func markdown(text string) string {
	return strings.NewReplacer("|", `\|`, "*", `\*`, "<", `\<`).Replace(text)
}

func (r *reference) element(e *schema.Element, parent string, change schema.Change) {
	path := e.Name
	if parent != "" && parent != "infinispan" && e.Cache == "" {
		path = parent + "." + e.Name
	}
	r.elements[e], change = path, cmp.Or(e.Change, change)
	fmt.Fprintf(r, "\n## %s\n\n%s%s\n", path, markdown(describe(e.Traits)), since(e.Traits))
	r.table(e, path, change)

	var links []string
	var fresh []*schema.Element
	for _, c := range e.Children {
		section := r.elements[c]
		if c.Template {
			continue
		} else if section == "" {
			if section, fresh = path+"."+c.Name, append(fresh, c); c.Cache != "" || parent == "" {
				section = c.Name
			}
			r.elements[c] = section
		}
		links = append(links, link(c.Name, section))
	}
	if links != nil {
		fmt.Fprintf(r, "\nElements: %s.\n", strings.Join(links, ", "))
	}
	for _, c := range fresh {
		r.element(c, path, change)
	}
}

func since(t schema.Traits) string {
	if t.Since == 0 {
		return ""
	}
	return " Since " + t.Since.String() + "."
}

func (r *reference) table(e *schema.Element, path string, change schema.Change) {
	shared := map[string][]string{}
	header := "\n| Attribute | Type | Default | Change | Meaning |\n|---|---|---|---|---|\n"
	for _, a := range e.Attributes {
		name := strings.Replace(a.Name, schema.TextAttr, "(text)", 1)
		if section := r.attributes[a]; section != "" {
			shared[section] = append(shared[section], "`"+name+"`")
			continue
		}
		r.attributes[a] = path
		kind, fallback := a.Type.Kind.String(), a.Default
		if len(a.Type.Values) > 0 {
			kind += ": " + strings.Join(a.Type.Values, ", ")
		}
		if a.Required {
			fallback = "required"
		}
		fmt.Fprintf(r, "%s| `%s` | %s | %s | %s | %s |\n", header, name, kind, markdown(fallback), cmp.Or(a.Change, change),
			markdown(describe(a.Traits)+since(a.Traits)+valueGaps(a)))
		header = ""
	}
	for _, section := range sortedKeys(shared) {
		fmt.Fprintf(r, "\nAs in %s: %s.\n", link(section, section), strings.Join(shared[section], ", "))
	}
}

// valueGaps names the choices that have less support than the attribute, found by trying each.
func valueGaps(a *schema.Attribute) string {
	values := a.Type.Values
	if a.Type.Kind == schema.KindBool {
		values = []string{"true", "false"}
	}
	var text string
	for _, value := range values {
		probe := schema.Node{Decl: &schema.Element{}, Attrs: []schema.Attr{{Name: a.Name, Value: value, Decl: a}}}
		if gaps := probe.Gaps(); len(gaps) > 0 && gaps[0].Why != a.Why {
			text += fmt.Sprintf(" For %s, %s: %s.", value, gaps[0].Support, gaps[0].Why)
		}
	}
	return text
}
