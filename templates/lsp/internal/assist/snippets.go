package assist

import (
	"slices"
	"strings"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
)

// This file has the text that follows a completed name. In it $1 and $2 are tab stops, and $0 is the last.

// step is one level of indentation.
const step = "  "

func (c *completer) key(name string) string {
	if c.tree.Format == configparse.JSON || c.tree.Quote(c.part.Key) != "" {
		return `"` + name + `"`
	}
	return name
}

func (c *completer) field(name, value string) string {
	if c.tree.LacksComma(c.part) {
		value += ","
	}
	return c.key(name) + ":" + value
}

func (c *completer) scalar(isList bool) string {
	value := "$0"
	if c.tree.Format == configparse.JSON {
		value = `"$0"`
	}
	if isList {
		return " [" + value + "]"
	}
	return " " + value
}

func (c *completer) body(decl *schema.Element) string {
	isList := decl.Array && len(decl.Attributes) == 0 && len(decl.Children) == 1 && decl.Children[0].Repeats
	switch {
	case isText(decl):
		return c.scalar(decl.Repeats)
	case isList && isText(decl.Children[0]):
		return c.scalar(true)
	case len(decl.Attributes)+len(decl.Children) == 0 && !c.part.Parent.Flow:
		return " ~"
	}
	return c.nested(isList)
}

// nested opens a map, or a list of maps.
func (c *completer) nested(isList bool) string {
	switch {
	case c.part.Parent.Flow && isList:
		return " [{$0}]"
	case c.part.Parent.Flow:
		return " {$0}"
	case isList:
		return c.newline(1) + "- $0"
	}
	return c.newline(1) + "$0"
}

// newline starts a line some levels below the part. The editor adds the white space that
// the part's own line starts with. One with no snippets may not, so it gets no new line.
func (c *completer) newline(levels int) string {
	if !c.snippets {
		return " "
	}
	column := len(c.tree.Indent(c.part.Start))
	line := c.tree.Content[strings.LastIndexByte(c.tree.Content[:c.part.Start], '\n')+1:]
	dashes := column - (len(line) - len(strings.TrimLeft(line, " \t")))
	return "\n" + strings.Repeat(" ", max(dashes, 0)) + strings.Repeat(step, levels)
}

// named writes an element under its name.
func (c *completer) named(kind string) string {
	switch {
	case c.part.Parent.Flow:
		return c.field("${1:name}", " {"+c.key(kind)+": {$0}}")
	case !c.snippets:
		return c.field("name", " {"+kind+": {}}")
	}
	return c.field("${1:name}", c.newline(1)+kind+":"+c.newline(2)+"$0")
}

// prefixed returns a name with the prefix that the file has for a module's namespace, if it has one.
func (c *completer) prefixed(namespace, name string) string {
	prefix, declared := c.part.Prefix(func(uri string) bool { return namespace != "" && isNamespace(uri, namespace) })
	if declared && isPrefix(prefix) {
		return prefix + ":" + name
	}
	return name
}

// isPrefix keeps out of a snippet what would mean something there.
func isPrefix(s string) bool { return !strings.ContainsAny(s, `$\}`) }

// isNamespace reports whether uri is a namespace, with or without a version.
func isNamespace(uri, namespace string) bool {
	return uri == namespace || versionOf(uri) != 0 && strings.HasPrefix(uri, namespace) && strings.LastIndexByte(uri, ':') == len(namespace)
}

// tag returns an element's name, and its tags from after the <.
func (c *completer) tag(p place, decl *schema.Element) (name, snippet string) {
	name, attributes := decl.Name, ""
	switch parent, version := c.part.Parent, c.version(p); {
	case decl.Namespace == "": // it is in its parent's, whatever the prefix for that
		if prefix := strings.TrimSuffix(parent.Name, parent.Local()); parent.Local() != "fallback" && isPrefix(prefix) {
			name = prefix + name
		}
	case version != 0 && parent.Kind != outline.Document:
		if name = c.prefixed(decl.Namespace, name); name == decl.Name {
			attributes = ` xmlns="` + decl.Namespace + ":" + version.String() + `"`
		}
	}
	stop := '1'
	for _, a := range decl.Attributes {
		if a.Required && a.Name != schema.TextAttr && stop <= '9' {
			attributes += " " + a.Name + `="$` + string(stop) + `"`
			stop++
		}
	}
	hasContent := decl.Attribute(schema.TextAttr) != nil || decl.OtherChildren != nil ||
		slices.ContainsFunc(decl.Children, func(child *schema.Element) bool { return c.exists(p, child.Traits) })
	switch {
	case hasContent:
		return name, name + attributes + ">$0</" + name + ">"
	case attributes == "" && len(decl.Attributes) > 0:
		return name, name + " $0/>"
	}
	return name, name + attributes + "/>"
}
