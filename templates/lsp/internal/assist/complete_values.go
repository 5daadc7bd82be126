package assist

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/text"
)

// values offers what the part's value, or the word of it at the cursor, may be.
func (c *completer) values() {
	whole := c.unquoted(c.part.Literal)
	if c.tree.Of(whole) != c.part.Value || !whole.Holds(c.cursor) || strings.Contains(c.part.Value, "\n") {
		return // it has escapes or several lines, so the cursor's place in it is not plain
	}
	typed := c.tree.Content[whole.Start:c.cursor]
	if open := strings.LastIndex(typed, "${"); open >= 0 && !strings.ContainsAny(typed[open:], ":}") {
		c.properties(text.Span{Start: whole.Start + open + len("${"), End: c.cursor + len(marker)})
		return
	}
	if isHref(c.part) {
		c.files(whole, typed)
		return
	}
	p := c.place(c.part)
	if p.isElement() && len(p.node().Decl.Attributes) == 1 && len(p.node().Decl.Children) == 0 {
		p.attr = p.node().Decl.Attributes[0] // a scalar stands for the only attribute
	}
	if p.attr == nil {
		return
	}
	word := whole
	if p.attr.Type.Kind == schema.KindList {
		word = wordAt(c.tree.Content, whole, c.cursor)
	}
	for _, choice := range choices(p.attr, c.tree.Content[word.Start:c.cursor]) {
		o := offer{label: choice, kind: protocol.CompletionItemKindEnumMember}
		if canonical, _ := p.attr.Type.Parse(choice); canonical != "" && canonical == p.attr.Default {
			o.detail = "default"
		}
		c.value(word, o)
	}
	for _, t := range narrowed(c.targets(p), c.tree.Content[word.Start:c.cursor], func(t target) string { return t.name }, &c.list) {
		if c.exists(p, t.node().Decl.Traits) {
			c.value(word, offer{
				label: t.name, detail: t.node().Name, kind: protocol.CompletionItemKindReference,
				describe: func() string { return c.describeElement(t.chain) },
			})
		}
	}
}

// narrowed leaves filtering to the editor, unless there are too many candidates to send.
func narrowed[T any](candidates []T, typed string, name func(T) string, list *protocol.CompletionList) []T {
	if len(candidates) <= maxOffers {
		return candidates
	}
	list.IsIncomplete = true
	candidates = those(candidates, func(t T) bool { return strings.HasPrefix(name(t), typed) })
	return candidates[:min(len(candidates), maxOffers)]
}

// choices returns the values that an attribute's type suggests.
func choices(a *schema.Attribute, typed string) []string {
	values := slices.Clone(a.Type.Values)
	switch a.Type.Kind {
	case schema.KindBool:
		return []string{"true", "false"}
	case schema.KindMediaType:
		values = []string{
			"application/x-protostream", "text/plain", "application/json", "application/octet-stream", "application/xml",
			"application/x-java-object", "application/x-java-serialized-object", "application/x-jboss-marshalling",
		}
	case schema.KindDuration, schema.KindSize:
		number := strings.TrimRightFunc(typed, func(r rune) bool { return r < '0' || r > '9' })
		for unit := range strings.FieldsSeq("ms s m h d KB MB GB KiB MiB GiB") {
			if _, err := a.Type.Parse(number + unit); err == nil {
				values = append(values, number+unit)
			}
		}
	default:
	}
	if a.Default != "" {
		values = append(values, a.Default)
	}
	return values
}

// value offers the label in the place of a word. The whole literal is written anew if it needs quotes or escapes.
func (c *completer) value(word text.Span, o offer) {
	whole := c.unquoted(c.part.Literal)
	before, after := c.tree.Content[whole.Start:word.Start], c.tree.Content[word.End:whole.End]
	if word != whole && slices.Contains(strings.Fields(before+after), o.label) {
		return
	}
	literal := c.part.Literal
	head, tail := c.tree.Content[literal.Start:word.Start], c.tree.Content[word.End:literal.End]
	o.edit, o.filter = c.tree.SetValue(c.part, before+o.label+after), head+o.label
	if o.edit.New == head+o.label+tail { // some editors replace nothing after the cursor, and would double the quote
		o.edit, o.filter = text.Edit{Span: word, New: o.label}, o.label
	}
	c.add(o)
}

// properties offers the names that the server was given values for.
func (c *completer) properties(name text.Span) {
	closer := "}"
	if rest := c.tree.Content[name.End:]; strings.HasPrefix(rest, "}") || strings.HasPrefix(rest, ":") {
		closer = ""
	}
	all := slices.Sorted(maps.Keys(c.w.Scope().Properties))
	for _, property := range narrowed(all, c.tree.Content[name.Start:c.cursor], func(s string) string { return s }, &c.list) {
		if !strings.ContainsAny(property, "\"'\\<&\n") {
			c.add(offer{label: property, filter: property, kind: protocol.CompletionItemKindVariable, edit: text.Edit{Span: name, New: property + closer}})
		}
	}
}

// files offers the XML files of the directory that has been typed.
func (c *completer) files(whole text.Span, typed string) {
	prefix := typed[:strings.LastIndexByte(typed, '/')+1]
	dir := filepath.FromSlash(prefix)
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(filepath.Dir(c.buffer.Path), dir)
	}
	names, _ := c.w.ReadDir(dir) // a half-typed directory has no files
	for _, name := range narrowed(names, typed[len(prefix):], func(s string) string { return s }, &c.list) {
		if configparse.FormatOf(name) == configparse.XML && filepath.Join(dir, name) != c.buffer.Path {
			c.value(whole, offer{label: prefix + strings.ReplaceAll(name, "%", "%25"), kind: protocol.CompletionItemKindFile})
		}
	}
}
