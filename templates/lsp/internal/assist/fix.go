package assist

import (
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"github.com/gridform/gridform/configparse"
	"github.com/gridform/gridform/schema"
	"github.com/gridform/gridform/templates/lsp/internal/outline"
	"github.com/gridform/gridform/templates/lsp/internal/text"
	"github.com/gridform/gridform/templates/lsp/internal/workspace"
)

// maxFixed is how many problems of one request get fixes. Each fix is tried, by validating the file with it.
const maxFixed = 20

type fix struct {
	title string
	edits []text.Edit
	// exact is set if the fix surely gives what was meant.
	exact bool
}

// Fixes returns the quick fixes for the problems on the lines of a range.
func Fixes(w *workspace.Workspace, b *workspace.Buffer, lines protocol.Range) []protocol.CodeAction {
	before := w.Problems(b)
	problems := those(before, func(p workspace.Problem) bool {
		_, misspelt := schema.Suggested(p.Hint)
		return (misspelt || isOld(p)) && p.URI == b.URI && p.Shown.Range.Start.Line <= lines.End.Line && lines.Start.Line <= p.Shown.Range.End.Line
	})
	// One under the cursor comes first, also in a file that is all on one line.
	cursor := b.Offset(lines.Start)
	if i := slices.IndexFunc(problems, func(p workspace.Problem) bool { return p.Start <= cursor && cursor <= p.End }); i > 0 {
		problems[0], problems[i] = problems[i], problems[0]
	}
	actions := []protocol.CodeAction{}
	for i, p := range problems[:min(len(problems), maxFixed)] {
		v, part, _ := at(w, b, p.Start)
		if v == nil || slices.ContainsFunc(problems[:i], func(q workspace.Problem) bool { return q.Span == p.Span && q.Code == p.Code }) {
			continue
		}
		candidates := v.corrections(part, p)
		if isOld(p) {
			candidates = v.replacements(part)
		}
		for _, f := range candidates {
			edited := b.Edited(b.Version, b.Apply(f.edits...))
			if mends(p, before, w.With(edited).Problems(edited)) {
				actions = append(actions, action(b, p, f))
				break
			}
		}
	}
	return actions
}

func isOld(p workspace.Problem) bool { return p.Code == "deprecated" || p.Code == "removed" }

// mends reports whether a problem is gone. A right name may bring to light what is
// wrong below it, but the successor of an old form must bring no error of its own.
func mends(p workspace.Problem, before, after []workspace.Problem) bool {
	fell := func(by int, match func(workspace.Problem) bool) bool {
		return len(those(after, match)) <= len(those(before, match))-by
	}
	return fell(1, func(q workspace.Problem) bool { return q.Code == p.Code && q.Message == p.Message }) &&
		fell(0, func(q workspace.Problem) bool {
			return q.Code == "syntax" || q.Code == "duplicate-attribute" || isOld(p) && !isOld(q) && (q.Severity == configparse.Error || q.Code == "unsupported")
		})
}

func action(b *workspace.Buffer, p workspace.Problem, f fix) protocol.CodeAction {
	var edits []protocol.TextEdit
	for _, e := range f.edits {
		edits = append(edits, b.TextEdit(e))
	}
	return protocol.CodeAction{
		Title: f.title, Kind: new(protocol.CodeActionKindQuickFix), Diagnostics: []protocol.Diagnostic{p.Shown}, IsPreferred: &f.exact,
		Edit: &protocol.WorkspaceEdit{Changes: map[protocol.DocumentUri][]protocol.TextEdit{b.URI: edits}},
	}
}

// corrections returns the ways to write the word that a hint suggests.
func (v *view) corrections(part *outline.Node, p workspace.Problem) []fix {
	meant, _ := schema.Suggested(p.Hint)
	attr := v.bound[part].attr
	if attr == nil {
		name := v.spell(meant)
		return []fix{{"Change to " + name, v.tree.Rename(part, name), true}}
	}
	// A list may have several items that are near. Trying each finds the one that is wrong.
	var fixes []fix
	for _, scalar := range append([]*outline.Node{part}, part.Children...) {
		words := []string{scalar.Value}
		if attr.Type.Kind == schema.KindList {
			words = strings.Fields(scalar.Value)
		}
		for i, word := range words {
			if schema.DidYouMean(word, []string{meant}) != "" && len(fixes) < maxFixed {
				value := strings.Join(slices.Replace(slices.Clone(words), i, i+1, meant), " ")
				fixes = append(fixes, fix{"Change to " + meant, []text.Edit{v.tree.SetValue(scalar, value)}, true})
			}
		}
	}
	return fixes
}
