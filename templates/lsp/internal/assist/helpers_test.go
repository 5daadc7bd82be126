package assist

import (
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/templates"
	"github.com/gridform/gridform/templates/lsp/internal/text"
	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

const cursor = "‸"

// open returns a workspace with one new buffer, and the offset of its cursor.
func open(language, content string) (*workspace.Workspace, *workspace.Buffer, int) {
	before, after, _ := strings.Cut(content, cursor)
	b := workspace.NewBuffer("untitled:c", language, 1, before+after)
	w := workspace.New(workspace.Options{
		Inputs: templates.Inputs{Overrides: map[string]string{"size": "7"}, Scope: configparse.Scope{Lenient: true}},
		Validate: func(fsys templates.FileSystem, in templates.Inputs) configparse.Diagnostics {
			_, diags := templates.Load(fsys, in)
			return diags
		},
	})
	return w.With(b), b, len(before)
}

func applied(b *workspace.Buffer, edits ...protocol.TextEdit) string {
	var own []text.Edit
	for _, e := range edits {
		own = append(own, text.Edit{Span: b.Span(e.Range), New: e.NewText})
	}
	return b.Apply(own...).Content
}

// accepted returns the text with a completion, indented as an editor would.
func accepted(b *workspace.Buffer, item protocol.CompletionItem) string {
	e := item.TextEdit.(protocol.TextEdit)
	line := b.Content[b.Offset(protocol.Position{Line: e.Range.Start.Line}):b.Offset(e.Range.Start)]
	e.NewText = strings.ReplaceAll(e.NewText, "\n", "\n"+line[:len(line)-len(strings.TrimLeft(line, " "))])
	return applied(b, e)
}
