package assist

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/text"
	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// marker is put at the cursor before the text is scanned. Whatever could be typed
// there then exists as a part, even on a blank line, and its kind says what to offer.
const marker = "x"

// maxOffers is the most completions in one answer. The editor asks again as more is typed.
const maxOffers = 500

// completer gathers the completions at one place. Its view is of the text with the marker.
type completer struct {
	*view
	part     *outline.Node
	cursor   int
	snippets bool
	list     protocol.CompletionList
}

// Complete returns what may be written at an offset. snippets says whether the editor knows tab stops.
func Complete(w *workspace.Workspace, b *workspace.Buffer, offset int, snippets bool) protocol.CompletionList {
	c := &completer{cursor: offset, snippets: snippets, list: protocol.CompletionList{Items: []protocol.CompletionItem{}}}
	marked := b.Apply(text.Edit{Span: text.Span{Start: offset, End: offset}, New: marker})
	tree := outline.Scan(marked, b.Format).Focus(offset)
	if tree == nil || isOldLanguage(tree) || followsClosingQuote(b, offset) {
		return c.list
	}
	part, inName := tree.At(offset)
	if part == nil {
		return c.list
	}
	part.Omitted = inName || part.Kind == outline.Content
	c.view, c.part = newView(w, b, tree), part
	switch {
	case part.Omitted:
		c.names()
	case c.mayBeKey(part):
		c.part = part.AsKey()
		c.names()
	default:
		c.values()
	}
	return c.list
}

// followsClosingQuote reports whether a name or value has just been finished. An editor asks then too, as after any quote.
func followsClosingQuote(b *workspace.Buffer, offset int) bool {
	tree := b.Tree().Focus(offset - 1)
	if tree == nil {
		return false
	}
	part, _ := tree.At(offset - 1)
	return part != nil && slices.ContainsFunc([]text.Span{part.Key, part.Literal}, func(s text.Span) bool {
		quote := tree.Quote(s)
		return s.End == offset && quote != "" && strings.HasSuffix(tree.Of(s)[1:], quote)
	})
}

// isOldLanguage reports whether a file is for Infinispan 5 or 6, whose names are not those declared.
func isOldLanguage(tree *outline.Tree) bool {
	return tree.Format == configparse.XML && slices.ContainsFunc(tree.Documents[0].Children, func(root *outline.Node) bool {
		xmlns := root.Child("xmlns")
		return xmlns != nil && strings.HasPrefix(xmlns.Value, "urn:infinispan:config:") && slices.Contains([]int{5, 6}, versionOf(xmlns.Value).Major())
	})
}

// offer is one completion.
type offer struct {
	label, detail string
	kind          protocol.CompletionItemKind
	// edit covers the marker, which the editor does not have.
	edit text.Edit
	// filter is what the editor holds against the text from the start of the edit.
	filter         string
	snippet, dated bool
	describe       func() string
}

var tabStop = regexp.MustCompile(`\$\d|\$\{\d:([^}]*)\}`)

func (c *completer) add(o offer) {
	if slices.ContainsFunc(c.list.Items, func(item protocol.CompletionItem) bool { return item.Label == o.label }) {
		return
	}
	if len(c.list.Items) == maxOffers {
		c.list.IsIncomplete = true
		return
	}
	item := protocol.CompletionItem{Label: o.label, Kind: &o.kind, FilterText: &o.filter}
	rank := len(c.list.Items) // the order of the declarations, with the dated last
	if o.dated {
		item.Tags, rank = []protocol.CompletionItemTag{protocol.CompletionItemTagDeprecated}, rank+maxOffers
	}
	item.SortText = new(fmt.Sprintf("%04d", rank))
	if o.detail != "" {
		item.Detail = &o.detail
	}
	if o.describe != nil {
		item.Documentation = markdown(o.describe())
	}
	if o.snippet && c.snippets {
		item.InsertTextFormat = new(protocol.InsertTextFormatSnippet)
	} else if o.snippet {
		o.edit.New = tabStop.ReplaceAllString(o.edit.New, "$1")
	}
	o.edit.End -= len(marker)
	item.TextEdit = c.buffer.TextEdit(o.edit)
	c.list.Items = append(c.list.Items, item)
}
